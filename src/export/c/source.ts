// A program as C99: a header, a source file and a test.
import { chunked } from '../../base/collections';
import type { Window } from '../network/network';
import { filesBeside } from './advice';
import { planArena } from './arena';
import type { Buffer, Instruction, IntegerLayer, Program, Rescale } from './program';
import RUNTIME from './runtime.c?raw';

const BYTES = { uint8_t: 1, int16_t: 2, int32_t: 4, int64_t: 8 };
/** The structures of runtime.c on a 32-bit processor. */
const STRUCT_BYTES = { rescale: 28, window: 52, layer: 40 };
/** What each routine needs besides itself. */
const NEEDS: Partial<Record<Instruction['routine'], string[]>> = {
  dense: ['layer'],
  convolve: ['layer', 'place'],
  max_pool: ['place'],
  mean_pool: ['place'],
};

export interface Description {
  /** Of the source file. */
  name: string;
  inputDims: number[];
  outputDims: number[];
  /** P. */
  bits: number;
  /** Sentences for the header. */
  remarks: string[];
  /** Stored inputs with their outputs. */
  vectors: [Int32Array, Int32Array][];
}

/** Whatever a model's names hold, they cannot end a comment, join two lines or make a trigraph. */
function comment(text: string): string {
  return `/* ${text.replace(/[^\w .,:;()[\]=+-]/g, '_').slice(0, 110)} */`;
}

function identifier(name: string): string {
  const plain = name
    .replace(/\.c$/i, '')
    .replace(/[^a-z\d]+/gi, '_')
    .replace(/^_|_$/g, '');
  return /^[a-z]/i.test(plain) ? plain : `model_${plain}`;
}

function listText(values: ArrayLike<number>): string {
  return `{\n${chunked(Array.from(values), 20)
    .map((row) => `  ${row.join(',')},\n`)
    .join('')}}`;
}

/** A byte more than they fill, since the runtime reads two at a time. */
function packed({ codes, bits }: IntegerLayer): Uint8Array {
  const bytes = new Uint8Array(Math.ceil((codes.length * bits) / 8) + 1);
  codes.forEach((code, at) => {
    const [byte, shifted] = [Math.floor((at * bits) / 8), (code + 2 ** (bits - 1)) << ((at * bits) % 8)];
    bytes[byte] |= shifted;
    bytes[byte + 1] |= shifted >> 8;
  });
  return bytes;
}

/** The constants of the source file, and the room that they take. */
class Constants {
  readonly lines: string[] = [];
  bytes = 0;

  array(type: keyof typeof BYTES, values: ArrayLike<number>): string {
    this.bytes += BYTES[type] * values.length;
    return this.declare(type, '[]', listText(values));
  }

  rescale({ multipliers, offsets, shifts, inner, low, high }: Rescale): string {
    const arrays = [this.array('int32_t', multipliers), this.array('int64_t', offsets), this.array('uint8_t', shifts)];
    return this.struct('rescale', [...arrays, multipliers.length, inner, low, high]);
  }

  window({ channels, size, outputs, kernel, strides, dilations, pads }: Window): string {
    return this.struct('window', [
      channels,
      ...[size, outputs, kernel, strides, dilations, pads].map((pair) => `{${pair.join(', ')}}`),
    ]);
  }

  layer(layer: IntegerLayer): string {
    const { starts, inputs, outputs, groups, tile, bits, channelsLast, shift, padding } = layer;
    const arrays = [this.array('uint8_t', packed(layer)), starts ? this.array('int32_t', starts) : 0];
    return this.struct('layer', [...arrays, inputs, outputs, groups, tile, bits, Number(channelsLast), shift, padding]);
  }

  private struct(type: keyof typeof STRUCT_BYTES, fields: (string | number)[]): string {
    this.bytes += STRUCT_BYTES[type];
    return `&${this.declare(type, '', `{${fields.join(', ')}}`)}`;
  }

  private declare(type: string, suffix: string, value: string): string {
    const name = `c${this.lines.length}`;
    this.lines.push(`static const ${type} ${name}${suffix} = ${value};`);
    return name;
  }
}

function call(step: Instruction, constants: Constants, tensor: (buffer: Buffer) => string): string {
  const operands = [
    ...[...step.inputs, step.output].map(tensor),
    ...('layer' in step ? [constants.layer(step.layer)] : []),
    ...('window' in step ? [constants.window(step.window)] : []),
    ...('countsPadding' in step ? [Number(step.countsPadding)] : []),
    ...('multiplier' in step ? [step.multiplier] : []),
    ...('table' in step ? [constants.array('int16_t', step.table)] : []),
    ...('rescale' in step ? [constants.rescale(step.rescale)] : []),
  ];
  return `  ${comment(step.name)}\n  ${step.routine}(${operands.join(', ')});`;
}

