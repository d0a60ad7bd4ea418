import { describe, expect, it } from 'vitest';
import { file, labelsOf, modelOf, prepare, SAVINGS, spec, valuesOf } from '../testing/prepare';

const model = modelOf([spec('x', ['n', 2])]);
const CLEAN = 'länge,mass,label\n1.5,-2,thé\n0.25,1200.5,café\n';
const semicolons = CLEAN.replaceAll(',', ';').replaceAll('.', ',');
const read = async (content, options = {}) =>
  (await prepare(model, [file('t.csv', content)], { split: false, ...options })).calibration;

describe('tables', () => {
  it.each([
    ['nothing odd', CLEAN],
    ...Object.entries(SAVINGS).map(([name, save]) => [name, save(CLEAN)]),
    ['a legacy code page', Buffer.from(CLEAN, 'latin1')],
    ['tabs', CLEAN.replaceAll(',', '\t')],
    ['semicolons and decimal commas', semicolons],
    ['grouped digits', semicolons.replace('1200', '1.200')],
    ['a sep= line', `sep=;\n${semicolons}`],
    ['blank rows', `\n${CLEAN.replaceAll('\n', '\n,,\n\n')}`],
    ['a title', `Export, May\n\n${semicolons}`],
    ['a padded title', `Export,,\n${CLEAN}`],
    ['a delimiter at each end of line', CLEAN.replaceAll('\n', ',\n')],
    ['no header', semicolons.replace(/.*\n/, '')],
    ['class numbers first', '1,1.5,-2\n0,0.25,1200.5'],
    ['spaces, and class numbers last', '1.5e+00 -2 1.0\n0.25  1200.5 0.0'],
    ["pandas' index and column numbers", ',0,1,label\n0,1.5,-2,1\n1,0.25,1200.5,0'],
    ['a column of remarks', 'a,b,class,remark\n1.5,-2,1,checked\n0.25,1200.5,0,'],
  ])('reads a table with %s', async (_, content) => {
    const data = await read(content);
    expect([valuesOf(data, 'x'), labelsOf(data)]).toEqual([
      [1.5, -2, 0.25, 1200.5],
      [1, 0],
    ]);
  });

  it.each([
    ['a;b\n1;2\n1,234;5', /line 3 holds "1,234".*--decimal/, { decimal: 'comma' }, [1, 2, Math.fround(1.234), 5]],
    ['a;b\n1.234;5', /line 2 holds "1.234".*--decimal/, { decimal: 'comma' }, [1234, 5]],
    ['1,7,2\n0,8,1', /line 1 .*column 1 \("1"\) or 3 \("2"\).*--label-column/, { labelColumn: '3' }, [1, 7, 0, 8]],
    ['age,2020\n3,4', /line 1 .*"age" among numbers.*--header/, { header: true }, [3, 4]],
  ])('asks about %j, and takes the answer', async (content, question, answer, values) => {
    await expect(read(content)).rejects.toThrow(question);
    expect(valuesOf(await read(content, answer), 'x')).toEqual(values);
  });

  it.each([
    ['a,b\n\n1,2\n3,NaN', 't.csv: line 4, column 2 ("b") holds "NaN"'],
    ['1,2\n3,4\n5\n6,7', 'line 3 ("5") has 1 cell where'],
    ['1,2\n3,4\n"5,6', 'line 3 has a quotation mark'],
    ['5,6,7,8,9', 'has shape [1, 5], but input "x" takes [n, 2]'],
    ['a,b\n', 'no rows follow'],
    [Buffer.concat([Buffer.from(CLEAN), Buffer.from('1,2,th\xe9', 'latin1')]), /line 4 .* not valid utf-8/],
  ])('refuses a bad table (%#)', async (content, message) => {
    await expect(read(content)).rejects.toThrow(message);
  });

  it('numbers classes over both files, and refuses columns that moved', async () => {
    const both = (second) => prepare(model, [file('a.csv', CLEAN), file('b.csv', second)]);
    expect(labelsOf((await both('länge,mass,label\n1,2,thé')).evaluation)).toEqual([1]);
    await expect(both('mass,länge,label\n1,2,thé')).rejects.toThrow('b.csv: column "mass" is not where a.csv has it');
  });

  it('makes images of rows of pixels', async () => {
    const rows = [2, 1].map((label) => [label, ...Array(63).fill(255), 0].join()).join('\n');
    const images = modelOf([spec('x', ['n', 1, 8, 8])]);
    const { calibration } = await prepare(images, [file('t.csv', rows)], { split: false, pixelScale: 1 / 255 });
    expect(labelsOf(calibration)).toEqual([2, 1]);
    expect(valuesOf(calibration, 'x').slice(62, 65)).toEqual([1, 0, 1]);
  });
});

describe('labels that are words', () => {
  const model = modelOf([spec('x', ['n', 2])]);
  const read = async (...rows) =>
    (await prepare(model, [file('t.csv', rows.join('\n'))], { split: false })).calibration;

  it('takes a label in another case for the same one, and says so', async () => {
    const data = await read('a,b,tree', '1,2,red oak', '3,4,Red oak', '5,6,ash', '7,8,red oak', '9,9,yew');
    expect(labelsOf(data)).toEqual([1, 1, 0, 1, 2]);
    expect(data.notes.join()).toContain('"Red oak" counts as "red oak"');
  });

  it('names the rarest labels when there are more than classes', async () => {
    const rows = ['oak', 'ash', 'yew', 'oak', 'ash', 'yew', 'oka'].map((tree) => `1,2,${tree}`);
    await expect(read('a,b,tree', ...rows)).rejects.toThrow(
      'has 4 different labels, but the model has 3 classes; the rarest: "oka" (1 row)',
    );
  });

  it.each([
    [
      ['oak', 'ash', 'yew', 'oak'],
      [1, 0, 2, 1],
    ],
    [
      [2, 0, 1, 2],
      [2, 0, 1, 2],
    ],
  ])('finds %j beside a column of remarks', async (labels, classes) => {
    const data = await read('a,b,remark,tree', ...labels.map((label, i) => `1.5,2,seen on day ${i},${label}`));
    expect([labelsOf(data), valuesOf(data, 'x').slice(0, 2)]).toEqual([classes, [1.5, 2]]);
  });

  it.each([
    [['$327.16,2,oak', '$1.50,4,ash'], 'line 2, column 1 ("a") holds "$327.16"; remove the $'],
    [['1,2,oak', '3,12 %,ash'], 'line 3, column 2 ("b") holds "12 %"; remove the %'],
  ])('blames a sign on its own column (%#)', async (rows, message) => {
    await expect(read('a,b,tree', ...rows)).rejects.toThrow(message);
  });
});
