import type { ReactNode } from 'react';
import type { ModelCollisions } from '../../../studies/pruning/study';
import type { Recipe } from '../../../recipe/recipe';
import { counted, fixed, significant } from '../../format';
import { RUN_LABELS } from './store';

function share(part: number, whole: number, noun: string): string {
  return `${fixed(part, 0)} of ${counted(whole, noun)} (${fixed(whole && (100 * part) / whole, 1)} %)`;
}

function ExampleTable({ example }: { example: NonNullable<ModelCollisions['example']> }): ReactNode {
  return (
    <footer>
      <h3>The widest tie, in {example.layer}</h3>
      <div className="scroller" tabIndex={0} role="group" aria-label="The widest tie">
        <table>
          <thead>
            <tr>
              {['Input, channel', 'Weight', 'Rounded', RUN_LABELS['prune-first'], RUN_LABELS['quantize-first']].map(
                (title) => (
                  <th key={title}>{title}</th>
                ),
              )}
            </tr>
          </thead>
          <tbody>
            {example.members.map(({ input, channel, weight, rounded, keptBefore, keptAfter }) => (
              <tr key={`${input},${channel}`} className={keptBefore === keptAfter ? undefined : 'swapped'}>
                <td>
                  {input}, {channel}
                </td>
                <td>{significant(weight, 3)}</td>
                <td>{rounded === 0 ? 0 : significant(rounded, 3)}</td>
                <td>{keptBefore ? 'kept' : 'pruned'}</td>
                <td>{keptAfter ? 'kept' : 'pruned'}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </footer>
  );
}

export function CollisionCard({ collisions, recipe }: { collisions: ModelCollisions; recipe: Recipe }): ReactNode {
  const { groups, collided, pruned, displaced, displacedByTie, example } = collisions;
  return (
    <section className="card" aria-label="Collisions">
      <header>
        <h2>Collisions when quantizing first</h2>
        <p className="hint">
          Weights of different size can round to the same magnitude. Where the cut between kept and pruned falls among
          them, the pruner cannot tell them apart and keeps the first.
          {recipe.sparsity?.endsWith('%') && ' With a share, all of a weight matrix is one group.'}
          {recipe.pruneScore !== 'magnitude' &&
            ' These counts are for magnitude pruning: the chosen score also weighs the inputs, which can break a tie.'}
        </p>
      </header>
      <div className="pair">
        <p>
          <strong>{share(collided, groups, 'group')}</strong>
          have a collision at the cut.
        </p>
        <p>
          <strong>{share(displaced, pruned, 'pruned weight')}</strong>
          would have been kept by pruning first. Of these, {fixed(displacedByTie, 0)} lost a tie
          {displaced > displacedByTie && '; the solver or a difference in scales put the rest below the cut'}.
        </p>
      </div>
      {example && <ExampleTable example={example} />}
      {example && recipe.method !== 'rtn' && (
        <p className="hint">
          This solver moves weights to make up for other errors, so a weight may not land on its nearest level.
        </p>
      )}
    </section>
  );
}
