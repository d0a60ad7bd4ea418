import type { ReactNode } from 'react';
import { VARIANTS, type LayerRequiredBits, type RequiredBits, type Variant } from '../../../studies/overflow/results';
import { fixed } from '../../format';
import { useKept } from '../../state/kept';
import { download } from '../download';
import { Facts } from '../Facts';
import { BitsChart } from './BitsChart';
import { VARIANT_LABELS } from './store';
import { WitnessChart } from './WitnessChart';

function WorstCase({ variant, required, P }: { variant: Variant; required: LayerRequiredBits; P: number }): ReactNode {
  const { witness, accumulatorBits, outerBits, tiles, overflowing, accumulators } = required;
  const save = (): void =>
    download(new Blob([JSON.stringify(witness)], { type: 'application/json' }), `worst-case-${variant}.json`);
  return (
    <div className={`worst ${variant}`} role="group" aria-label={`${VARIANT_LABELS[variant]} worst case`}>
      <h3>
        <span className="swatch" /> {VARIANT_LABELS[variant]}
      </h3>
      <Facts
        rows={[
          [`Can overflow ${P} bits`, `${fixed(overflowing, 0)} of ${fixed(accumulators, 0)}`],
          ['Worst tile', `channel ${witness.channel}, tile ${witness.tile}`],
          ['Its worst sum', `${fixed(witness.runningSum[witness.runningSum.length - 1], 0)} (${accumulatorBits} bits)`],
          ['Outer accumulator', tiles > 1 ? `${outerBits} bits for ${fixed(tiles, 0)} tiles` : 'none: one tile'],
        ]}
      />
      <WitnessChart witness={witness} />
      <button onClick={save}>Download the {variant} worst case</button>
    </div>
  );
}

export function LayerCard({ required, stale }: { required: RequiredBits; stale: boolean }): ReactNode {
  const [chosen, choose] = useKept('layer', '');
  const { layers, recipe } = required;
  const P = Number(recipe.accumulator);
  const layer =
    layers.find(({ name }) => name === chosen) ??
    layers.reduce((a, b) => (b.unconstrained.accumulatorBits > a.unconstrained.accumulatorBits ? b : a));
  return (
    <section className="card" aria-label="Accumulators of a layer" aria-busy={stale}>
      <header>
        <h2>Accumulators of a layer</h2>
        <select aria-label="Layer" value={layer.name} onChange={({ target }) => choose(target.value)}>
          {layers.map(({ name, unconstrained }) => (
            <option key={name} value={name}>
              {name} (up to {unconstrained.accumulatorBits} bits)
            </option>
          ))}
        </select>
        <p className="hint">
          Each channel has an accumulator for each tile, and the outer accumulator adds the tiles up. These figures hold
          for every possible input.
        </p>
      </header>
      <div className={stale ? 'stale' : undefined}>
        <BitsChart layer={layer} P={P} />
        <div className="pair">
          {VARIANTS.map((variant) => (
            <WorstCase key={variant} variant={variant} required={layer[variant]} P={P} />
          ))}
        </div>
      </div>
      <footer className="hint">
        The worst-case input puts one end of the activation range on the tile’s positive weight codes and the other on
        its negative ones. The dashed lines are the limits of the {P}-bit register.
      </footer>
    </section>
  );
}
