import { integerFormat } from '../../numerics/formats';
import { integerBits, widened } from '../notes';
import type { QuantizedLayer } from '../types';
import { addedBiasOptions } from './folder';
import { packedWidth } from './module';
import type { SourceFolder } from './source';

export function compressedNotes(folder: SourceFolder, layers: QuantizedLayer[]): string[] {
  const weightOnly = layers.filter(({ activation, cast }) => !activation && !cast);
  const notes = [
    'Scales are float32. A loader that computes in 16 bits rounds them, and its results differ from the measured ones.',
    ...widened(weightOnly, packedWidth),
  ];
  const options = addedBiasOptions(folder, layers);
  if (options.length > 0) notes.push(`config.json turns on ${options.join(' and ')}, to hold the bias corrections.`);
  if (layers.some(({ cast }) => cast && integerFormat(cast.format))) {
    notes.push(
      'The loader sets each token’s scale by its own rule. Its activation codes can differ from the measured ones ' +
        'by one, and can take the lowest value of their type.',
    );
  }
  if (layers.some((quantized) => integerBits(quantized) !== null && !weightOnly.includes(quantized))) {
    notes.push(
      'With quantized activations each weight code takes a byte. Few widths besides 8 × 8 have kernels in vLLM.',
    );
  }
  return notes;
}
