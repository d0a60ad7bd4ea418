import { create } from '@bufbuild/protobuf';
import { auditProto } from '../../audit/audit';
import type { Audit } from '../../audit/types';
import { inMemory } from '../../base/bytes';
import { InputError } from '../../base/errors';
import { jsonText } from '../../base/json';
import { OperatorSetIdProtoSchema } from '../../onnx/generated/onnx_pb';
import { CHANNELS_LAST } from '../../onnx/nodes';
import { exportFile } from '../files';
import type { Format } from '../format';
import type { Network } from '../network/network';
import { networkOf } from '../network/network';
import { QONNX_DOMAIN } from '../qonnx/operators';
import { exportedModel } from '../rewrite';
import { configBeside } from './advice';
import type { LayerConfig } from './graph';
import type { Layout } from './layouts';
import { isReordered } from './layouts';
import { lower } from './lower';
import { integerType } from './precision';
import { hls4mlRefusal } from './refusals';

/** The input's type holds this many times the largest value that calibration saw. */
const INPUT_ROOM = 16;

/** hls4ml's `hls_config`, with each layer's sums in the width that the audit proves for it. */
function configText(nodes: Map<string, LayerConfig>, { layers }: Audit): string {
  const widths = new Map(layers.map(({ name, accumulatorBits }) => [name, integerType(accumulatorBits)]));
  const entries = [...nodes].map(([name, config]): [string, LayerConfig] => {
    const accum = widths.get(name);
    return [name, accum ? { ...config, Precision: { ...config.Precision, accum, result: accum } } : config];
  });
  return jsonText({ Model: { Precision: 'fixed<32,16>', ReuseFactor: 1 }, LayerName: Object.fromEntries(entries) });
}

function notesOn({ omitted, steps }: Network, input: Layout, output: Layout): string[] {
  return [
    input.length > 1 && `A sample goes in with its channels last, as [${input.join(', ')}].`,
    isReordered(output) && `The output has its channels last, as [${output.join(', ')}].`,
    omitted !== null && `The outputs are those before the final ${omitted}, which keeps their order.`,
    steps.some(({ op }) => op === 'Tanh' || op === 'Sigmoid') &&
      'hls4ml takes Tanh and Sigmoid from tables, which are off by up to 0.002. The metric is that of the exact functions.',
  ].filter((note) => note !== false);
}

export const hls4ml: Format = {
  refusal: hls4mlRefusal,
  async write(run) {
    const { model, plan, layers, name, metadata } = run;
    if (plan.skipped.size > 0)
      throw new InputError(`${model.name}: cannot be written as hls4ml: ${hls4mlRefusal(run)}`);
    const network = networkOf(model, Object.values(run.samples(1)[0])[0].dims);
    const [{ low, high }] = (await run.distributions([network.input])).values();
    const { graph, input, output } = lower(model, layers, network, INPUT_ROOM * Math.max(-low, high));
    const proto = exportedModel({ ...model, float16Interface: [] }, graph.build(output), metadata, QONNX_DOMAIN);
    proto.opsetImport.push(create(OperatorSetIdProtoSchema, { domain: CHANNELS_LAST, version: 1n }));
    const config = configText(graph.config, auditProto(proto, name, plan.recipe));
    return {
      proto,
      files: [exportFile(configBeside(name), inMemory(new TextEncoder().encode(config)))],
      notes: notesOn(network, input.layout, output.layout),
    };
  },
};
