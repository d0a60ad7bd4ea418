import type { Architecture } from '../architecture';
import { ropeOptions } from '../rope';
import { relative, windowSize } from './llama';

const SHARE = 'partial_rotary_factor';

export const phi3: Architecture = {
  ...relative((config) => {
    config.refuse('layer_types');
    const size = windowSize(config);
    return {
      context: 4096,
      epsilon: 1e-5,
      fused: true,
      rotatedShare: ropeOptions(config).positive(SHARE, config.positive(SHARE, 1)),
      biases: { qkv: false, output: false, mlp: false },
      window: () => size,
    };
  }),
  shipsCode: true,
};
