import { InputError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import { yieldOrCancel, type Job } from '../../base/job';
import type { Tensor } from '../../base/tensor';
import type { Model } from '../../model/types';
import type { DataOptions } from '../options';
import { classesOf, classFolderOf, mixedOrder, someOf, straysAmong } from './classes';
import { allocate, notesOn, planOf, resolvedBy, tensorOf, writeSample, type PicturePlan } from './convert';
import { decodeImage } from './decode';
import { classCount, geometryOf, targetOf, type Geometry, type Size } from './geometry';
import { listImages } from './list';

/** For a model that takes any size, images keep the size of the first, unless it is larger than this. */
const LARGEST_KEPT_SIDE = 256;
const USUAL_SIZE: Size = [224, 224];

export interface Images {
  pixels: Tensor;
  labels: Int32Array | null;
  classes: string[];
  notes: string[];
  resolved: DataOptions;
}

/** The folder that holds them all, or else the first file. */
function sourceOf(files: SourceFile[]): string {
  const first = files[0]?.name ?? 'The images';
  if (files.length < 2) return first;
  const folders = first.split('/').slice(0, -1);
  while (folders.length > 0 && !files.every(({ name }) => name.startsWith(`${folders.join('/')}/`))) folders.pop();
  return folders.join('/') || `${first} and ${files.length - 1} more`;
}

/** Decodes up to `limit` of the images in files and zips. One that cannot be read is named, and the next stands in. */
export async function readImages(
  files: SourceFile[],
  model: Model,
  options: DataOptions,
  limit: number,
  job: Job,
): Promise<Images> {
  const source = sourceOf(files);
  const target = targetOf(model, options, source);
  const { images: all, others } = await listImages(files, job);
  const strays = straysAmong(all);
  const images = all.filter((image) => !strays.has(image));
  const { classes, indices, note } = classesOf(images, classCount(model), model.classes);
  const wanted = Math.min(limit, images.length);

  let output: { plan: PicturePlan; values: Float32Array } | undefined;
  const sources: Geometry[] = [];
  const labels: number[] = [];
  const faults: string[] = [];
  for (const image of mixedOrder(images)) {
    if (sources.length === wanted) break;
    await yieldOrCancel(job);
    job.onProgress?.({ phase: 'reading', detail: image.name, fraction: sources.length / wanted });
    const picture = await image
      .read()
      .then((bytes) => decodeImage(bytes, image.name))
      .catch((error: unknown) => {
        if (!(error instanceof InputError)) throw error;
        faults.push(error.message);
      });
    if (!picture) continue;
    const { height, width, channels, layout } = picture;
    if (!output) {
      const size: Size =
        model.preprocessing?.size ?? (Math.max(height, width) > LARGEST_KEPT_SIDE ? USUAL_SIZE : [height, width]);
      const plan = planOf(model, { ...geometryOf(target, options, size), target }, 'bytes', options, source);
      output = { plan, values: allocate(plan, wanted) };
    }
    writeSample(picture, output.plan, output.values, sources.length);
    sources.push({ height, width, channels, layout });
    labels.push(indices?.get(classFolderOf(image)) ?? 0);
  }
  if (!output) throw new InputError(faults[0] ?? `${source}: holds no images`);

  const remarks = [
    note,
    sources.length + faults.length < images.length &&
      `read ${sources.length} of ${images.length} images, spread over the folders.`,
    faults.length > 0 && `left out ${faults.length} that could not be read: ${someOf(faults, '; ')}.`,
    strays.size > 0 && `left out what lies beside the class folders: ${someOf([...strays].map(({ name }) => name))}.`,
    others.length > 0 && `left out files that are not images: ${someOf(others)}.`,
  ];
  return {
    pixels: tensorOf(output.values, output.plan, sources.length),
    labels: indices && Int32Array.from(labels),
    classes,
    notes: [
      ...notesOn(output.plan, options, sources),
      ...remarks.flatMap((text) => (text ? `${source}: ${text}` : [])),
    ],
    resolved: resolvedBy(output.plan, options),
  };
}
