/** Where `quantize` puts an export: a file with any external data beside it, or a folder. */
import { existsSync, mkdirSync, readdirSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, sep } from 'node:path';
import { InputError } from '../base/errors';
import { FORMAT_INFO, isOnnxFormat } from '../export/catalog';
import { FOLDER_FILES } from '../export/compressed/folder';
import { contentOf, externalDataName, type ExportFile } from '../export/files';
import { attempt, checkOutputs, writeOutputs } from '../io/node/files';
import type { ExportFormat } from '../recipe/export-formats';

type Output = Parameters<typeof writeOutputs>[0][number];

export interface Destination {
  /** Of the main file; a folder's files have fixed names. */
  name?: string;
  /** The paths to check before work starts. */
  claims: string[];
  /** Writes the export and the reports, all of them or none. */
  write: (files: ExportFile[], reports: Output[]) => void;
}

/** `prefix` is a folder with its separator, or empty. */
function placed(files: ExportFile[], prefix: string): Output[] {
  return files.map((file) => ({ path: prefix + file.name, content: contentOf(file) }));
}

/** Only a new or empty one: a loader would pick up whatever else lay in it, such as an old index of shards. */
function folderDestination(out: string): Destination {
  const folder = out.replace(/(?<=.)[/\\]+$/, '');
  const exists = existsSync(folder);
  if (exists && !attempt(out, () => statSync(folder).isDirectory() && readdirSync(folder).length === 0)) {
    throw new InputError(`${out}: already there; compressed-tensors needs a new or empty folder`);
  }
  return {
    claims: exists ? FOLDER_FILES.map((name) => folder + sep + name) : [folder],
    write: (files, reports) => {
      const outputs = [...placed(files, folder + sep), ...reports];
      const paths = outputs.map(({ path }) => path);
      if (!exists) attempt(out, () => mkdirSync(folder));
      const inner = files.flatMap(({ name }) => (name.includes('/') ? [folder + sep + name] : []));
      const made: (string | undefined)[] = exists ? [] : [folder];
      try {
        for (const path of inner) made.push(attempt(path, () => mkdirSync(dirname(path), { recursive: true })));
        checkOutputs(paths, []);
        writeOutputs(outputs);
      } catch (error) {
        for (const path of made) if (path) rmSync(path, { recursive: true, force: true });
        throw error;
      }
    },
  };
}

export function destinationOf(out: string, format: ExportFormat): Destination {
  const { kind, beside } = FORMAT_INFO[format];
  if (kind === 'folder') return folderDestination(out);
  if ((isOnnxFormat(format) ? /\.(npz|safetensors)$/i : /\.(onnx|safetensors)$/i).test(out)) {
    throw new InputError(`${out}: the format ${format} is no such file; change the name or --format`);
  }
  const name = basename(out);
  return {
    name,
    claims: [
      out,
      ...(kind === 'onnx' ? [externalDataName(out)] : []),
      ...(beside?.(name) ?? []).map((other) => out.slice(0, -name.length) + other),
    ],
    write: (files, reports) => writeOutputs([...placed(files, out.slice(0, -name.length)), ...reports]),
  };
}
