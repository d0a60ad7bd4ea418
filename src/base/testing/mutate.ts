/** Seeded damage to files, and the rule that every reader is held to. */
import { expect } from 'vitest';
import { InputError } from '../errors';
import { seededRandom, type Random } from '../random';

/** The seeds are small files, so no reader has a reason to take this much for one. */
const MAX_CASE_BYTES = 2 ** 29;
/** What the engine says of a crash, and what a message shows of a value that was never checked. */
const CRASH = /Cannot (read|convert|mix)|is not (a function|iterable)|Invalid (typed )?array|call stack|"undefined"/;

const EXTREMES = [0, 1, -1, 2, 3, 127, 128, 255, 256, 65535, 65536, 1e6, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1, 2 ** 53];
const NUMERALS = [...EXTREMES.map(String), '-0', '0.5', '1e308', '1e999', '1e-999', '9'.repeat(400), 'NaN', ''];
const MARKS = [...'"\',;|\t\n\r \0\x1b\\{}[]():#=.-eé€\uFEFF\u2028', '\n\n', '""', 'null', 'true'];

/** Names that do harm where they are taken for a property, a path, a formula, markup or an escape code. */
export const HOSTILE_NAMES = [
  '__proto__',
  'constructor',
  'toString',
  'length',
  '',
  '../outside',
  '/outside',
  '=1+1',
  'a,"b"\nc',
  '\x1b[2J\x9b2J\u202e',
  '<img src=x>',
];

export function below(count: number, random: Random): number {
  return Math.floor(random() * count);
}

export function pick<Item>(items: readonly Item[], random: Random): Item {
  return items[below(items.length, random)];
}

/** Mostly one change, which is the likeliest to get past a reader's first checks. */
function repeated<Value>(value: Value, change: (value: Value) => Value, random: Random): Value {
  const changed = change(value);
  return random() < 0.35 ? repeated(changed, change, random) : changed;
}

/** Truncates, drops a stretch, or copies one to another place. */
function splice<Item>(items: Item[], random: Random): Item[] {
  const [from, at] = [below(items.length, random), below(items.length, random)];
  const to = from + 1 + below(pick([4, 64, items.length], random), random);
  return pick(
    [
      () => items.slice(0, from),
      () => [...items.slice(0, from), ...items.slice(to)],
      () => [...items.slice(0, at), ...items.slice(from, to), ...items.slice(at)],
    ],
    random,
  )();
}

/** A copy with flipped bits, splices, or extreme integers of any width and byte order. */
export function mutateBytes(bytes: Uint8Array, random: Random): Uint8Array<ArrayBuffer> {
  const change = (old: number[]): number[] => {
    const kind = random();
    if (kind < 0.25 || old.length === 0) return splice(old, random);
    // Headers and directories lie at the ends.
    const near = below(Math.min(old.length, 128), random);
    const at = pick([near, old.length - 1 - near, below(old.length, random)], random);
    if (kind < 0.6) return old.with(at, old[at] ^ (1 << below(8, random)));
    const field = [...new Uint8Array(BigInt64Array.of(BigInt(pick(EXTREMES, random))).buffer)];
    field.length = pick([1, 2, 4, 8], random);
    if (random() < 0.5) field.reverse();
    return old.map((byte, i) => field[i - at] ?? byte);
  };
  return Uint8Array.from(repeated([...bytes], change, random));
}

/** A copy with splices, stray punctuation, hostile names, or extreme numbers in place of its own. */
export function mutateText(text: string, random: Random): string {
  const change = (old: string): string => {
    const kind = random();
    const words = [...old.matchAll(kind < 0.35 ? /\d+(\.\d+)?/g : /[a-z_]+/gi)];
    if (kind < 0.5 && words.length > 0) {
      const { index, 0: word } = pick(words, random);
      return (
        old.slice(0, index) + pick(kind < 0.35 ? NUMERALS : HOSTILE_NAMES, random) + old.slice(index + word.length)
      );
    }
    if (kind < 0.7) return splice([...old], random).join('');
    const at = below(old.length, random);
    const marks = pick(MARKS, random).repeat(pick([1, 1, 1, 1, 2, 500], random));
    return old.slice(0, at) + marks + old.slice(at + below(2, random));
  };
  return repeated(text, change, random);
}

type Holder = Record<string, unknown>;
type Slot = [holder: Holder, key: string];

function isHolder(value: unknown): value is Holder {
  return typeof value === 'object' && value !== null && !ArrayBuffer.isView(value);
}

/** Copies keep their prototypes, where decoded messages have their defaults. */
function copyOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyOf);
  if (!isHolder(value)) return value;
  const copy = Object.create(Object.getPrototypeOf(value)) as Holder;
  for (const [key, inner] of Object.entries(value)) put(copy, key, copyOf(inner));
  return copy;
}

function put(holder: Holder, key: string, value: unknown): void {
  Object.defineProperty(holder, key, { value, enumerable: true, writable: true, configurable: true });
}

function slotsIn(holder: Holder): Slot[] {
  return Object.entries(holder)
    .filter(([key]) => !key.startsWith('$'))
    .flatMap(([key, value]): Slot[] => [[holder, key], ...(isHolder(value) ? slotsIn(value) : [])]);
}

