import { expect, test } from 'vitest';
import { auditFile } from '../../audit/audit';
import type { Tensors } from '../../base/tensor';
import { execute } from '../../engine/executor/execute';
import { stagedGraph } from '../../engine/executor/graph';
import { writeQdq } from '../../export/qdq/model';
import { roundLayer } from '../../export/testing/rounded-layers';
import { channelsOf } from '../../model/channels';
import { buildModel, difference, randomTensor, runOnce } from '../../model/testing/graphs';
import { runtime } from '../../runtime/testing/runtime';
import { IntegerModel } from './integer-model';
import { layerRequiredBits } from './required-bits';

const hardware = { bits: 32, register: 'twos-complement', mode: 'wrap' } as const;

test.each([
  ['MatMul', [2, 3, 8], [8, 5], {}],
  ['Gemm', [8, 3], [8, 5], { transA: 1 }],
  ['Conv', [3, 8, 4, 5], [6, 4, 2, 2], { group: 2, pads: [1, 1, 0, 0] }],
])(
  'a rotated %s with a scale for each token is simulated and audited as written',
  async (op, dims, shape, attributes) => {
    const model = buildModel((g, w) => g.node(op, [g.input('x', 'float32', null), w(...shape)], attributes));
    const [layer] = model.layers;
    const quantized = {
      ...roundLayer(model, layer, { bits: 4, groupSize: 4 }),
      transform: { smoothingScales: randomTensor([channelsOf(layer).count]).data.map(Math.exp), hadamard: 4 },
      cast: { format: 'int4', ties: 'away', scale: { kind: 'token' } },
    } as const;
    const inputs = { x: randomTensor(dims) };
    const file = writeQdq(model, [quantized], {});
    const graph = stagedGraph(model, { runtime });
    const integer = new IntegerModel(graph, [quantized], 2, hardware);
    const outputs: Tensors[] = [];
    await execute(graph, {
      batches: [inputs],
      visit: (stop) => integer.visit(stop, {}),
      onOutputs: (each) => void outputs.push(each),
    });
    expect(difference(outputs[0], await runOnce(file, inputs))).toBeLessThan(1e-5);
    expect(integer.adders.get(layer.name)?.sums).toBeGreaterThan(0);
    await integer.release();

    const audit = auditFile(file, 'q.onnx', { tile: 2, register: hardware.register });
    const { witness } = layerRequiredBits(quantized, 2, hardware);
    expect(audit.layers).toMatchObject([{ max: Math.abs(witness.runningSum.at(-1)!) }]);
    expect(audit.notCovered).toMatchObject([{ reason: expect.stringContaining('Hadamard rotation') }]);
  },
);
