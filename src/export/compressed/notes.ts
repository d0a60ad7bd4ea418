import { plural } from '../../base/wording';
import { integerFormat } from '../../numerics/formats';
import { foldObstacle } from '../../recipe/folding';
import type { Run } from '../format';
import { integerBits, widened } from '../notes';
import { addedBiasOptions } from './folder';
import { declaredWidth } from './module';
import type { SourceFolder } from './source';
import { vllmNotes } from './vllm';

function smoothingNotes({ model, plan, layers }: Run): string[] {
  const smoothed = layers.filter(({ transform }) => transform).length;
  const plans = [...plan.layers.values()].filter(({ correctedOnly }) => !correctedOnly);
  // `auto` never asks for smoothing that it cannot have, yet its user should hear of those layers too.
  const left = plans.flatMap(({ layer, unsmoothed }) => {
    const reason = unsmoothed ?? (smoothed > 0 && foldObstacle(layer, model.layers, plan.layers));
    return reason ? [`"${layer.name}": ${reason}`] : [];
  });
  return [
    ...(smoothed > 0
      ? [`The smoothing of ${smoothed} ${plural(smoothed, 'layer')} is folded into the modules before them.`]
      : []),
    ...left
      .slice(0, 1)
      .map(
        (first) =>
          `Left unsmoothed, for want of a place to fold it: ${left.length} ${plural(left.length, 'layer')}, such as ${first}.`,
      ),
  ];
}

export function compressedNotes(run: Run, folder: SourceFolder): string[] {
  const { model, plan, layers } = run;
  const notes = [
    ...vllmNotes(model.layers, plan, folder.kind === 'encoder'),
    ...smoothingNotes(run),
    'Scales are float32. A loader that computes in 16 bits rounds them, and its results differ from the measured ones.',
    ...new Set(layers.flatMap((quantized) => widened([quantized], (bits) => declaredWidth(quantized, bits)))),
  ];
  if (folder.modelType === 'gpt2')
    notes.push(
      'It loads as OPTForCausalLM: the same network of linear modules, since the library quantizes no Conv1D.',
    );
  const options = addedBiasOptions(folder, layers);
  if (options.length > 0) notes.push(`config.json turns on ${options.join(' and ')}, to hold the bias corrections.`);
  if (layers.some(({ cast }) => cast && integerFormat(cast.format))) {
    notes.push(
      'The loader sets each token’s scale by its own rule. Its activation codes can differ from the measured ones ' +
        'by one, and can take the lowest value of their type.',
    );
  }
  if (layers.some((each) => (integerBits(each) ?? 8) < 8 && (each.activation ?? each.cast)))
    notes.push('With quantized activations each weight code takes a byte.');
  return notes;
}
