// A decoder's export for a program that feeds `input_ids` alone, and reads only the logits.

import { cacheLinks, isCacheOutput } from '../model/cache';
import type { Model } from '../model/types';
import { GraphBuilder } from '../onnx/builder';
import { graphOf, withFields } from '../onnx/codec';
import type { ModelProto } from '../onnx/generated/onnx_pb';
import { pruneGraph } from '../onnx/graph';
import { nodeAdder } from '../onnx/node-adder';
import { makeNode } from '../onnx/nodes';
import { makeTensor, tensorFrom } from '../onnx/tensors';
import type { ValueSpec } from '../onnx/types';

/** Whether the model's other inputs are a mask and a cache of [batch, heads, past, width]. */
export function cacheCanGo(model: Model): boolean {
  const links = cacheLinks(model);
  const fits = ({ name, dims, type }: ValueSpec): boolean =>
    links.has(name)
      ? dims?.length === 4 && typeof dims[1] === 'number' && typeof dims[3] === 'number'
      : /^(input_ids|attention_mask)$/.test(name) && type === 'int64';
  return links.size > 0 && !model.merged && !model.float16Interface?.length && model.inputs.every(fits);
}

/** `file` was written from `model`. Its cache is empty and its mask all ones, both made in the graph. */
export function withoutCache(model: Model, file: ModelProto): ModelProto {
  const { input, output } = graphOf(file);
  const builder = new GraphBuilder(graphOf(file));
  const node = nodeAdder(builder, 'no_cache');
  for (const { name, dims } of model.inputs.filter((each) => each.name !== 'input_ids')) {
    const isMask = name === 'attention_mask';
    const shape = isMask
      ? node('Shape', ['input_ids'])
      : node('Concat', [node('Shape', ['input_ids'], { end: 1 }), [Number(dims?.[1]), 0, Number(dims?.[3])]], {
          axis: 0,
        });
    const value = { tensor: makeTensor('value', tensorFrom(isMask ? 'int64' : 'float32', [1], [1])) };
    builder.add(makeNode('ConstantOfShape', [shape], [name], { value }, builder.uniqueName(`${name}_made`)));
  }
  const interfaces = {
    input: input.filter(({ name }) => name === 'input_ids'),
    output: output.filter(({ name }) => !isCacheOutput(name)),
  };
  return withFields(file, { graph: pruneGraph(withFields(builder.build(), interfaces)) });
}