/** Only the routines that are called, since a compiler warns of any other. */
function runtimeFor({ instructions }: Program): string {
  const used = new Set(instructions.flatMap(({ routine }) => [routine, ...(NEEDS[routine] ?? [])]));
  const [common, ...parts] = RUNTIME.replaceAll('\r', '').split('/*part ');
  return (
    common +
    parts
      .map((part) => part.split('*/\n'))
      .flatMap(([name, ...text]) => (used.has(name) ? text.join('*/\n') : []))
      .join('')
  );
}

function tensorFacts(prefix: string, { size, scale, zero, low, high }: Buffer): string {
  const facts = { SIZE: size, SCALE: `${scale.toExponential(8)}f`, ZERO: zero, MIN: `(${low})`, MAX: high };
  return Object.entries(facts)
    .map(([fact, value]) => `#define ${prefix}_${fact} ${value}`)
    .join('\n');
}

export function sourceFiles(
  program: Program,
  { name, inputDims, outputDims, bits, remarks, vectors }: Description,
): { texts: [name: string, text: string][]; flash: number; ram: number } {
  const [[header, test], id, { places, words }, constants] = [
    filesBeside(name),
    identifier(name),
    planArena(program),
    new Constants(),
  ];
  const ID = id.toUpperCase();
  const tensor = (buffer: Buffer): string => `(tensor){${places.get(buffer)}, ${buffer.size}, ${Number(buffer.wide)}}`;
  const calls = program.instructions.map((step) => call(step, constants, tensor));
  const patch = Math.max(...program.instructions.map((step) => ('layer' in step ? step.layer.inputs : 1)));
  const [inputType, ram] = [program.input.wide ? 'int16_t' : 'uint8_t', 2 * (words + patch)];
  const signature = `void ${id}_run(const ${id}_input *input, int16_t *output)`;

  const headerText = `/* Written by Tightbit. A real value is SCALE * (stored - ZERO): round an input to nearest, within MIN and MAX. */
${[`The input is [${inputDims.join(', ')}] and the output [${outputDims.join(', ')}], the last axis fastest.`, ...remarks].map(comment).join('\n')}
#ifndef TIGHTBIT_${ID}_H
#define TIGHTBIT_${ID}_H

#include <stdint.h>

${tensorFacts(`${ID}_INPUT`, program.input)}
${tensorFacts(`${ID}_OUTPUT`, program.output)}
#define ${ID}_ACCUMULATOR_BITS ${bits}
/* Of constants and of static memory. The code itself, and its stack, come on top. */
#define ${ID}_FLASH_BYTES ${constants.bytes}
#define ${ID}_RAM_BYTES ${ram}

#ifdef __cplusplus
extern "C" {
#endif

typedef ${inputType} ${id}_input;

/* It works in static memory, so only one call may run at a time. */
${signature};

#ifdef __cplusplus
}
#endif

#endif
`;
  const source = `/* Written by Tightbit. */
#include "${header}"

/* No input takes a sum beyond ${bits} bits. Define this to see each partial sum. */
#ifndef TIGHTBIT_CHECK_SUM
#define TIGHTBIT_CHECK_SUM(sum) ((void)0)
#endif

typedef int${Math.max(8, 2 ** Math.ceil(Math.log2(bits)))}_t accumulator;
static int16_t arena[${words}], patch[${patch}];

${runtimeFor(program)}
${constants.lines.join('\n')}

${signature} {
  for (int32_t i = 0; i < ${ID}_INPUT_SIZE; i++) {
    int32_t value = input[i];
    store(${tensor(program.input)}, i, value < ${ID}_INPUT_MIN ? ${ID}_INPUT_MIN : value > ${ID}_INPUT_MAX ? ${ID}_INPUT_MAX : value);
  }
${calls.join('\n')}
  for (int32_t i = 0; i < ${ID}_OUTPUT_SIZE; i++) output[i] = (int16_t)load(${tensor(program.output)}, i);
}
`;
  const testText = `/* Runs some calibration samples, and exits with 0 if every output is the one that Tightbit scored. */
#include <stdio.h>
#include "${header}"

static const ${id}_input inputs[][${ID}_INPUT_SIZE] = {${vectors.map(([x]) => listText(x)).join(', ')}};
static const int16_t outputs[][${ID}_OUTPUT_SIZE] = {${vectors.map(([, y]) => listText(y)).join(', ')}};

int main(void) {
  static int16_t output[${ID}_OUTPUT_SIZE];
  long wrong = 0;
  for (int sample = 0; sample < ${vectors.length}; sample++) {
    ${id}_run(inputs[sample], output);
    for (int32_t i = 0; i < ${ID}_OUTPUT_SIZE; i++) wrong += output[i] != outputs[sample][i];
  }
  printf("%ld wrong outputs in ${vectors.length} samples\\n", wrong);
  return wrong != 0;
}
`;
  return {
    texts: [
      [name, source],
      [header, headerText],
      [test, testText],
    ],
    flash: constants.bytes,
    ram,
  };
}
