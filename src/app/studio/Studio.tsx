import { Tabs } from 'radix-ui';
import { Suspense, useLayoutEffect, type ReactNode } from 'react';
import { Boundary } from '../shell/Boundary';
import { useKeptChoice } from '../state/kept';
import { startScheduler } from '../state/scheduler';
import { hasWork, useBaseline, useStudio } from '../state/studio';
import { useWorkspace } from '../state/workspace';
import '../styles/controls.css';
import '../styles/studio.css';
import { Activity, Failure } from './Activity';
import { Controls } from './controls/Controls';
import { NothingToQuantize } from './NothingToQuantize';
import { Result } from './Result';
import { Ruined } from './Ruined';
import { VIEWS } from './views';

export default function Studio(): ReactNode {
  // Before the first paint, so that an earlier project's results are never shown for this one.
  useLayoutEffect(() => startScheduler(), []);
  const { model, data } = useWorkspace((state) => state.opened) ?? {};
  const baseline = useBaseline();
  const workable = useStudio(({ recipe }) => Boolean(model && hasWork(model, recipe)));
  const [view, setView] = useKeptChoice(
    'view',
    VIEWS.map(({ id }) => id),
  );
  if (!model) return null;
  return (
    <main className={data?.kind === 'synthetic' ? 'studio synthetic' : 'studio'}>
      {workable && baseline && <Result baseline={baseline} />}
      <Controls model={model} />
      {workable && baseline ? (
        <>
          <Ruined />
          <Tabs.Root className="views" value={view} onValueChange={setView}>
            <div className="viewbar">
              <Tabs.List aria-label="Views">
                {VIEWS.map(({ id, label, question }) => (
                  <Tabs.Trigger key={id} value={id} title={question}>
                    {label}
                  </Tabs.Trigger>
                ))}
              </Tabs.List>
              <Activity />
            </div>
            <Failure />
            {VIEWS.map(({ id, View }) => (
              <Tabs.Content key={id} value={id} className="view">
                <Boundary>
                  <Suspense fallback={<p className="placeholder">Loading…</p>}>
                    <View model={model} baseline={baseline} />
                  </Suspense>
                </Boundary>
              </Tabs.Content>
            ))}
          </Tabs.Root>
        </>
      ) : (
        <NothingToQuantize model={model} />
      )}
    </main>
  );
}
