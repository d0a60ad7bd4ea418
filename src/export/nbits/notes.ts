import type { Model } from '../../model/types';
import { integerBits, widened } from '../notes';
import type { QuantizedLayer } from '../types';
import { isMatrixProduct, nbitsWidth } from './model';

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
