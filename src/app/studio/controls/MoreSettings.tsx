import { useState, type ComponentProps, type ReactNode } from 'react';
import { parseRecipe } from '../../../recipe/parse';
import { useStudio } from '../../state/studio';
import { Choices, Menu, TextBox, Toggle } from './inputs';
import { hintOf, SECTIONS, SETTINGS, type Settings } from './settings';

function Setting({ field }: { field: keyof Settings }): ReactNode {
  const value = useStudio(({ recipe }) => recipe[field]);
  const setting = SETTINGS[field];
  switch (setting.kind) {
    case 'switch':
      return <Toggle label={setting.label} chosen={value === true} patch={{ [field]: !value }} />;
    case 'number':
      return (
        <TextBox
          label={setting.label}
          field={field as ComponentProps<typeof TextBox>['field']}
          placeholder={setting.empty}
        />
      );
    case 'pattern':
      return (
        <>
          <Choices
            label={setting.label}
            options={setting.presets.map((sparsity) => ({
              label: sparsity ?? 'None',
              chosen: sparsity === value,
              patch: { sparsity },
            }))}
          />
          <TextBox label="Any n:m or share" field="sparsity" placeholder="none" />
        </>
      );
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
    case 'one':
      return (
        <Menu
          label={setting.label}
          options={Object.entries(setting.options).map(([item, label]) => ({
            label,
            chosen: item === value,
            patch: { [field]: item },
          }))}
        />
      );
  }
}

const DEFAULTS = parseRecipe({});

function Section({ title, fields }: { title: string; fields: (keyof Settings)[] }): ReactNode {
  const [open, setOpen] = useState(false);
  const changed = useStudio(
    ({ recipe }) => fields.filter((field) => String(recipe[field]) !== String(DEFAULTS[field])).length,
  );
  return (
    <details className="more" onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>
        {title} {changed > 0 && <span className="tag">{changed} changed</span>}
      </summary>
      {open &&
        fields.map((field) => (
          <div key={field} className="setting">
            <Setting field={field} />
            <p className="hint">{hintOf(field)}</p>
          </div>
        ))}
    </details>
  );
}

export function MoreSettings(): ReactNode {
  return Object.entries(SECTIONS).map(([title, section]) => (
    <Section key={title} title={title} fields={Object.keys(section) as (keyof Settings)[]} />
  ));
}
