import type { ReactNode } from 'react';
import { useEffect } from 'react';
import type { ModelSummary } from '../../engine/protocol';
import { useKept } from '../../state/kept';
import { P_RANGE } from '../../state/series';
import { START_P, useStudio } from '../../state/studio';
import { HardwarePicker } from './HardwarePicker';
import { Slider, TextBox, Toggle } from './inputs';

const SMALLEST_TILE_POWER = 2;

/** The last P that was in force, for when the limit comes back. */
function useLastWidth(): number {
  const accumulator = useStudio(({ recipe }) => recipe.accumulator);
  const [last, setLast] = useKept('accumulator', START_P);
  useEffect(() => void (accumulator !== null && setLast(accumulator)), [accumulator, setLast]);
  return accumulator ?? last;
}

export function AccumulatorSettings(): ReactNode {
  const free = useStudio(({ recipe }) => recipe.accumulator === null);
  const last = useLastWidth();
  return (
    <div className="setting">
      <HardwarePicker />
      <TextBox label="Exact tile size" field="tile" placeholder="whole layer" />
      <Toggle label="Unconstrained" chosen={free} patch={{ accumulator: free ? last : null }} />
    </div>
  );
}

export function AccumulatorControl(): ReactNode {
  const width = useLastWidth();
  const accumulator = useStudio(({ recipe }) => recipe.accumulator);
  const free = accumulator === null;
  return (
    <Slider
      symbol="P"
      label="Accumulator bits"
      hint="The register that sums the products."
      reading={free ? 'any' : `${accumulator} bits`}
      {...P_RANGE}
      value={width}
      idle={free}
      patchFor={(value) => ({ accumulator: value })}
    />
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
    />
  );
}
