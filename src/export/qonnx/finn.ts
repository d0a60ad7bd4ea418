import { graphOf } from '../../onnx/codec';
import type { Model } from '../../model/types';
import type { QuantizedLayer } from '../types';
import { placementFinder } from './placement';

/** What a valid QONNX file of these layers has that FINN's front end refuses or leaves in float, in sentences. */
export function finnNotes(model: Model, layers: QuantizedLayer[]): string[] {
  const place = placementFinder(graphOf(model.proto));
  const limits: [limit: string, breaks: (quantized: QuantizedLayer) => boolean][] = [
    ['needs quantized activations', ({ layer, activation }) => layer.op !== 'Gather' && !activation],
    ['needs a zero point of 0, as signed activations have', ({ activation }) => !!activation?.zeroPoint],
    [
      'needs unsigned activations after a Relu and signed ones elsewhere (a layer can have a format of its own)',
      (quantized) => quantized.activation?.signed === place(quantized).followsRelu,
    ],
    [
      'needs one weight scale for a channel or a tensor',
      ({ layer, weights }) => 'codes' in weights && weights.groupSize < layer.inputs,
    ],
  ];
  return limits.flatMap(([limit, breaks]) => {
    const names = layers.filter(breaks).map(({ layer }) => layer.name);
    const count = `${names.length} of ${layers.length} layers`;
    return names.length > 0 ? [`FINN ${limit}: not met in ${count}, such as "${names[0]}".`] : [];
  });
}
