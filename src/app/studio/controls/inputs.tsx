import { useId, useState, type ReactNode } from 'react';
import { conflictIn, recipeSchema, type Recipe } from '../../../pipeline/recipe';
import { sentence } from '../../format';
import { changeRecipe, useStudio } from '../../state/studio';

type Patch = Partial<Recipe>;

/** A function that says why a change to the recipe is refused, or null. */
export function useRefusal(): (patch: Patch) => string | null {
  const recipe = useStudio((state) => state.recipe);
  return (patch) => conflictIn({ ...recipe, ...patch });
}

export function Refusal({ what, reason }: { what: string; reason: string | null }): ReactNode {
  return reason && <p className="hint refusal">{sentence(`${what} is off: ${reason}`)}</p>;
}

export interface Option {
  label: string;
  icon?: ReactNode;
  chosen: boolean;
  patch: Patch;
}

export function Choices({ label, options }: { label: string; options: Option[] }): ReactNode {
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
      {options.map(({ label, patch }) => (
        <Refusal key={label} what={label} reason={refusal(patch)} />
      ))}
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
      <Refusal what="This switch" reason={reason} />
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
  children?: ReactNode;
}

export function Slider(props: SliderProps): ReactNode {
  const { symbol, label, hint, reading, min, max, value, idle, patchFor, children } = props;
  const id = useId();
  const refusal = useRefusal();
  return (
    <div className={idle ? 'control idle' : 'control'}>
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
        disabled={refusal(patchFor(value)) !== null}
        aria-valuetext={reading}
        aria-describedby={`${id}-hint`}
        onChange={(event) => changeRecipe(patchFor(event.target.valueAsNumber))}
      />
      <p className="hint" id={`${id}-hint`}>
        {hint}
      </p>
      {children}
    </div>
  );
}

interface NumberBoxProps {
  label: string;
  field: { [Key in keyof Recipe]: number extends Recipe[Key] ? Key : never }[keyof Recipe];
  placeholder?: string;
}

/** A number of the recipe, checked by its schema and applied on Enter or on leaving the box. Empty means null. */
export function NumberBox({ label, field, placeholder }: NumberBoxProps): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  const value = recipe[field];
  // A draft lapses when something else changes the value.
  const [draft, setDraft] = useState<{ over: typeof value; text: string } | null>(null);
  const text = draft && draft.over === value ? draft.text : String(value ?? '');
  const parsed = recipeSchema.safeParse({ ...recipe, [field]: text.trim() === '' ? null : Number(text) });
  const fault = parsed.success ? conflictIn(parsed.data) : parsed.error.issues[0].message;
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
          inputMode="decimal"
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
