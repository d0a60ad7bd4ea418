import { describe, expect, test } from 'vitest';
import { writeNpy, writeNpz } from '../base/numpy';
import { floatTensor } from '../base/tensor';
import { zipOf } from '../base/testing/zip';
import { readNpy } from './npy';
import { readNpz } from './npz';
import { parseNumber } from './tables/numbers';
import { MAX_COLUMNS, MAX_ROW_CHARACTERS, scanRows } from './tables/rows';
import { file, modelOf, prepare, spec } from './testing/prepare';
import { listZip } from './zip';

const ROWS = floatTensor(Float32Array.of(1, 2, 3, 4), [2, 2]);
const FEATURES = modelOf([spec('x', ['n', 2])]);

describe('.npy headers', () => {
  const npy = (descr, shape) => {
    const text = Buffer.from(`{'descr': ${descr}, 'fortran_order': True, 'shape': ${shape}}`);
    return Buffer.concat([
      Buffer.from('\x93NUMPY\x02\0', 'latin1'),
      Buffer.from(Uint32Array.of(text.length).buffer),
      text,
    ]);
  };
  test.each(
    [
      ["'<f4'", '(1000000, 1000000)', 'truncated: shape'],
      ["'<f4'", `(0, ${2 ** 50})`, 'no array can have the shape'],
      ["'<f4'", `(${'1,'.repeat(65)})`, 'no array can have the shape'],
      ["'<f4'", `${'('.repeat(2e4)}${')'.repeat(2e4)}`, "the array's header is damaged"],
      [`${'['.repeat(2e4)}${']'.repeat(2e4)}`, '()', 'holds records'],
      ["'<f4'", `(0,)${' '.repeat(2 ** 16)}`, "the array's header is over 64 KiB"],
    ].map((row) => row.toReversed()),
  )('%s (%#)', (cause, shape, descr) => {
    expect(() => readNpy(npy(descr, shape), 'd.npy')).toThrow(`d.npy: ${cause}`);
  });
});

describe('archives', async () => {
  const [UNPACKED, PACKED] = [24, 20];
  /** Changes a size in the directory's first entry. */
  const stating = (zip, field, size) => {
    const bytes = Buffer.from(zip);
    bytes.writeUInt32LE(size, bytes.indexOf('PK\x01\x02') + field);
    return bytes;
  };
  const zeros = await zipOf({ 'x.npy': writeNpy(floatTensor(new Float32Array(2 ** 16), [2 ** 16])) });

  test('a changed value does not go unnoticed', async () => {
    const bytes = Buffer.from(await zipOf({ 'x.npy': writeNpy(ROWS) }, 0));
    bytes[bytes.indexOf('PK\x01\x02') - 2] ^= 1;
    await expect(readNpz(file('d.npz', bytes))).rejects.toThrow('d.npz: x.npy: cannot be unpacked');
  });

  test.each([
    ['inflates beyond its stated size', UNPACKED, 200, 'x.npy: cannot be unpacked'],
    ['states more than deflate can give', UNPACKED, 2 ** 26, 'false sizes'],
    ['is larger than its archive', PACKED, 2 ** 20, 'truncated or damaged'],
  ])('a member that %s is refused', async (_, field, size, cause) => {
    await expect(readNpz(file('d.npz', stating(zeros, field, size)))).rejects.toThrow(cause);
  });

  test('a zip bomb of images is refused from its directory', async () => {
    const bytes = stating(await zipOf({ 'a.png': new Uint8Array(9) }), UNPACKED, 2 ** 28);
    await expect(prepare(modelOf([spec('x', ['n', 1, 2, 2])]), [file('i.zip', bytes)])).rejects.toThrow('zip bomb');
  });

  test('arrays of over 2 GiB, and an image of over 256 MiB, are not unpacked', async () => {
    const large = async (name, size) => stating(await zipOf({ [name]: new Uint8Array(11e6) }, 0), UNPACKED, size);
    await expect(readNpz(file('d.npz', await large('x.npy', 2 ** 31 + 1)))).rejects.toThrow(
      'd.npz: unpacks to over 2 GiB',
    );
    const images = file('i.zip', await large('a.png', 2 ** 28 + 1));
    await expect(prepare(modelOf([spec('x', ['n', 1, 2, 2])]), [images])).rejects.toThrow('limit of 256 MiB');
  });

  test('the number of members has a limit', async () => {
    const zip = file('d.npz', await writeNpz({ a: ROWS, b: ROWS }));
    expect(await listZip(zip, 2)).toHaveLength(2);
    await expect(listZip(zip, 1)).rejects.toThrow('d.npz: the archive has more than 1 members');
  });

  test('an archive that states too many members is refused before any is listed', async () => {
    const end = Buffer.alloc(98);
    end.writeUInt32LE(0x06064b50, 0);
    end.writeBigUInt64LE(250_001n, 32);
    end.writeUInt32LE(0x06054b50, 76);
    await expect(listZip(file('d.zip', end))).rejects.toThrow('d.zip: the archive has more than 250,000 members');
  });

  test("an array's name is never a path", async () => {
    const arrays = { '/block/Add_output_0': ROWS, '../x': ROWS };
    expect(await readNpz(file('d.npz', await writeNpz(arrays)))).toEqual(arrays);
  });
});

