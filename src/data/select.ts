import type { SourceFile } from '../base/files';
import { subJob, type Job } from '../base/job';
import { sizeOf, type Tensor } from '../base/tensor';
import type { Model } from '../model/types';
import type { ValueSpec } from '../onnx/types';
import { castFinite, sliceRows } from './arrays';
import { fitInput, shapeFits } from './batches';
import type { Fit } from './dataset';
import { mainInputs } from './fill';
import { imageInput, readImages, shapeImages } from './images';
import { nameOfSet } from './messages';
import { optionName, type DataOptions } from './options';
import { capsFor, limitSamples, ROW_CAPS, splitSamples, WINDOW_CAPS, type Caps } from './split';
import type { Parts, Samples } from './types';
import { tokenInput } from './vocabulary';

const IMAGE_OPTIONS = ['imageSize', 'layout', 'dataLayout', 'channelOrder', 'pixelScale', 'mean', 'deviation'] as const;
/** For the caps, an image of open size counts as this large. */
const OPEN_IMAGE_VALUES = 3 * 224 * 224;

/** Chooses the samples to use, and only then makes their pixels ready, which can multiply their size. */
export class Selector {
  private readonly image: ValueSpec | null;
  private readonly hasImageOptions: boolean;

  /** `firstRole` is 1 when the first set is for evaluation. */
  constructor(
    private readonly model: Model,
    private readonly options: DataOptions,
    private readonly firstRole: number,
  ) {
    this.image = imageInput(model);
    this.hasImageOptions = IMAGE_OPTIONS.some((key) => options[key] !== null);
  }

  /** A vector of 64 or 100 features has a flattened image's shape; only the user can say that its rows are images. */
  get rowsArePixels(): boolean {
    return this.image !== null && (this.hasImageOptions || this.image.dims?.length !== 2);
  }

  /** Fits an array to its input, but only checks one that `select` will shape. */
  readonly fit: Fit = (array, input, source) => {
    if (!this.needsShaping(array)) return fitInput(array, input, source);
    try {
      shapeImages(sliceRows(array, 0, Math.min(1, array.dims[0])), this.model, this.options, source);
    } catch {
      // The whole array's refusal gives the shape that the user knows.
      shapeImages(array, this.model, this.options, source);
    }
    return castFinite(array, array.type, source);
  };

  /** Splits the only set, or caps each. With `keepWhole`, sets that fit the model as they are have no usual cap. */
  select({ parts, guessed }: Parts, keepWhole: boolean): Parts {
    const { model, image } = this;
    let { options } = this;
    const pixelsOf = (part: Samples): Tensor | null =>
      image && this.needsShaping(part.inputs[image.name]) ? part.inputs[image.name] : null;
    const found: DataOptions[] = [];
    const shaped = this.choose(parts, (part) => keepWhole && !pixelsOf(part)).map((part) => {
      const raw = pixelsOf(part);
      if (!image || !raw) return part;
      const { pixels, notes, resolved } = shapeImages(raw, model, options, part.name);
      found.push(resolved);
      // Two parts of one set must be treated alike.
      if (parts.length === 1) options = resolved;
      const said = parts.length === 1 && found.length > 1 ? [] : notes;
      const inputs = { [image.name]: fitInput(pixels, image, part.name) };
      return { ...part, inputs, notes: [...part.notes, ...said] };
    });
    const ofImages = Object.fromEntries(found.length > 0 ? IMAGE_OPTIONS.map((key) => [key, found[0][key]]) : []);
    if (found.length === 0) shaped[0].notes.push(...this.rawPixelNotes(shaped[0]));
    return { parts: shaped, guessed: { ...guessed, ...ofImages } };
  }

  /** Decodes no more image files than will be used. */
  async selectImages(sets: SourceFile[][], job: Job): Promise<Parts> {
    const { model } = this;
    let { options } = this;
    const caps = this.caps(null);
    const parts: Samples[] = [];
    for (const [i, files] of sets.entries()) {
      const limit = sets.length === 1 && options.split ? caps[0] + caps[1] : caps[this.firstRole + i];
      const share = subJob(job, i / sets.length, (i + 1) / sets.length);
      const { pixels, labels, notes, resolved } = await readImages(files, model, options, limit, share);
      options = resolved;
      const inputs = { [model.inputs[0].name]: pixels };
      parts.push({ name: nameOfSet(files), count: pixels.dims[0], inputs, labels, notes });
    }
    return { parts: this.choose(parts, () => true), guessed: options };
  }

  private choose(parts: Samples[], isKeptWhole: (part: Samples) => boolean): Samples[] {
    const { model, options } = this;
    if (parts.length === 1 && options.split) return splitSamples(parts[0], this.caps(parts[0]), model, options);
    const asked = [options.calibrationSamples, options.evaluationSamples];
    return parts.map((part, i) =>
      limitSamples(part, asked[i] ?? (isKeptWhole(part) ? Infinity : this.caps(part)[this.firstRole + i])),
    );
  }

  private caps(part: Samples | null): Caps {
    const { model, options } = this;
    const [input] = mainInputs(model);
    const dims = input.dims?.slice(1) ?? [];
    const given = part ? sizeOf(part.inputs[input.name].dims.slice(1)) : OPEN_IMAGE_VALUES;
    const open = this.image && options.imageSize ? 3 * sizeOf(options.imageSize) : given;
    const values = dims.every((dim) => typeof dim === 'number') ? sizeOf(dims) : open;
    return capsFor(model, options, tokenInput(model) ? WINDOW_CAPS : ROW_CAPS, values);
  }

  private needsShaping(array: Tensor): boolean {
    if (!this.image || array.dims.length < 2) return false;
    return this.hasImageOptions || (!shapeFits(array, this.image) && (array.dims.length > 2 || this.rowsArePixels));
  }

  /** Values that have the input's own shape are not scaled, which is seldom right for bytes. */
  private rawPixelNotes({ name, inputs }: Samples): string[] {
    const tensor = this.image && inputs[this.image.name];
    if (tensor?.type !== 'float32' || !tensor.data.includes(255)) return [];
    if (!tensor.data.every((value) => Number.isInteger(value) && value >= 0 && value <= 255)) return [];
    return [`${name}: the values run up to 255 and are used as they are; ${optionName('pixelScale')} scales them.`];
  }
}
