import type { ReactNode } from 'react';
import type { AuditOptions } from '../../audit/audit';
import type { Audit } from '../../audit/types';
import { SETTINGS } from '../studio/controls/settings';

interface Props {
  options: AuditOptions;
  /** The last result: it has the file's own choices for what `options` leaves open. */
  audit: Audit | undefined;
  asksActivations: boolean;
  onChange: (patch: AuditOptions) => void;
}

const MENUS = ['register', 'tileOrder', 'zeroPoints', 'accumulatorStart'] as const;

/** The hardware that the file is checked against. The audit itself says what is wrong with a number. */
export function Target({ options, audit, asksActivations, onChange }: Props): ReactNode {
  const box = (
    field: 'accumulator' | 'tile' | 'activationBits',
    symbol: string,
    label: string,
    empty: string,
  ): ReactNode => (
    <label>
      <span>
        <var>{symbol}</var> {label}
      </span>
      <input
        type="number"
        min={field === 'activationBits' ? 2 : 1}
        placeholder={empty}
        defaultValue={options[field] ?? ''}
        onChange={({ target }) => onChange({ [field]: target.value === '' ? null : target.valueAsNumber })}
      />
    </label>
  );
  return (
    <div className="target">
      {box('accumulator', 'P', 'Accumulator bits', 'Any')}
      {box('tile', 'T', 'Inputs in a tile', 'All')}
      {asksActivations && box('activationBits', 'N', 'Assumed activation bits', 'Not stated')}
      {MENUS.map((field) => (
        <label key={field}>
          {SETTINGS[field].label}
          <select
            value={options[field] ?? audit?.[field]}
            onChange={({ target }) => onChange({ [field]: target.value })}
          >
            {Object.entries(SETTINGS[field].options).map(([value, text]) => (
              <option key={value} value={value}>
                {text}
              </option>
            ))}
          </select>
        </label>
      ))}
    </div>
  );
}
