import type { Audit } from '../audit/types';
import { caveats, registerWidths, verdict } from '../audit/verdict';
import type { Report } from '../engine/results';
import { ruinText } from '../engine/ruin';
import { flagOf } from './recipe-flags';

/** The verdict comes last. */
export function verdictLines(audit: Audit): string[] {
  const widths = registerWidths(audit).map(([label, bits]) => `${label.toLowerCase()}, ${bits}`);
  return [...caveats(audit), ...(widths.length > 0 ? [`Bits needed: ${widths.join('; ')}.`] : []), verdict(audit)];
}

/** What goes before all else; nothing while the model works. */
export function ruinLines({ ruin }: Report): string[] {
  if (!ruin) return [];
  const { overrides, ...fields } = ruin.change;
  const flags = Object.entries(fields).map(([field, value]) => `${flagOf(field)} ${String(value ?? 'none')}`);
  const change = overrides ? `"overrides": ${JSON.stringify(overrides)} in a --recipe file` : flags.join(' ');
  return [...ruinText(ruin), `Try: ${change}`, ''];
}
