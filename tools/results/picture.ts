import { linearAxis, logAxis } from '../../src/app/studio/charts/axes';
import type { MetricInfo } from '../../src/app/studio/metrics';

export interface Line {
  label: string;
  colour: string;
  /** A path about the origin. */
  marker: string;
  /** The width P and the shown value. */
  points: [number, number][];
}

export interface Panel {
  title: string;
  info: MetricInfo;
  float: number;
  widths: number[];
  lines: Line[];
}

const [WIDTH, HEIGHT] = [440, 340];
const PLOT = { left: 62, right: 420, top: 62, bottom: 292 };
/** An image cannot know the page's theme, so it keeps to a grey that reads on white and on near-black. */
const INK = '#768190';

function text(x: number, y: number, content: string | number, more = 'text-anchor="middle"'): string {
  const escaped = String(content).replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  return `<text x="${x}" y="${y}" ${more}>${escaped}</text>`;
}

function mark({ colour, marker }: Line, x: number, y: number, hollow = false): string {
  return `<path transform="translate(${x} ${y})" d="${marker}" fill="${hollow ? 'none' : colour}" stroke="${colour}"/>`;
}

function drawPanel({ title, info, float, widths, lines }: Panel): string[] {
  const { left, right, top, bottom } = PLOT;
  // Collapsed runs would squeeze the useful ones into a line.
  const worst = info.higherIsBetter ? float - 10 : 2 * float;
  const kept = (value: number): number => (info.higherIsBetter ? Math.max(worst, value) : Math.min(worst, value));
  const values = lines.flatMap(({ points }) => points.map(([, value]) => kept(value)));
  const { domain, ticks } = (info.log ? logAxis : linearAxis)([float, ...values]);
  const scale = info.log ? Math.log : Number;
  const [low, high] = domain.map((value) => scale(value));
  const x = (P: number): number => Math.round(left + ((right - left) * (widths.indexOf(P) + 0.5)) / widths.length);
  const y = (value: number): number =>
    Number((bottom - ((bottom - top) * (scale(value) - low)) / (high - low)).toFixed(1));
  const rule = (value: number, style: string): string =>
    `<path d="M${left} ${y(value)}H${right}" stroke="${INK}" ${style}/>`;
  return [
    text(left, top - 14, title, 'font-weight="600"'),
    ...ticks.flatMap((tick) => [rule(tick, 'opacity="0.25"'), text(left - 8, y(tick) + 4, tick, 'text-anchor="end"')]),
    ...widths.map((P) => text(x(P), bottom + 20, P)),
    text((left + right) / 2, bottom + 40, 'Accumulator width P (bits)'),
    text(-(top + bottom) / 2, 18, info.axis, 'text-anchor="middle" transform="rotate(-90)"'),
    rule(float, 'stroke-dasharray="2 3"'),
    text(left + 2, y(float) - 5, 'Float', 'font-size="11"'),
    ...lines.flatMap((line) => [
      `<polyline points="${line.points.map(([P, value]) => `${x(P)},${y(kept(value))}`).join(' ')}" fill="none" stroke="${line.colour}" stroke-width="1.8"/>`,
      ...line.points.map(([P, value]) => mark(line, x(P), y(kept(value)), kept(value) !== value)),
    ]),
  ];
}

/** The panels side by side under one legend, on no background. */
export function drawFrontiers(panels: Panel[]): string {
  const legend = panels[0].lines.flatMap((line, i) => [
    mark(line, PLOT.left + 5 + 90 * i, 14),
    text(PLOT.left + 16 + 90 * i, 18, line.label, 'text-anchor="start"'),
  ]);
  const [w, h] = [WIDTH * panels.length, HEIGHT];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${w}" height="${h}" viewBox="0 0 ${w} ${h}" role="img" font-family="system-ui, sans-serif" font-size="13" fill="${INK}">`,
    '<title>Quality against accumulator width for each method</title>',
    ...legend,
    ...panels.flatMap((panel, i) => [`<g transform="translate(${WIDTH * i})">`, ...drawPanel(panel), '</g>']),
    '</svg>\n',
  ].join('\n');
}
