import { useId, type ReactNode } from 'react';

interface RadioProps<Value> {
  label: string;
  values: readonly Value[];
  chosen: Value;
  nameOf: (value: Value) => string;
  choose: (value: Value) => void;
}

export function Radios<Value extends string | number>({
  label,
  values,
  chosen,
  nameOf,
  choose,
}: RadioProps<Value>): ReactNode {
  const name = useId();
  return (
    <div className="choices" role="radiogroup" aria-label={label}>
      {values.map((value) => (
        <label key={value}>
          <input type="radio" name={name} checked={value === chosen} onChange={() => choose(value)} />
          {nameOf(value)}
        </label>
      ))}
    </div>
  );
}
