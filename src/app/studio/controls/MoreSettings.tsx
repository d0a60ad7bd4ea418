import { type ComponentProps, type ReactNode } from 'react';
import { parseRecipe } from '../../../recipe/parse';
import { TRANSFORM_FIELDS } from '../../../transforms';
import { Fold } from '../../shell/Fold';
import { isChosen } from '../../state/series';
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

interface SectionProps {
  title: string;
  fields?: (keyof Settings)[];
  children?: ReactNode;
}

export function Section({ title, fields = [], children }: SectionProps): ReactNode {
  const auto = useStudio(({ recipe }) => isChosen(recipe));
  const isAutomatic = (field: string): boolean => auto && (field in TRANSFORM_FIELDS || field === 'activationScale');
  const changed = useStudio(
    ({ recipe }) => fields.filter((field) => String(recipe[field]) !== String(DEFAULTS[field])).length,
  );
  const note = fields.some(isAutomatic) ? 'chosen for you' : changed > 0 && `${changed} changed`;
  return (
    <Fold className="more" title={title} note={note && <span className="tag">{note}</span>}>
      {children}
      {fields.map((field) => (
        <fieldset key={field} className="setting" disabled={isAutomatic(field)}>
          <Setting field={field} />
          <p className="hint">{hintOf(field)}</p>
        </fieldset>
      ))}
    </Fold>
  );
}

export function MoreSettings(): ReactNode {
  return Object.entries(SECTIONS).map(([title, section]) => (
    <Section key={title} title={title} fields={Object.keys(section) as (keyof Settings)[]} />
  ));
}
