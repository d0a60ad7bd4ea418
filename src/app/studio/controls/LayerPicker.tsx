import type { ReactNode } from 'react';

interface Props {
  names: string[];
  chosen: string;
  choose: (name: string) => void;
}

export function LayerPicker({ names, chosen, choose }: Props): ReactNode {
  return (
    <select aria-label="Layer" value={chosen} onChange={(event) => choose(event.target.value)}>
      {names.map((name) => (
        <option key={name} value={name}>
          {name}
        </option>
      ))}
    </select>
  );
}
