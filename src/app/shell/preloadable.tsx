import { lazy, useState, type ComponentType, type ReactNode } from 'react';

type Preloadable<Props> = ((props: Props) => ReactNode) & { preload: () => void };

/** Like `lazy`, which shows its fallback for 300 ms even when the script has arrived. This one then shows none. */
export function preloadable<Props extends object>(
  load: () => Promise<{ default: ComponentType<Props> }>,
): Preloadable<Props> {
  let Ready: ComponentType<Props> = lazy(load);
  function Loaded(props: Props): ReactNode {
    const [Chosen] = useState(() => Ready);
    return <Chosen {...props} />;
  }
  // If the script fails, the boundary says so when it is needed.
  const preload = (): void =>
    void load().then(
      (module) => (Ready = module.default),
      () => undefined,
    );
  return Object.assign(Loaded, { preload });
}
