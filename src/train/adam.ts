import { numpy as np, valueAndGrad } from '@jax-js/jax';
import { mapValues, type Arr, type Arrays } from './arrays';
import { crossEntropy, forward, ownOf } from './forward';
import type { Network } from './networks';
import { decay, type Optimizer } from './optimizer';
import { scheduleOf, type Plan } from './plan';
import { schemeFor } from './schemes';

const BETAS = [0.9, 0.99];
/** A logarithm has whole units to travel, where a weight has hundredths. */
const LOGARITHM_RATE = 10;

/** Adam without weight decay, for every method but LogBTQ. */
export function adam(network: Network, plan: Plan): Optimizer {
  const { steps, learningRate } = scheduleOf(plan);
  function objective(parameters: Arrays, x: Arr, targets: Arr): [Arr, { loss: Arr; remembered: Arrays }] {
    const remembered: Arrays = {};
    const loss = crossEntropy(forward(network, plan, parameters, x, remembered), targets);
    const penalties = network.linears.flatMap(
      (layer) => schemeFor(plan, layer)?.penalty?.(layer, ownOf(parameters, layer)) ?? [],
    );
    return [penalties.reduce((sum, penalty) => sum.add(penalty), loss.ref), { loss, remembered }];
  }
  return {
    slots: 2,
    settings(index) {
      const [first, second] = BETAS.map((beta) => 1 - beta ** (index + 1));
      return [(learningRate * decay(index, steps) * Math.sqrt(second)) / first];
    },
    phase: () => 0,
    step(_phase, { parameters, slots }, x, targets, [rate]) {
      const borrowed = mapValues(parameters, (value) => value.ref);
      const [[, { loss, remembered }], gradients] = valueAndGrad(objective, { hasAux: true })(borrowed, x, targets);
      const next: Arrays = {};
      const moved = mapValues(parameters, (value, name) => {
        const g = gradients[name];
        const [mean, power] = [g.ref, np.square(g)].map((term, i) => {
          next[`${name}/${i}`] = slots[`${name}/${i}`].mul(BETAS[i]).add(term.mul(1 - BETAS[i]));
          return next[`${name}/${i}`].ref;
        });
        const pace = rate.ref.mul(name.includes('.log') ? LOGARITHM_RATE : 1);
        return remembered[name] ?? value.sub(mean.div(np.sqrt(power).add(1e-10)).mul(pace));
      });
      return [
        { parameters: moved, slots: next },
        { loss, outOfRange: np.zeros([]) },
      ];
    },
  };
}
