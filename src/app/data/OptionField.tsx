import { useId, useState, type ReactNode } from 'react';
import type { DataOptions } from '../../data/options';
import { setDataOptions } from '../state/workspace';
import { patchOf, textOf, type Field } from './fields';

interface Props {
  field: Field;
  given: Partial<DataOptions>;
  resolved: Partial<DataOptions>;
}

/** Shows the user's value, or else the guess. A box applies on Enter or on leaving it. */
export function OptionField({ field, given, resolved }: Props): ReactNode {
  const id = useId();
  const own = textOf(field, given);
  const guess = own === '' ? textOf(field, resolved) : '';
  const value = own || guess;
  // A draft lapses when the value beneath it changes.
  const [draft, setDraft] = useState<{ over: string; text: string; sent?: boolean } | null>(null);
  if (draft && draft.over !== value) setDraft(null);
  const text = draft?.text ?? value;
  const patch = patchOf(field, text);
  const apply = (): void => {
    if (!draft || draft.sent || !patch) return;
    if (text !== value) setDataOptions(patch);
    setDraft(text.trim() === '' ? null : { ...draft, sent: true });
  };
  return (
    <div className="option">
      <label htmlFor={id}>{field.label}</label>
      <span id={`${id}-origin`}>{guess !== '' && <span className="tag">guess</span>}</span>
      {'choices' in field ? (
        <select id={id} value={own} onChange={({ target }) => setDataOptions(patchOf(field, target.value) ?? {})}>
          <option value="">{guess ? `${guess} (auto)` : 'Auto'}</option>
          {field.choices.map(([label]) => (
            <option key={label}>{label}</option>
          ))}
        </select>
      ) : (
        <>
          <input
            id={id}
            type="text"
            value={text}
            placeholder="auto"
            aria-invalid={!patch}
            aria-describedby={`${id}-origin`}
            onChange={({ target }) => setDraft({ over: value, text: target.value })}
            onBlur={apply}
            onKeyDown={({ key }) => key === 'Enter' && apply()}
          />
          {!patch && <p className="caution">Give {field.expects}.</p>}
        </>
      )}
    </div>
  );
}
