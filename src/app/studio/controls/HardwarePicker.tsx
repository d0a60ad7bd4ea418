import type { ReactNode } from 'react';
import { HARDWARE, hardwareFields, hardwareOf } from '../../../studies/goals/hardware';
import { changeRecipe, useStudio } from '../../state/studio';
import { Refusals, useRefusal } from './Refusals';

export function HardwarePicker(): ReactNode {
  const chosen = useStudio(({ recipe }) => hardwareOf(recipe));
  const presets = Object.entries(HARDWARE);
  const refusal = useRefusal();
  return (
    <>
      <label className="line">
        Hardware
        <select value={chosen ?? ''} onChange={(event) => changeRecipe(hardwareFields(event.target.value))}>
          <option value="" disabled>
            Custom
          </option>
          {presets.map(([name, { label }]) => (
            <option key={name} value={name} disabled={refusal(hardwareFields(name)) !== null}>
              {label}
            </option>
          ))}
        </select>
      </label>
      <Refusals options={presets.map(([name, { label }]) => ({ label: `“${label}”`, patch: hardwareFields(name) }))} />
    </>
  );
}
