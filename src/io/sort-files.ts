/** Sorts whatever was dropped into the model's files, samples, and the rest. */
import { InputError } from '../base/errors';
import type { SourceFile } from '../base/files';
import { baseName, folderOf } from '../base/paths';
import { externalLocations } from '../onnx/external-data';
import { readModel } from '../onnx/read';
import { sniff, type Content } from './sniff';
import * as names from './names';

export { assignData } from './assign';

type Sniffed = Content & { file: SourceFile };

/** What the other files of a drop say about one of them. */
interface Company {
  alone: boolean;
  /** The base names of the ONNX files' external data. */
  external: Set<string>;
  models: Sniffed[];
  hasImages: boolean;
}

async function externalNames(file: SourceFile): Promise<string[]> {
  return externalLocations(await readModel(file), file.name).map(baseName);
}

function placeOf(entry: Sniffed, { alone, external, models, hasImages }: Company): 'model' | 'data' | 'ignored' {
  const { file, kind } = entry;
  const name = baseName(file.name);
  const refuse = (otherwise: string): never => {
    throw new InputError(`${file.name}: ${entry.kind === 'wrong' ? entry.cause : otherwise}`);
  };
  if (kind === 'onnx' || kind === 'safetensors') return 'model';
  if (kind !== 'wrong' && external.has(name)) return 'model';
  if (kind === 'samples') return 'data';
  if (kind === 'text' && names.SETTINGS_NAME.test(name)) return 'model';

  const beside = models.filter((model) => file.name.startsWith(folderOf(model.file)));
  if (kind === 'image') {
    // Beside a language model's weights, pictures belong to its README.
    return beside.some((model) => model.kind === 'safetensors' && folderOf(model.file)) ? 'ignored' : 'data';
  }
  const needed = external.has(name) || names.MODEL_NAME.test(name);
  const likeData = names.DATA_NAME.test(name) || names.COMMON_IMAGE_NAME.test(name);
  if (!alone && !needed) {
    if (names.PAPERS_NAME.test(name) || (hasImages && names.CLASS_LIST_NAME.test(name))) return 'ignored';
    if (beside.length > 0 && names.OTHER_WEIGHTS_NAME.test(name) && !/^(calib|eval)/i.test(name)) return 'ignored';
    const stray = folderOf(file) !== '' && !likeData && !names.OTHER_WEIGHTS_NAME.test(name);
    if (stray && (beside.length > 0 || hasImages)) return 'ignored';
  }
  if (kind === 'wrong') return refuse('');
  if (kind === 'text') return needed ? refuse('text, not a model') : 'data';
  // The readers of tables, text and images know more encodings and formats, and name the fault better.
  if (likeData) return /\.(np[yz]|zip)$/i.test(name) ? refuse('not the array or archive that its name says') : 'data';
  // External data has no signature: without its model, any unknown file may be some.
  if (needed || models.length === 0) return 'model';
  return refuse('neither a part of the model nor data (NumPy, a table, text or images)');
}

/** Goes by content, and for text by name. Throws for a file that was meant to be used and cannot be. */
export async function sortFiles(
  files: SourceFile[],
): Promise<{ model: SourceFile[]; data: SourceFile[]; ignored: string[] }> {
  const alone = files.length === 1;
  const entries: Sniffed[] = [];
  for (const file of files) {
    if (alone || !names.LITTER_PATH.test(file.name)) entries.push({ file, ...(await sniff(file)) });
  }
  const models = entries.filter(({ kind }) => kind === 'onnx' || kind === 'safetensors');
  const external = new Set<string>();
  // A graph is read only when some file could be its external data.
  if (entries.some(({ kind }) => !['onnx', 'safetensors', 'samples'].includes(kind))) {
    for (const { file } of models.filter(({ kind }) => kind === 'onnx')) {
      for (const name of await externalNames(file)) external.add(name);
    }
  }
  const company = { alone, external, models, hasImages: entries.some(({ kind }) => kind === 'image') };
  const places = { model: [] as SourceFile[], data: [] as SourceFile[], ignored: [] as SourceFile[] };
  for (const entry of entries) places[placeOf(entry, company)].push(entry.file);
  return { ...places, ignored: places.ignored.map(({ name }) => name) };
}
