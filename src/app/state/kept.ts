// What the user has typed, chosen and unfolded. It outlasts a change of screen and a reload.
import { useCallback } from 'react';
import type { StoreApi } from 'zustand';
import { create } from 'zustand';

const [KEY, VERSION] = ['tightbit-forms', 1];

type Values = Record<string, unknown>;

interface Schema<Value> {
  safeParse: (value: unknown) => { data?: Value };
}

/** The Benchmark panel's copy of the page, in a frame, leaves no trace. A browser may bar storage. */
function withStorage<Result>(work: (storage: Storage) => Result): Result | undefined {
  try {
    return frameElement ? undefined : work(localStorage);
  } catch {
    return undefined;
  }
}

function stored(): Values {
  const found = withStorage(
    (storage) => JSON.parse(storage.getItem(KEY) ?? '') as { version: number; values?: Values },
  );
  return found?.version === VERSION ? { ...found.values } : {};
}

const useValues = create<Values>(stored);

export function keep(name: string, value: unknown): void {
  useValues.setState({ [name]: value });
  // Another tab may have written other values since.
  const values = { ...stored(), [name]: value };
  withStorage((storage) => storage.setItem(KEY, JSON.stringify({ version: VERSION, values })));
}

export function keptText(name: string): string {
  const value = useValues.getState()[name];
  return typeof value === 'string' ? value : '';
}

export function useKept(name: string, initial: boolean): [boolean, (value: boolean) => void];
export function useKept(name: string, initial: number): [number, (value: number) => void];
export function useKept(name: string, initial: string): [string, (value: string) => void];
export function useKept<Value>(name: string, initial: Value): [Value, (value: Value) => void] {
  const value = useValues((values) => values[name]);
  return [
    typeof value === typeof initial ? (value as Value) : initial,
    useCallback((next) => keep(name, next), [name]),
  ];
}

/** One of `choices`; the first, or `initial`, until the user has picked another that is among them. */
export function useKeptChoice<Value>(
  name: string,
  choices: readonly Value[],
  initial = choices[0],
): [Value, (value: Value) => void] {
  const value = useValues((values) => values[name]);
  return [choices.find((choice) => choice === value) ?? initial, (next) => keep(name, next)];
}

/** Keeps these fields of a store, and puts back those that their schemas accept. */
export function keepFields<State>(
  store: StoreApi<State>,
  prefix: string,
  schemas: { [Field in keyof State]?: Schema<State[Field]> },
): void {
  for (const field of Object.keys(schemas) as (keyof State & string)[]) {
    const name = `${prefix} ${field}`;
    const earlier = useValues.getState()[name];
    const value = earlier === undefined ? undefined : schemas[field]?.safeParse(earlier).data;
    if (value !== undefined) store.setState({ [field]: value } as Partial<State>);
    store.subscribe((now, before) => now[field] !== before[field] && keep(name, now[field]));
  }
}