describe('tables', () => {
  test('rows go on across the parts that the parser sees, even inside quotation marks', () => {
    const cell = `${'a'.repeat(MAX_ROW_CHARACTERS / 4)}\n,b`;
    const line = `1,"${cell}"\n`;
    const rows = [];
    scanRows(line.repeat(5), ',', ({ cells, offset, fault }) => void rows.push([cells[1] === cell, offset, fault]));
    expect(rows).toEqual([0, 1, 2, 3, 4].map((i) => [true, i * line.length, null]));
  });

  test.each([
    ['has more than 1,048,576 cells', () => ','.repeat(MAX_COLUMNS)],
    ['starts a row of over 16,777,216 characters', () => '1'.repeat(MAX_ROW_CHARACTERS + 1)],
  ])('a line that %s is refused', async (cause, line) => {
    const table = file('d.csv', `1,2\n3,4\n${line()}`);
    await expect(prepare(FEATURES, [table], { delimiter: ',' })).rejects.toThrow(
      new RegExp(`^d.csv: line 3 ${cause}$`),
    );
  });

  test('a million digits before a letter are no number', () => {
    expect(parseNumber(`${'1'.repeat(1e6)}x`, 'point')).toBeNaN();
  });
});

describe('text', () => {
  const sound = {
    added_tokens: [],
    normalizer: null,
    decoder: null,
    post_processor: null,
    pre_tokenizer: { type: 'WhitespaceSplit' },
    model: { type: 'WordPiece', unk_token: 'a', continuing_subword_prefix: '##', vocab: { a: 0 } },
  };
  const read = (data, changes = {}, config = '{}') => {
    const definition = file('tokenizer.json', JSON.stringify({ ...sound, ...changes }));
    const tokenizer = { definition, config: file('tokenizer_config.json', config) };
    return prepare(modelOf([spec('ids', ['n', 's'], 'int64')], { rows: 4, tokenizer }), [data]);
  };
  const deep = `${'['.repeat(2e4)}${']'.repeat(2e4)}`;
  const text = file('d.txt', 'a a a');

  test.each(['d.json', 'd.jsonl'])('deep nesting in %s is refused', async (name) => {
    await expect(read(file(name, deep))).rejects.toThrow(`${name}: its JSON is nested more than 64`);
  });

  test('JSON that ends in a million spaces and a stray letter is refused', async () => {
    await expect(read(file('d.json', `["a",]${' '.repeat(1e6)}x`))).rejects.toThrow(/^d\.json: .*not valid JSON/);
  });

  test.each([
    [{ model: { ...sound.model, vocab: { a: 0.5 } } }, 'it gives a token that has no number'],
    [{ model: { ...sound.model, vocab: { a: -1 } } }, 'it gives a token that has no number'],
    [{ model: { ...sound.model, vocab: {} } }, 'it gives a token that has no number'],
    [{ added_tokens: [null] }, '"added_tokens.0" is missing or not valid'],
    [{ normalizer: { type: 'Replace', pattern: '\x1b[2J' } }, '"normalizer.pattern" is missing or not valid'],
    [{ pre_tokenizer: { type: 'Split', pattern: { String: ' ' }, behavior: 1 } }, 'one of its steps fails'],
  ])('a damaged tokenizer is named (%#)', async (changes, cause) => {
    await expect(read(text, changes)).rejects.toThrow(`tokenizer.json: not a tokenizer that can be used (${cause}`);
  });

  test("a fault in the tokenizer's configuration is blamed on that file", async () => {
    await expect(read(text, {}, '{')).rejects.toThrow(/^tokenizer_config\.json: not a JSON object/);
  });
});

test('an input that a model declares too large is not filled in', async () => {
  const model = modelOf([spec('x', ['n', 2]), spec('attention_mask', ['n', 2 ** 31], 'int64')]);
  await expect(prepare(model, [file('d.npy', writeNpy(ROWS))])).rejects.toThrow(
    /^m\.onnx: input "attention_mask".*too large/,
  );
});
