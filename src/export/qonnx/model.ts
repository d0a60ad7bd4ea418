import type { Model } from '../../model/types';
import { graphOf, withFields } from '../../onnx/codec';
import type { ModelProto } from '../../onnx/generated/onnx_pb';
import { InputWriter } from '../inputs/writer';
import { exportedModel, rewriteLayers } from '../rewrite';
import type { QuantizedLayer } from '../types';
import { withFullAttributes } from './attributes';
import { addInputQuant, addQonnxWeight, QONNX_DOMAIN } from './operators';
import { withOwnActivations } from './own-activations';
import { placementFinder } from './placement';

/** The model with QONNX's quantizers on the weights and inputs of `layers`. Transforms are standard operators. */
export function qonnxModel(model: Model, layers: QuantizedLayer[], metadata: Record<string, string>): ModelProto {
  const place = placementFinder(graphOf(model.proto));
  const graph = rewriteLayers(model, layers, (builder) => {
    const inputs = new InputWriter(builder, addInputQuant);
    return {
      weight: (quantized) => addQonnxWeight(builder, quantized),
      input: (quantized) => {
        const { before } = place(quantized);
        if (!before || !quantized.activation) return inputs.add(quantized);
        const rounded = addInputQuant(builder, before.input[0], quantized.activation);
        builder.replace(before, withFields(before, { input: before.input.with(0, rounded) }));
        return quantized.layer.input;
      },
    };
  });
  return exportedModel(model, withFullAttributes(withOwnActivations(graph), model.layers), metadata, QONNX_DOMAIN);
}
