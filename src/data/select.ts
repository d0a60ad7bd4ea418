import { InputError } from '../base/errors';
import type { SourceFile } from '../base/files';
import { subJob, type Job } from '../base/job';
import { sizeOf, type Tensor } from '../base/tensor';
import type { Model } from '../model/types';
import type { ValueSpec } from '../onnx/types';
import { castFinite, sliceRows } from './arrays';
import { fitInput, shapeFits, toDataset } from './batches';
import type { Fit } from './dataset';
import { fixedBatch, mainInputs } from './fill';
import { imageInput, readImages, shapeImages } from './images';
import { nameOfSet } from './messages';
import { optionName, type DataOptions } from './options';
import { capsFor, drawSplit, drawUpTo, pickSamples, ROW_CAPS, WINDOW_CAPS, type Caps, type Draw } from './split';
import type { Dataset, Parts, Samples } from './types';
import { tokenInput } from './vocabulary';

const IMAGE_OPTIONS = [
  'imageSize',
  'resize',
  'interpolation',
  'layout',
  'dataLayout',
  'channelOrder',
  'pixelScale',
  'mean',
  'deviation',
] as const;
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
  select({ parts, guessed, classes }: Parts, keepWhole: boolean): Parts {
    const ready = this.shaped(
      this.choose(parts, (part) => keepWhole && !this.pixelsOf(part)),
      parts.length === 1,
    );
    return { parts: ready.parts, guessed: { ...guessed, ...ready.guessed }, classes };
  }

  private pixelsOf({ inputs }: Samples): Tensor | null {
    return this.image && this.needsShaping(inputs[this.image.name]) ? inputs[this.image.name] : null;
  }

  private shaped(parts: Samples[], areOneSet: boolean): Parts {
    const { model, image } = this;
    let { options } = this;
    const found: DataOptions[] = [];
    const shaped = parts.map((part) => {
      const raw = this.pixelsOf(part);
      if (!image || !raw) return part;
      const { pixels, notes, resolved } = shapeImages(raw, model, options, part.name);
      found.push(resolved);
      // Two parts of one set must be treated alike.
      if (areOneSet) options = resolved;
      const said = areOneSet && found.length > 1 ? [] : notes;
      const inputs = { [image.name]: fitInput(pixels, image, part.name) };
      return { ...part, inputs, notes: [...part.notes, ...said] };
    });
    const ofImages = Object.fromEntries(found.length > 0 ? IMAGE_OPTIONS.map((key) => [key, found[0][key]]) : []);
    if (found.length === 0) shaped[0].notes.push(...this.rawPixelNotes(shaped[0]));
    return { parts: shaped, guessed: ofImages };
  }

  /** Decodes no more image files than will be used. */
  async selectImages(sets: SourceFile[][], job: Job): Promise<Parts> {
    const { model } = this;
    let { options } = this;
    const caps = this.caps(null);
    const parts: Samples[] = [];
    let names: string[] | undefined;
    for (const [i, files] of sets.entries()) {
      const limit = sets.length === 1 && options.split ? caps[0] + caps[1] : caps[this.firstRole + i];
      const share = subJob(job, i / sets.length, (i + 1) / sets.length);
      const { pixels, labels, classes, notes, resolved } = await readImages(files, model, options, limit, share);
      if (classes.some((name, index) => name !== String(index))) names = classes;
      options = resolved;
      const inputs = { [model.inputs[0].name]: pixels };
      parts.push({ name: nameOfSet(files), count: pixels.dims[0], inputs, labels, notes });
    }
    const used = IMAGE_OPTIONS.filter((key) => key !== 'dataLayout');
    return {
      parts: this.choose(parts, () => true),
      classes: names,
      guessed: Object.fromEntries(used.map((key) => [key, options[key]])),
    };
  }

  /** For sets whose files differ in shape: each piece is a file, and is run at its own shape. */
  selectPieces(sets: Samples[][]): Dataset[] {
    const wholes = sets.map((pieces) => ({ ...pieces[0], count: pieces.reduce((sum, { count }) => sum + count, 0) }));
    return this.draws(wholes, () => true).map(([set, { rows, notes }]) => {
      let start = 0;
      const drawn = sets[set].flatMap((piece) => {
        const own = rows.map((row) => row - start).filter((row) => row >= 0 && row < piece.count);
        start += piece.count;
        if (own.length < (fixedBatch(this.model) ?? 1)) return [];
        const [ready] = this.shaped([pickSamples(piece, { rows: own, notes })], false).parts;
        return toDataset(ready, this.model);
      });
      const { name } = wholes[set];
      if (drawn.length === 0) throw new InputError(`${name}: no file gives a whole batch of samples`);
      const count = drawn.reduce((sum, data) => sum + data.count, 0);
      return {
        name,
        count,
        batches: drawn.flatMap(({ batches }) => batches),
        notes: [...new Set(drawn.flatMap((data) => data.notes ?? []))],
      };
    });
  }

  private choose(parts: Samples[], isKeptWhole: (part: Samples) => boolean): Samples[] {
    return this.draws(parts, isKeptWhole).map(([set, draw]) => pickSamples(parts[set], draw));
  }

  private draws(parts: Samples[], isKeptWhole: (part: Samples) => boolean): [set: number, Draw][] {
    const { model, options } = this;
    if (parts.length === 1 && options.split) {
      return drawSplit(parts[0], this.caps(parts[0]), fixedBatch(model) ?? 1, options).map((draw) => [0, draw]);
    }
    const asked = [options.calibrationSamples, options.evaluationSamples];
    return parts.map((part, i) => [
      i,
      drawUpTo(part, asked[i] ?? (isKeptWhole(part) ? Infinity : this.caps(part)[this.firstRole + i])),
    ]);
  }

  private caps(part: Samples | null): Caps {
    const { model, options } = this;
    const [input] = mainInputs(model);
    const dims = input.dims?.slice(1) ?? [];
    const given = part ? sizeOf(part.inputs[input.name].dims.slice(1)) : OPEN_IMAGE_VALUES;
    const size = options.imageSize ?? model.preprocessing?.size;
    const open = this.image && size ? 3 * sizeOf(size) : given;
    const values = dims.every((dim) => typeof dim === 'number') ? sizeOf(dims) : open;
    return capsFor(model, options, tokenInput(model) ? WINDOW_CAPS : ROW_CAPS, values);
  }

  private needsShaping(array: Tensor): boolean {
    if (!this.image || array.dims.length < 2) return false;
    // Bytes are raw pixels, which a model that comes with its own preprocessing does not take.
    const areRaw = array.type === 'uint8' && this.model.preprocessing !== undefined;
    return (
      this.hasImageOptions || areRaw || (!shapeFits(array, this.image) && (array.dims.length > 2 || this.rowsArePixels))
    );
  }

  /** Values that have the input's own shape are not scaled, which is seldom right for bytes. */
  private rawPixelNotes({ name, inputs }: Samples): string[] {
    const tensor = this.image && inputs[this.image.name];
    if (tensor?.type !== 'float32' || !tensor.data.includes(255)) return [];
    if (!tensor.data.every((value) => Number.isInteger(value) && value >= 0 && value <= 255)) return [];
    return [`${name}: the values run up to 255 and are used as they are; ${optionName('pixelScale')} scales them.`];
  }
}
