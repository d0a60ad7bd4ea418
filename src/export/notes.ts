/** How an export differs from the measured file, or from what its readers expect, in sentences. */
import type { Model } from '../model/types';
import { integerFormat } from '../numerics/formats';
import { addedBiasOptions } from './compressed/folder';
import { packedWidth } from './compressed/module';
import type { SourceFolder } from './compressed/source';
import { isMatrixProduct, nbitsWidth } from './nbits/model';
import type { QuantizedLayer } from './types';

/** The width of a layer's integer codes; null for any other weights. */
function integerBits({ weights }: QuantizedLayer): number | null {
  return 'codes' in weights && !weights.levels ? weights.bits : null;
}

function widened(layers: QuantizedLayer[], stored: (bits: number) => number): string[] {
  return [...new Set(layers.flatMap((layer) => integerBits(layer) ?? []))]
    .filter((bits) => stored(bits) !== bits)
    .map((bits) => `The ${bits}-bit codes are stored, unchanged, in ${stored(bits)} bits.`);
}

export function nbitsNotes(model: Model, layers: QuantizedLayer[], isLanguageModel: boolean): string[] {
  const packed = layers.filter((quantized) => isMatrixProduct(quantized.layer) && integerBits(quantized) !== null);
  const others = layers.filter((quantized) => 'codes' in quantized.weights && !packed.includes(quantized));
  const notes = widened(packed, nbitsWidth);
  if (others.length > 0) {
    notes.push(
      'MatMulNBits takes only matrix products with integer weights. Other quantized layers stay as in the QDQ file: ' +
        `${others.length} here, such as "${others[0].layer.name}".`,
    );
  }
  if (isLanguageModel && !model.inputs.some(({ name }) => name.startsWith('past'))) {
    notes.push(
      'The graph has no key-value cache, so give it the whole sequence at each step. In transformers.js, generate() ' +
        'does not, and writes nonsense; to use it, quantize the Hugging Face folder, or an ONNX export that has a cache.',
    );
  }
  return notes;
}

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
