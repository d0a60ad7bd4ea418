/** Charts as inline SVG. Places are percentages, so a chart takes any width and its text keeps its size. */
import { figures, markup, type Markup } from './markup';

export interface Mark {
  x: number;
  y: number;
  /** Its tooltip. */
  label: string;
  tone?: 'bad' | 'faint';
}

export interface Chart {
  title: string;
  xLabel: string;
  /** Bars stand on zero. Both kinds have whole numbers along x. */
  kind: 'bars' | 'points';
  marks: Mark[];
  reference?: { y: number; label: string };
}

const TICKS = 5;

/** The smallest of 1, 2 and 5 times a power of ten that crosses `span` in `TICKS` steps. */
function roundStep(span: number): number {
  const power = 10 ** Math.floor(Math.log10(span / TICKS));
  return power * ([1, 2, 5].find((factor) => factor * power * TICKS >= span) ?? 10);
}

function multiples(step: number, low: number, high: number): number[] {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}

function percent(share: number): string {
  return `${(100 * share).toFixed(2)}%`;
}

/** Null when there is nothing finite to draw. */
export function chart({ title, xLabel, kind, reference, ...given }: Chart): Markup | null {
  const marks = given.marks.filter(({ y }) => Number.isFinite(y));
  if (marks.length === 0) return null;
  const xs = marks.map(({ x }) => x);
  const ys = [...marks.map(({ y }) => y), ...(reference ? [reference.y] : []), ...(kind === 'bars' ? [0] : [])];
  const [left, right] = [Math.min(...xs) - 0.5, Math.max(...xs) + 0.5];
  const step = roundStep(Math.max(...ys) - Math.min(...ys) || 1);
  const bottom = Math.floor(Math.min(...ys) / step) * step;
  const top = Math.max(bottom + step, Math.ceil(Math.max(...ys) / step) * step);
  const across = (x: number): string => percent((x - left) / (right - left));
  const down = (y: number): string => percent((top - y) / (top - bottom));
  const digits = Math.max(0, -Math.floor(Math.log10(step)));

  const yTicks = multiples(step, bottom, top).map(
    (y) =>
      markup`<line x2="100%" y1="${down(y)}" y2="${down(y)}"/><text x="-6" y="${down(y)}" dy="4" text-anchor="end">${figures(y + 0, digits)}</text>`,
  );
  const xTicks = multiples(Math.max(1, roundStep((right - left) / 2)), left, right).map(
    (x) => markup`<text x="${across(x)}" y="100%" dy="15" text-anchor="middle">${x}</text>`,
  );
  const shapes = marks.map(({ x, y, label, tone = '' }) => {
    const tip = markup`<title>${label}</title>`;
    if (kind === 'points')
      return markup`<circle class="${tone}" cx="${across(x)}" cy="${down(y)}" r="4">${tip}</circle>`;
    const size = markup`width="${percent(0.7 / (right - left))}" height="${percent(Math.abs(y) / (top - bottom))}"`;
    return markup`<rect class="${tone}" x="${across(x - 0.35)}" y="${down(Math.max(y, 0))}" ${size}>${tip}</rect>`;
  });
  const line = reference
    ? markup`<line class="reference" x2="100%" y1="${down(reference.y)}" y2="${down(reference.y)}"/>`
    : null;
  const key = reference ? markup` <span class="muted">Dashed: ${reference.label}</span>` : null;
  return markup`<figure><figcaption>${title}${key}</figcaption><svg role="img" aria-label="${title}">${yTicks}${xTicks}${shapes}${line}<text x="50%" y="100%" dy="32" text-anchor="middle">${xLabel}</text></svg></figure>\n`;
}
