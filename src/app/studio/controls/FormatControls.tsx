import type { ReactNode } from 'react';
import {
  ACTIVATION_FORMATS,
  bitsOf,
  formatOf,
  integerFormat,
  WEIGHT_FORMATS,
  type IntegerBits,
  type NumberFormat,
} from '../../../numerics/formats';
import type { Recipe } from '../../../recipe/recipe';
import { widthsOf } from '../../state/formats';
import { isChosen } from '../../state/series';
import { useStudio } from '../../state/studio';
import { BBQ_CAUTION } from '../describe';
import { Choices, Menu, Slider } from './inputs';

type Field = 'weights' | 'activations';
type Name = Recipe[Field];

const FIELDS = {
  weights: { symbol: 'M', noun: 'Weight', hint: 'The width of each stored weight.', names: WEIGHT_FORMATS },
  activations: {
    symbol: 'N',
    noun: 'Activation',
    hint: 'The width of each input to a layer.',
    names: ACTIVATION_FORMATS,
  },
};

const FAMILY_HINTS: Record<NumberFormat['family'], string | null> = {
  Integer: null,
  Microscaling: 'Microscaling (MX): each block of small floats or integers shares one power-of-two scale.',
  Block: 'Each block shares a scale. HBFP and b4int3 hold integers; NF4’s levels are quantiles of a Gaussian.',
  Float: 'Levels lie closer together near zero. E and M count exponent and mantissa bits; MU8 is logarithmic.',
  'GPFQ alphabet': 'Evenly spaced levels. Midrise ones straddle zero, so no weight becomes zero unless it is added.',
  Hadamard: 'Values are rotated to look Gaussian. QuEST’s levels then err least; BBQ’s are all equally common.',
};

function groupOf(name: Name): string {
  return formatOf(name)?.family ?? (name === 'float' ? 'Not quantized' : 'Unsigned integer');
}

/** A slider over the widths that the chosen format comes in. */
export function WidthControl({ field }: { field: Field }): ReactNode {
  const name = useStudio(({ recipe }) => recipe[field]);
  const isCeiling = useStudio(({ recipe }) => field === 'activations' && isChosen(recipe));
  const { symbol, noun, hint, names } = FIELDS[field];
  const widths = widthsOf<Name>(name, names);
  const min = bitsOf(widths[0]);
  return (
    <Slider
      symbol={symbol}
      label={`${noun} bits`}
      hint={hint}
      reading={isCeiling ? `up to ${bitsOf(name)}` : name}
      min={min}
      max={min + widths.length - 1}
      value={min + widths.indexOf(name)}
      idle={widths.length === 1}
      patchFor={(stop) => ({ [field]: widths[stop - min] })}
    />
  );
}

function FormatMenu({ field }: { field: Field }): ReactNode {
  const name = useStudio(({ recipe }) => recipe[field]);
  const { noun, names } = FIELDS[field];
  const family = formatOf(name)?.family;
  return (
    <div className="setting">
      <Menu
        label={`${noun} format`}
        shortLabel={`${noun}s`}
        options={names.map((each) => ({
          label: formatOf(each)?.label ?? each,
          group: groupOf(each),
          chosen: each === name,
          patch: { [field]: each },
        }))}
      />
      {family && <p className="hint">{FAMILY_HINTS[family]}</p>}
      {name.startsWith('bbq') && <p className="caution">{BBQ_CAUTION}</p>}
    </div>
  );
}

export function FormatSettings(): ReactNode {
  const activations = useStudio(({ recipe }) => recipe.activations);
  const format = integerFormat(activations);
  const bits = (format?.bits ?? 8) as IntegerBits;
  return (
    <>
      <FormatMenu field="weights" />
      <FormatMenu field="activations" />
      <Choices
        label="Activation type"
        explained
        options={[
          { label: 'Unsigned', chosen: format?.signed === false, patch: { activations: `uint${bits}` } },
          { label: 'Signed', chosen: format?.signed === true, patch: { activations: `int${bits}` } },
          { label: 'Float', chosen: activations === 'float', patch: { activations: 'float' } },
        ]}
      />
    </>
  );
}
