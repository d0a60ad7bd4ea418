import type { ReactNode } from 'react';
import { bitsOf } from '../../../numerics/formats';
import type { Recipe } from '../../../recipe/recipe';
import { formatsOf } from '../../../studies/goals/overrides';
import { counted } from '../../format';
import { isChosen } from '../../state/series';
import { changeRecipe, useReport, useStudio } from '../../state/studio';
import { Facts } from '../Facts';
import { Toggle } from './inputs';
import { SETTINGS } from './settings';

const TRAITS: [label: string, has: (layer: Recipe) => boolean][] = [
  ['Norm bound', ({ bound }) => bound === 'norm'],
  ['Scale for each token', ({ activationScale }) => activationScale === 'dynamic'],
  ['Centring', ({ centring }) => centring],
  ['Smoothing', ({ smoothing }) => smoothing !== null],
  ['Rotation', ({ hadamard }) => hadamard !== null],
];

function summaryOf(chosen: Recipe, names: string[]): [string, string][] {
  const layers = names.map((name): Recipe => ({ ...chosen, ...formatsOf(chosen.overrides, name) }));
  const widths = layers.map(({ activations }) => bitsOf(activations));
  const range = [...new Set([Math.min(...widths), Math.max(...widths)])].join(' to ');
  const traits = TRAITS.flatMap(([label, has]): [string, string][] => {
    const count = layers.filter(has).length;
    return count > 0 ? [[label, `${count} of ${counted(layers.length, 'layer')}`]] : [];
  });
  return [['N', `${range} bits`], ...traits];
}

/** What the automatic choice made of the recipe: in the measured run, or until then in the preview. */
function Chosen(): ReactNode {
  const [report, preview] = [useReport(), useStudio((state) => state.preview)];
  const chosen = report?.recipe ?? preview?.chosen;
  const names = (report ?? preview)?.layers.filter(({ status }) => status === 'quantized').map(({ name }) => name);
  return (
    <>
      <div className="chosen" data-testid="chosen">
        {chosen && names ? <Facts rows={summaryOf(chosen, names)} /> : <p className="hint">Looking at the samples…</p>}
      </div>
      <button disabled={!report} onClick={() => report && changeRecipe(report.recipe)}>
        Edit these choices
      </button>
    </>
  );
}

export function AutoChoice(): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  return (
    <div className="control">
      <Toggle label={SETTINGS.auto.label} chosen={recipe.auto} patch={{ auto: !recipe.auto }} />
      {isChosen(recipe) && <Chosen />}
    </div>
  );
}
