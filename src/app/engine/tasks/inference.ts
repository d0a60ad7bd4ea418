import { InputError } from '../../../base/errors';
import { imageInput } from '../../../data/images';
import { thumbnailOf, type Thumbnail } from '../../../data/images/thumbnail';
import type { DataOptions } from '../../../data/options';
import { tokenIdsName } from '../../../data/padding';
import { loadTokenizer } from '../../../data/text/tokenizer';
import type { Recipe } from '../../../recipe/recipe';
import { findChanges, type Change, type Changes } from '../../../studies/inference/changes';
import { generate, type Writing, type Written } from '../../../studies/inference/generate';
import { layerPicture, type LayerPicture } from '../../../studies/inference/layer-picture';
import { numbersOf, type Pair } from '../../../studies/inference/sessions';
import { bytesOfRun } from '../blobs';
import type { TaskContext } from '../engine';

export interface Texts {
  prompt: string;
  /** What both models wrote before they parted, and how many tokens that is. */
  shared: string;
  agreed: number;
  own: Pair<string>;
  tokens: number;
}

export type ShownChange = Omit<Change, 'inputs'> & { picture: Thumbnail | null; text: string | null };
export type ShownChanges = Omit<Changes, 'listed'> & { listed: ShownChange[] };

function textsOf({ prompt, float, quantized }: Written, decode: (ids: number[]) => string): Texts {
  const parting = float.findIndex((token, at) => token !== quantized[at]);
  const agreed = parting < 0 ? float.length : parting;
  // A token's text can depend on those before it, so each part is cut from the whole.
  const after = (before: number[], tokens: number[]): string =>
    decode([...before, ...tokens]).slice(decode(before).length);
  const common = [...prompt, ...float.slice(0, agreed)];
  return {
    prompt: decode(prompt),
    shared: after(prompt, float.slice(0, agreed)),
    agreed,
    own: { float: after(common, float.slice(agreed)), quantized: after(common, quantized.slice(agreed)) },
    tokens: float.length,
  };
}

/** Without a tokenizer the tokens are shown as numbers. */
export async function write(
  { project, job }: TaskContext,
  file: Blob,
  prompt: string,
  { asChat, ...writing }: Omit<Writing, 'prompt'> & { asChat?: boolean },
  listener: (texts: Texts) => void,
): Promise<Texts> {
  const { model, calibration, evaluation } = project.parts;
  const codec = model.tokenizer || prompt ? await loadTokenizer(model, 'the prompt') : null;
  const decode = codec?.decode ?? ((ids: number[]): string => ids.join(' '));
  if (asChat && prompt && !codec?.chat) throw new InputError(`${model.name} has no chat template`);
  const encode =
    (asChat && codec?.chat?.bind(null, [{ role: 'user', content: prompt }], true)) || codec?.encode.bind(null, prompt);
  const request = { ...writing, prompt: encode && prompt ? encode() : null };
  const onStep = (written: Written): void => listener(textsOf(written, decode));
  return textsOf(
    await generate(project.parts, await bytesOfRun(file), evaluation ?? calibration, request, job, onStep),
    decode,
  );
}

export async function changes({ project, job }: TaskContext, file: Blob, options: DataOptions): Promise<ShownChanges> {
  const { model, calibration, evaluation } = project.parts;
  const found = await findChanges(project.parts, await bytesOfRun(file), evaluation ?? calibration, job);
  const image = imageInput(model);
  const codec = model.tokenizer ? await loadTokenizer(model, 'the samples') : null;
  const listed = found.listed.map(({ inputs, ...change }): ShownChange => {
    const ids = tokenIdsName(inputs);
    // A row of features may happen to have a square number of columns.
    const drawn = image && (options.imageSize || inputs[image.name].dims.length === 4);
    return {
      ...change,
      picture: drawn ? thumbnailOf(inputs[image.name], model, options) : null,
      text: codec && ids !== undefined ? codec.decode([...numbersOf(inputs[ids])]) : null,
    };
  });
  return { ...found, listed };
}

export function layer({ project, job }: TaskContext, recipe: Recipe, name: string): Promise<LayerPicture> {
  return layerPicture(project, recipe, name, job);
}
