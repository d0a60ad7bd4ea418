import { z } from 'zod';
import { InputError } from '../base/errors';
import { JSON_OBJECT } from './folder';

/** A sound model that no architecture here builds. As an ONNX file it may still be opened. */
export class UnsupportedModel extends InputError {}

/** Checked access to `config.json`, or to an object inside it. A null counts as absent. */
export class Config {
  constructor(
    private readonly source: string,
    private readonly values: Record<string, unknown>,
    private readonly path = '',
  ) {}

  keys(): string[] {
    return Object.keys(this.values).filter((key) => this.has(key));
  }

  has(key: string): boolean {
    return this.values[key] !== undefined && this.values[key] !== null;
  }

  /** For the few options where null does not mean the default. */
  isNull(key: string): boolean {
    return this.values[key] === null;
  }

  fault(key: string, cause: string): InputError {
    const value = JSON.stringify(this.values[key]) ?? '';
    const shown = value && value.length <= 60 ? ` = ${value}` : '';
    return new InputError(`${this.source}: ${JSON.stringify(this.path + key)}${shown} ${cause}`);
  }

  unsupported(key: string, detail = ''): UnsupportedModel {
    return new UnsupportedModel(this.fault(key, `is not supported${detail}`).message);
  }

  read<T>(key: string, schema: z.ZodType<T>, expected: string, fallback?: T): T {
    const value = this.values[key] ?? fallback;
    if (value === undefined) throw this.fault(key, 'is missing');
    const parsed = schema.safeParse(value);
    if (!parsed.success) throw this.fault(key, `must be ${expected}`);
    return parsed.data;
  }

  count(key: string, fallback?: number): number {
    return this.read(key, z.int().positive(), 'a positive integer', fallback);
  }

  positive(key: string, fallback?: number): number {
    return this.read(key, z.number().positive(), 'a positive number', fallback);
  }

  flag(key: string, fallback: boolean): boolean {
    return this.read(key, z.boolean(), 'true or false', fallback);
  }

  /** The entry of `table` that the option names. */
  choice<T>(key: string, table: Record<string, T>, fallback?: string): T {
    const name = this.read(key, z.string(), 'a string', fallback);
    if (Object.hasOwn(table, name)) return table[name];
    throw this.unsupported(key, ` (only ${Object.keys(table).join(', ')})`);
  }

  section(key: string): Config {
    return new Config(this.source, this.read(key, JSON_OBJECT, 'an object', {}), `${this.path}${key}.`);
  }

  /** The size of one of `key`'s equal parts of `total`. */
  share(key: string, total: number, fallback?: number): number {
    const parts = this.count(key, fallback);
    if (total % parts !== 0) throw this.fault(key, `does not divide ${total}`);
    return total / parts;
  }

  /** Refuses an option unless it is absent or has one of the `harmless` values. */
  refuse(key: string, ...harmless: unknown[]): void {
    const value = JSON.stringify(this.values[key]);
    if (!this.has(key) || harmless.some((other) => JSON.stringify(other) === value)) return;
    throw this.unsupported(key);
  }
}
