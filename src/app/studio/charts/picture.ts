// A chart as a picture that stands alone, without the page's style sheets.
const SVG = 'http://www.w3.org/2000/svg';
const PAINT = [
  'fill',
  'fill-opacity',
  'stroke',
  'stroke-width',
  'stroke-dasharray',
  'opacity',
  'font-family',
  'font-size',
  'font-weight',
];
const PNG_SCALE = 2;
const LINE = 16;

export interface Picture {
  text: string;
  width: number;
  height: number;
}

function element(name: string, attributes: Record<string, string | number>, text = ''): SVGElement {
  const made = document.createElementNS(SVG, name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, String(value));
  made.textContent = text;
  return made;
}

function painted(source: SVGSVGElement): SVGSVGElement {
  const copy = source.cloneNode(true) as SVGSVGElement;
  const copies = [copy, ...copy.querySelectorAll('*')];
  [source, ...source.querySelectorAll('*')].forEach((original, index) => {
    const style = getComputedStyle(original);
    for (const name of ['class', 'style']) copies[index].removeAttribute(name);
    for (const name of PAINT) copies[index].setAttribute(name, style.getPropertyValue(name));
  });
  return copy;
}

/** The legend of the chart's card, or for the previews that of the frontier, laid out in lines under the chart. */
function legendOf(chart: SVGSVGElement, width: number, top: number): { parts: SVGElement[]; bottom: number } {
  const parts: SVGElement[] = [];
  let [x, y] = [8, top];
  const home = chart.closest('.previews') ? chart.closest('.view') : chart.closest('.card');
  for (const item of home?.querySelector('.legend')?.querySelectorAll('li, button') ?? []) {
    const [icon, key] = [item.querySelector('svg'), item.firstElementChild];
    const length = 28 + 6.5 * item.textContent.trim().length;
    if (x > 8 && x + length > width) [x, y] = [8, y + LINE];
    const { color, backgroundColor, borderColor } = getComputedStyle(key ?? item);
    const mark = icon
      ? painted(icon)
      : element('circle', { cx: x + 6, cy: y + 6, r: 4, fill: backgroundColor, stroke: borderColor });
    if (icon)
      for (const [name, value] of Object.entries({ x, y, width: 12, height: 12 }))
        mark.setAttribute(name, String(value));
    parts.push(
      mark,
      element(
        'text',
        { x: x + 16, y: y + 10, fill: icon ? color : getComputedStyle(item).color, 'font-size': 11 },
        item.textContent.trim(),
      ),
    );
    x += length;
  }
  return { parts, bottom: parts.length > 0 ? y + LINE + 4 : top };
}

export function chartSvg(chart: SVGSVGElement, title: string): Picture {
  const { width, height: own } = chart.getBoundingClientRect();
  const { parts, bottom: height } = legendOf(chart, width, own + 6);
  const { backgroundColor, fontFamily } = getComputedStyle(chart.closest('.card') ?? document.documentElement);
  const root = element('svg', { width, height, viewBox: `0 0 ${width} ${height}`, 'font-family': fontFamily });
  const body = painted(chart);
  for (const [name, value] of Object.entries({ width, height: own })) body.setAttribute(name, String(value));
  root.append(element('title', {}, title), element('rect', { width, height, fill: backgroundColor }), body, ...parts);
  return { text: new XMLSerializer().serializeToString(root), width, height };
}

export async function chartPng({ text, width, height }: Picture): Promise<Blob> {
  const image = Object.assign(new Image(), { src: `data:image/svg+xml,${encodeURIComponent(text)}` });
  await image.decode();
  const canvas = new OffscreenCanvas(PNG_SCALE * width, PNG_SCALE * height);
  canvas.getContext('2d')?.drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas.convertToBlob({ type: 'image/png' });
}
