/** Markup from templates. Any other value that enters one is text, so a name from a model cannot become an element. */

export class Markup {
  constructor(readonly source: string) {}
}

export type Content = Markup | string | number | null | false | Content[];

function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (Array.isArray(content)) return content.map(sourceOf).join('');
  if (content === null || content === false) return '';
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Attributes that take a value must be in quotes. */
export function markup(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.map((part, i) => (i === 0 ? '' : sourceOf(values[i - 1])) + part).join(''));
}

/** A row starts with its heading. Headings of columns from `numeric` on, and their cells, go to the right. */
export function table(columns: string[], rows: Content[][], numeric = 1): Markup {
  const side = (i: number): string => (i < numeric ? 'text' : 'number');
  const head = columns.map((column, i) => markup`<th scope="col" class="${side(i)}">${column}</th>`);
  const body = rows.map(
    ([first, ...rest]) =>
      markup`<tr><th scope="row">${first}</th>${rest.map((cell, i) => markup`<td class="${side(i + 1)}">${cell}</td>`)}</tr>\n`,
  );
  return markup`<div class="scroller" tabindex="0"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`;
}

export function facts(rows: [label: string, value: Content][]): Markup {
  return markup`<dl>${rows.map(([label, value]) => markup`<div><dt>${label}</dt><dd>${value}</dd></div>`)}</dl>`;
}

export function list(items: Content[]): Markup {
  return markup`<ul>${items.map((item) => markup`<li>${item}</li>`)}</ul>`;
}

export function figures(value: number, digits = 0): string {
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return value.toLocaleString('en', options).replace('-', '−');
}
