import type { ComponentProps, ReactNode } from 'react';
import { changeRecipe, useStudio } from '../../state/studio';
import { NumberBox, Refusal, Toggle, useRefusal } from './inputs';
import { SETTINGS, type Settings } from './settings';

function Setting({ field }: { field: keyof Settings }): ReactNode {
  const value = useStudio(({ recipe }) => recipe[field]);
  const refusal = useRefusal();
  const setting = SETTINGS[field];
  switch (setting.kind) {
    case 'switch':
      return <Toggle label={setting.label} chosen={value === true} patch={{ [field]: !value }} />;
    case 'number':
      return <NumberBox label={setting.label} field={field as ComponentProps<typeof NumberBox>['field']} />;
    case 'several': {
      const chosen = value as string[];
      const toggled = (item: string): string[] =>
        chosen.includes(item) ? chosen.filter((other) => other !== item) : [...chosen, item];
      return (
        <fieldset>
          <legend>{setting.label}</legend>
          {Object.entries(setting.options).map(([item, label]) => (
            <Toggle key={item} label={label} chosen={chosen.includes(item)} patch={{ [field]: toggled(item) }} />
          ))}
        </fieldset>
      );
    }
    case 'one': {
      const options = Object.entries(setting.options).map(([item, label]) => ({
        item,
        label,
        reason: refusal({ [field]: item }),
      }));
      return (
        <>
          <label className="line">
            {setting.label}
            <select value={String(value)} onChange={(event) => changeRecipe({ [field]: event.target.value })}>
              {options.map(({ item, label, reason }) => (
                <option key={item} value={item} disabled={reason !== null}>
                  {label}
                </option>
              ))}
            </select>
          </label>
          {options.map(({ item, label, reason }) => (
            <Refusal key={item} what={label} reason={reason} />
          ))}
        </>
      );
    }
  }
}

export function MoreSettings(): ReactNode {
  return (
    <details className="more">
      <summary>More settings</summary>
      {(Object.keys(SETTINGS) as (keyof Settings)[]).map((field) => (
        <div key={field} className="setting">
          <Setting field={field} />
          <p className="hint">{SETTINGS[field].hint}</p>
        </div>
      ))}
    </details>
  );
}
