// LogBTQ's step. The backward pass goes one operation at a time, so that each error is cast before it is passed on.
import { grad, nn, numpy as np, vjp } from '@jax-js/jax';
import { seededRandom } from '../base/random';
import { mapValues, type Arr, type Arrays } from './arrays';
import { affine, arrayOps, crossEntropy, ownOf, scaled } from './forward';
import type { Network, Ops } from './networks';
import { decay, type Optimizer } from './optimizer';
import { scheduleOf, type Plan } from './plan';
import { BYTE_RANGE, byteCodes, byteLevels } from './schemes/byte';

/** Gradients are gathered over this many steps, so that an update is large enough to survive rounding. */
export const CHUNK = 20;
/** The barrier's place u and sharpness t, and the weight of the ℓ1 term, against a loss summed over the training set. */
export const BARRIER = { u: 0.1, t: 10, l1: 0.1 };

/** Σ ψ_t(|θ| − u) + λ·|θ|. */
export function regularizer(theta: Arr): Arr {
  const { u, t, l1 } = BARRIER;
  const size = np.abs(theta);
  const z = size.ref.sub(u);
  const inside = np.log(np.maximum(z.ref.neg(), t ** -2)).mul(-1 / t);
  const outside = z.ref.mul(t).add((2 * Math.log(t) + 1) / t);
  return np
    .where(np.lessEqual(z, -(t ** -2)), inside, outside)
    .add(size.mul(l1))
    .sum();
}

type Cast = (x: Arr, name: string) => Arr;

/** The network must be a chain. Returns the loss, and the gradient of its sum over the batch. */
function propagate(network: Network, parameters: Arrays, x: Arr, targets: Arr, cast: Cast): [Arr, Arrays] {
  const gradients: Arrays = {};
  const tape: ((error: Arr) => Arr)[] = [];
  const plain = arrayOps(parameters, () => {
    throw new Error('Products are recorded with their parameters.');
  });
  // These only move values or zero them, which keeps them on the grid.
  const moving = (input: Arr, operation: (x: Arr) => Arr): Arr => {
    const [output, pull] = vjp(operation, [input]);
    tape.push((error) => pull(error)[0]);
    return output;
  };
  const ops: Ops<Arr> = {
    ...plain,
    relu: (input) => moving(input, plain.relu),
    reshape: (input, dims) => moving(input, (y) => plain.reshape(y, dims)),
    transpose: (input, order) => moving(input, (y) => plain.transpose(y, order)),
    linear(layer, input) {
      const own = ownOf(parameters, layer);
      const [output, pull] = vjp((y: Arr, w: Arr, b: Arr) => affine(layer, y, w, b), [input, own('w'), own('b')]);
      const beyond = np.sign(output.ref).mul(np.greater(np.abs(output.ref), BYTE_RANGE).astype(np.float32));
      tape.push((error) => {
        // A value that is clamped gains nothing by going further out.
        const [back, w, b] = pull(np.where(np.less(beyond.mul(error.ref), 0), 0, error));
        Object.assign(gradients, { [`${layer.name}.w`]: w, [`${layer.name}.b`]: b });
        // Nothing needs the error of the network's input.
        return layer === network.linears[0] ? back : cast(back, `${layer.name} error`);
      });
      return cast(output, `${layer.name} output`);
    },
  };
  const logits = network.forward(ops, cast(scaled(network, x), 'input'));
  const error = cast(nn.softmax(logits.ref).sub(nn.oneHot(targets.ref, logits.shape[1])), 'error');
  tape.reduceRight((passed, pull) => pull(passed), error);
  return [crossEntropy(logits, targets), gradients];
}

/** `count` is the size of the training set. `stored` is shown every tensor that the step keeps. */
export function logbtq(
  network: Network,
  plan: Plan,
  count: number,
  stored?: (name: string, tensor: Arr) => void,
): Optimizer {
  const { steps, batch, learningRate } = scheduleOf(plan);
  const draw = seededRandom(plan.seed);
  return {
    slots: 1,
    settings: (index) => [learningRate * decay(index, steps), draw()],
    phase: (index) => Number((index + 1) % CHUNK === 0),
    step(updating, { parameters, slots }, x, targets, [rate, shift]) {
      const outside: Arr[] = [];
      let seen = 0;
      const cast: Cast = (value, name) => {
        const { shape, size } = value;
        // Fixed noise, turned by a fresh draw at each step: as unbiased as new noise for each value, and far cheaper.
        const pattern = np.array(Float32Array.from({ length: size }, draw), { shape });
        const turned = pattern.add(shift.ref.mul(outside.length + 1));
        outside.push(np.greater(np.abs(value.ref), BYTE_RANGE).astype(np.float32).sum());
        seen += size;
        const result = byteLevels(byteCodes(value, plan.format, turned.ref.sub(np.floor(turned))), plan.format);
        stored?.(name, result.ref);
        return result;
      };
      const [loss, gradients] = propagate(network, parameters, x, targets, cast);
      const gathered: Arrays = {};
      const moved = mapValues(parameters, (theta, name) => {
        // The weights stand still between updates, so the regularizer's gradient is added once for all those steps.
        const mean = gradients[name].div(batch);
        const whole = updating ? mean.add(grad(regularizer)(theta.ref).mul(CHUNK / count)) : mean;
        const sum = cast(slots[`${name}/0`].add(cast(whole, `${name} gradient`)), `${name} gathered`);
        gathered[`${name}/0`] = updating ? sum.ref.mul(0) : sum.ref;
        return updating ? cast(theta.sub(sum.mul(rate.ref)), name) : theta;
      });
      const outOfRange = outside.reduce((sum, part) => sum.add(part)).div(seen);
      return [
        { parameters: moved, slots: gathered },
        { loss, outOfRange },
      ];
    },
  };
}