/** Another value of the same type. `others` are the values elsewhere in the tree, so that references get crossed. */
function sibling(value: unknown, others: unknown[], random: Random): unknown {
  if (value instanceof Uint8Array) return mutateBytes(value, random);
  if (Array.isArray(value)) return splice(value, random).map(copyOf);
  if (typeof value === 'boolean') return !value;
  const alike = others.filter((other) => typeof other === typeof value);
  if (typeof value === 'string') return pick(random() < 0.7 ? alike : HOSTILE_NAMES, random);
  if (typeof value !== 'number' && typeof value !== 'bigint') return value;
  const near = [Number(value) + 1, Number(value) - 1, -Number(value), Number(pick(alike, random)), below(27, random)];
  const number = pick(random() < 0.5 ? near : EXTREMES, random);
  return typeof value === 'bigint' ? BigInt.asIntN(64, BigInt(Math.trunc(number) || 0)) : number;
}

function mutateTree(tree: unknown, keepTypes: boolean, random: Random): unknown {
  const change = (root: Holder): Holder => {
    const slots = slotsIn(root);
    const others = slots.map(([holder, key]) => holder[key]);
    const [holder, key] = pick(slots, random);
    const value = holder[key];
    const isField = holder !== root && !Array.isArray(holder);
    const kind = random();
    if (isField && (keepTypes ? isHolder(value) && !Array.isArray(value) : kind < 0.2)) {
      Reflect.deleteProperty(holder, key);
      if (!keepTypes && kind < 0.1) put(holder, pick(HOSTILE_NAMES, random), value);
    } else if (keepTypes || kind < 0.75) put(holder, key, sibling(value, others, random));
    else
      put(holder, key, copyOf(pick([null, true, 0.5, 1e308, 'text', [], {}, [value], pick(others, random)], random)));
    return root;
  };
  return repeated<Holder>({ tree: copyOf(tree) }, change, random).tree;
}

/** A copy of a JSON value with fields dropped, renamed, retyped, crossed or made extreme. */
export function mutateValue(value: unknown, random: Random): unknown {
  return mutateTree(value, false, random);
}

/** The same, but every field keeps its type, so that a decoded message can be encoded again. */
export function mutateMessage<Message>(message: Message, random: Random): Message {
  return mutateTree(message, true, random) as Message;
}

/** A JSON file of `value`: mostly valid JSON with the wrong contents, sometimes damaged text or bytes. */
export function mutateJson(value: unknown, random: Random): Uint8Array<ArrayBuffer> {
  const encode = (text: string): Uint8Array<ArrayBuffer> => new TextEncoder().encode(text);
  const kind = random();
  if (kind < 0.1) return mutateBytes(encode(JSON.stringify(value)), random);
  if (kind < 0.3) return encode(mutateText(JSON.stringify(value), random));
  const text = JSON.stringify(mutateValue(value, random));
  // Too deep for any code that walks it by recursion.
  const nested = (): string => `${'['.repeat(20_000)}${']'.repeat(20_000)}`;
  return encode(text.replace(/(?<=[:,[])(null|\[\])(?=[,\]}])/g, (old) => (random() < 0.05 ? nested() : old)));
}

export interface Campaign {
  /** The cases of an ordinary run. `TIGHTBIT_FUZZ` multiplies them, and `TIGHTBIT_FUZZ_SEED` picks one to run alone. */
  cases: number;
  /** What every refusal must match: the name of a file. */
  names: RegExp;
  /** Refusals that may quote the crash of a library, on a file that is the library's to read. */
  quoting?: RegExp;
  /** Makes a damaged file and reads it. */
  read: (random: Random) => unknown;
}

function faultIn(error: unknown, { names, quoting }: Campaign): string | null {
  if (!(error instanceof InputError)) return error instanceof Error ? (error.stack ?? error.message) : String(error);
  if (CRASH.test(error.message) && !quoting?.test(error.message)) return `a crash in a refusal: ${error.message}`;
  return names.test(error.message) ? null : `a refusal that names no file: ${error.message}`;
}

/** Fails unless each case gives a result or an InputError, in bounded memory, and both outcomes occur. */
export async function fuzz(campaign: Campaign): Promise<void> {
  const { cases, read } = campaign;
  const { TIGHTBIT_FUZZ: factor = '1', TIGHTBIT_FUZZ_SEED: only } = process.env;
  const seeds = only ? [Number(only)] : Array.from({ length: Math.ceil(cases * Number(factor)) }, (_, seed) => seed);
  const faults = new Map<string, string>();
  let refused = 0;
  for (const seed of seeds) {
    const before = process.memoryUsage().arrayBuffers;
    let fault: string | null = null;
    try {
      await read(seededRandom(seed));
    } catch (error) {
      refused++;
      fault = faultIn(error, campaign);
    }
    const taken = process.memoryUsage().arrayBuffers - before;
    if (taken > MAX_CASE_BYTES) fault ??= `it took ${taken} bytes`;
    const lines = fault?.split('\n').slice(0, 4).join('\n').slice(0, 600);
    if (lines) faults.set(lines.replace(/\d+/g, ''), `seed ${seed}: ${lines}`);
  }
  expect([...faults.values()]).toEqual([]);
  if (only) return;
  expect(refused, 'refused cases').toBeGreaterThan(0);
  expect(refused, 'refused cases').toBeLessThan(seeds.length);
}
