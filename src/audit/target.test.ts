// The hardware that a file is checked against: where it comes from, and what is refused.
import { create } from '@bufbuild/protobuf';
import { expect, it } from 'vitest';
import { StringStringEntryProtoSchema } from '../onnx/generated/onnx_pb';
import { auditProto } from './audit';
import { bytes, ones } from './testing/products';
import { modelOf } from './testing/schemes';

const USUAL = {
  register: 'sign-magnitude',
  tileOrder: 'channels-first',
  zeroPoints: 'weights',
  accumulatorStart: 'zero',
};
const OTHER = { register: 'twos-complement', tileOrder: 'channels-last', zeroPoints: 'both', accumulatorStart: 'bias' };

function audit(options, metadata = {}) {
  const proto = modelOf((t) => t.op('MatMul', [bytes(t), ones(t)]));
  for (const [key, value] of Object.entries(metadata))
    proto.metadataProps.push(create(StringStringEntryProtoSchema, { key, value }));
  return auditProto(proto, 'q.onnx', options);
}

it('takes the conventions from the caller, then from the file, and P and T never from the file', () => {
  const metadata = { author: '{}', 'tightbit.recipe': JSON.stringify({ ...OTHER, accumulator: 4, tile: 4 }) };
  expect(audit({})).toMatchObject({ version: 1, ...USUAL });
  expect(audit({}, metadata)).toMatchObject({ ...OTHER, accumulator: null, tile: null });
  expect(audit(USUAL, metadata)).toMatchObject(USUAL);
  expect(audit({ zeroPoints: 'none' }, metadata)).toMatchObject({ ...OTHER, zeroPoints: 'none' });
});

it.each([
  ['broken', '{'],
  ['no object', '[]'],
  ['of unknown values', '{"register":1,"tileOrder":"any","zeroPoints":null}'],
  ['nested too deep', `{"register":"twos-complement","more":${'['.repeat(99)}${']'.repeat(99)}}`],
])('ignores a recipe that is %s', (_, recipe) => {
  expect(audit({}, { 'tightbit.recipe': recipe })).toMatchObject(USUAL);
});

it.each(['accumulator', 'tile'])('takes a positive whole %s', (field) => {
  expect(audit({ [field]: 1 })[field]).toBe(1);
  for (const size of [0, -1, 1.5])
    expect(() => audit({ [field]: size })).toThrow(
      'q.onnx: the accumulator and the tile must be positive whole numbers',
    );
});

it('takes 2 to 32 activation bits', () => {
  for (const activationBits of [2, 32]) expect(audit({ activationBits }).safe).toBe(true);
  for (const activationBits of [1, 33, 2.5])
    expect(() => audit({ activationBits })).toThrow('the activation bits must be a whole number from 2 to 32');
});

it.each(Object.keys(USUAL))('refuses an unknown %s', (field) => {
  expect(() => audit({ [field]: 'any' })).toThrow(`q.onnx: ${field} cannot be "any"`);
});
