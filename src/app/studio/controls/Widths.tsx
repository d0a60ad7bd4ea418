import type { ReactNode } from 'react';
import { INTEGER_BITS, integerFormat, type IntegerBits } from '../../../numerics/formats';
import type { Recipe } from '../../../pipeline/recipe';
import type { ModelSummary } from '../../engine/protocol';
import { P_RANGE } from '../../state/plan';
import { START_P, useStudio } from '../../state/studio';
import { Choices, NumberBox, Slider, Toggle } from './inputs';

const BITS = { min: Math.min(...INTEGER_BITS), max: Math.max(...INTEGER_BITS) };
const SMALLEST_TILE_POWER = 2;

export function WeightControl(): ReactNode {
  const weights = useStudio(({ recipe }) => recipe.weights);
  const bits = integerFormat(weights)?.bits;
  return (
    <Slider
      symbol="M"
      label="Weight bits"
      hint="The width of each stored weight."
      reading={weights}
      {...BITS}
      value={bits ?? BITS.max}
      patchFor={(value) => ({ weights: `int${value as IntegerBits}` })}
    />
  );
}

export function ActivationControl(): ReactNode {
  const activations = useStudio(({ recipe }) => recipe.activations);
  const format = integerFormat(activations);
  const bits = format?.bits ?? BITS.max;
  const integers = (signed: boolean, width: number): Partial<Recipe> => ({
    activations: `${signed ? 'int' : 'uint'}${width as IntegerBits}`,
  });
  return (
    <Slider
      symbol="N"
      label="Activation bits"
      hint="The width of each input to a layer."
      reading={activations}
      {...BITS}
      value={bits}
      idle={!format}
      patchFor={(value) => integers(format?.signed ?? false, value)}
    >
      <Choices
        label="Activation type"
        options={[
          { label: 'Unsigned', chosen: format?.signed === false, patch: integers(false, bits) },
          { label: 'Signed', chosen: format?.signed === true, patch: integers(true, bits) },
          { label: 'Float', chosen: activations === 'float', patch: { activations: 'float' } },
        ]}
      />
    </Slider>
  );
}

export function AccumulatorControl(): ReactNode {
  const accumulator = useStudio(({ recipe }) => recipe.accumulator);
  const free = accumulator === null;
  return (
    <Slider
      symbol="P"
      label="Accumulator bits"
      hint="The register that sums their products."
      reading={free ? 'any' : `${accumulator} bits`}
      {...P_RANGE}
      value={accumulator ?? START_P}
      idle={free}
      patchFor={(value) => ({ accumulator: value })}
    >
      <Toggle label="Unconstrained" chosen={free} patch={{ accumulator: free ? START_P : null }} />
    </Slider>
  );
}

export function TileControl({ model }: { model: ModelSummary }): ReactNode {
  const tile = useStudio(({ recipe }) => recipe.tile);
  // The slider moves in powers of two; its last stop, the first that holds the widest layer, is the whole layer.
  const widest = Math.max(...model.layers.map(({ inputs }) => inputs), 2 ** (SMALLEST_TILE_POWER + 1));
  const whole = Math.ceil(Math.log2(widest));
  return (
    <Slider
      symbol="T"
      label="Tile size"
      hint="The products that one register sums."
      reading={tile === null ? 'whole layer' : String(tile)}
      min={SMALLEST_TILE_POWER}
      max={whole}
      value={tile === null ? whole : Math.min(whole - 1, Math.round(Math.log2(tile)))}
      patchFor={(power) => ({ tile: power === whole ? null : 2 ** power })}
    >
      <NumberBox label="Exact size" field="tile" placeholder="whole layer" />
    </Slider>
  );
}
