import type { ReactNode } from 'react';
import { HARDWARE, hardwareFields, hardwareOf } from '../../../pipeline/goals/hardware';
import { changeRecipe, useStudio } from '../../state/studio';
import { Refusal, useRefusal } from './inputs';

export function HardwarePicker(): ReactNode {
  const chosen = useStudio(({ recipe }) => hardwareOf(recipe));
  const presets = Object.entries(HARDWARE);
  const reason = useRefusal()(hardwareFields(presets[0][0]));
  return (
    <>
      <label className="line">
        Hardware
        <select
          value={chosen ?? ''}
          disabled={reason !== null}
          onChange={(event) => changeRecipe(hardwareFields(event.target.value))}
        >
          <option value="" disabled>
            Custom
          </option>
          {presets.map(([name, { label }]) => (
            <option key={name} value={name}>
              {label}
            </option>
          ))}
        </select>
      </label>
      <Refusal what="Hardware" reason={reason} />
    </>
  );
}
