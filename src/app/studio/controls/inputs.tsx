import { useId, useState, type ReactNode } from 'react';
import { groupBy } from '../../../base/collections';
import { conflictIn } from '../../../recipe/conflicts';
import { recipeSchema, type Recipe } from '../../../recipe/recipe';
import { sentence } from '../../format';
import { changeRecipe, useStudio } from '../../state/studio';
import { issueText, typedNumber } from '../../typed-numbers';
import { Refusals, useRefusal } from './Refusals';
import type { Patch } from './remedies';

export interface Option {
  label: string;
  icon?: ReactNode;
  chosen: boolean;
  patch: Patch;
}

interface ChoiceProps {
  label: string;
  options: Option[];
  /** A control nearby already says why options are off. */
  explained?: boolean;
}

export function Choices({ label, options, explained }: ChoiceProps): ReactNode {
  const name = useId();
  const refusal = useRefusal();
  return (
    <>
      <div className="choices" role="radiogroup" aria-label={label}>
        {options.map(({ label, icon, chosen, patch }) => (
          <label key={label}>
            <input
              type="radio"
              name={name}
              checked={chosen}
              disabled={refusal(patch) !== null}
              onChange={() => changeRecipe(patch)}
            />
            {icon}
            {label}
          </label>
        ))}
      </div>
      {!explained && <Refusals options={options} />}
    </>
  );
}

interface MenuProps {
  label: string;
  /** Shown in place of the label, where the surroundings say the rest. */
  shortLabel?: string;
  options: (Option & { group?: string })[];
}

export function Menu({ label, shortLabel = label, options }: MenuProps): ReactNode {
  const refusal = useRefusal();
  const item = ({ label, patch }: Option): ReactNode => {
    const reason = refusal(patch);
    return (
      <option key={label} disabled={reason !== null} title={reason ? sentence(reason) : undefined}>
        {label}
      </option>
    );
  };
  return (
    <>
      <label className="line">
        {shortLabel}
        <select
          aria-label={label}
          value={options.find(({ chosen }) => chosen)?.label}
          onChange={({ target }) => changeRecipe(options.find(({ label }) => label === target.value)?.patch ?? {})}
        >
          {groupBy(options, ({ group }) => group ?? '').map((members) => {
            const [{ group }] = members;
            if (!group) return members.map(item);
            return (
              <optgroup key={group} label={group}>
                {members.map(item)}
              </optgroup>
            );
          })}
        </select>
      </label>
      <Refusals options={options} />
    </>
  );
}

export function Toggle({ label, chosen, patch }: Option): ReactNode {
  const reason = useRefusal()(patch);
  return (
    <>
      <label className="toggle">
        <input type="checkbox" checked={chosen} disabled={reason !== null} onChange={() => changeRecipe(patch)} />
        {label}
      </label>
      <Refusals options={[{ label: 'This switch', patch }]} />
    </>
  );
}

interface SliderProps {
  symbol: string;
  label: string;
  hint: string;
  reading: string;
  min: number;
  max: number;
  value: number;
  /** The value is not in force: moving the slider brings it back, where that is allowed. */
  idle?: boolean;
  patchFor: (value: number) => Patch;
}

export function Slider(props: SliderProps): ReactNode {
  const { symbol, label, hint, reading, min, max, value, idle, patchFor } = props;
  const id = useId();
  const refusal = useRefusal();
  return (
    <div className={idle ? 'control slider idle' : 'control slider'}>
      <div className="line">
        <label htmlFor={id}>
          <var>{symbol}</var> {label}
        </label>
        <span className="value">{reading}</span>
      </div>
      <input
        id={id}
        type="range"
        min={min}
        max={max}
        value={value}
        disabled={min === max || refusal(patchFor(value)) !== null}
        aria-valuetext={reading}
        aria-describedby={`${id}-hint`}
        onChange={(event) => changeRecipe(patchFor(event.target.valueAsNumber))}
      />
      <p className="hint" id={`${id}-hint`}>
        {hint}
      </p>
    </div>
  );
}

interface TextBoxProps {
  label: string;
  field: { [Key in keyof Recipe]: number extends Recipe[Key] ? Key : never }[keyof Recipe] | 'sparsity';
  placeholder?: string;
}

/** A number or pattern of the recipe, checked by its schema and applied on Enter or on leaving the box. Empty means null. */
export function TextBox({ label, field, placeholder }: TextBoxProps): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  const value = recipe[field];
  // A draft lapses when something else changes the value.
  const [draft, setDraft] = useState<{ over: typeof value; text: string } | null>(null);
  const text = draft && draft.over === value ? draft.text : String(value ?? '');
  const numeric = field !== 'sparsity';
  const entered = numeric ? typedNumber(text) : text.trim();
  const parsed = recipeSchema.safeParse({ ...recipe, [field]: text.trim() === '' ? null : entered });
  const fault = parsed.success ? conflictIn(parsed.data) : issueText(parsed.error.issues[0]);
  const apply = (): void => {
    if (!parsed.success || fault) return;
    changeRecipe(parsed.data);
    setDraft(null);
  };
  return (
    <>
      <label className="line">
        {label}
        <input
          type="text"
          inputMode={numeric ? 'decimal' : 'text'}
          value={text}
          placeholder={placeholder}
          aria-invalid={fault !== null}
          onChange={(event) => setDraft({ over: value, text: event.target.value })}
          onBlur={apply}
          onKeyDown={(event) => event.key === 'Enter' && apply()}
        />
      </label>
      {fault && <p className="caution">{sentence(fault)}</p>}
    </>
  );
}
