// The C export under gcc's sanitizer, and on an emulated Cortex-M.
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { exportAs } from '../src/engine/export';
import { projectOf } from '../src/engine/testing/projects';
import { everyOperator } from '../src/export/c/testing/networks';
import { buildModel, randomTensor } from '../src/model/testing/graphs';
import type { Model } from '../src/model/types';
import { parseRecipe } from '../src/recipe/parse';
import type { Recipe } from '../src/recipe/recipe';
import type { Harness, Verdict } from './harness';
import { withScratch } from './scratch';

const STRICT = '-std=c99 -pedantic -Wall -Wextra -Wconversion -Wshadow -Werror';
const SANITIZED = `gcc ${STRICT} -O1 -fsanitize=undefined,address -fno-sanitize-recover=all`;

/** Notes the furthest partial sum over inputs at the corners of their range: at random, and then climbing. */
const ATTACK = `#include <stdio.h>
#include <stdlib.h>
static long furthest;
#define TIGHTBIT_CHECK_SUM(sum) (furthest = labs(sum) > furthest ? labs(sum) : furthest)
#include "m.c"
int main(void) {
  static m_input x[M_INPUT_SIZE];
  static int16_t y[M_OUTPUT_SIZE];
  long best = 0;
  for (int i = 0; i < M_INPUT_SIZE; i++) x[i] = (m_input)(rand() % 2 ? M_INPUT_MAX : M_INPUT_MIN);
  for (int step = 0; step < 600; step++) {
    int i = step % M_INPUT_SIZE;
    x[i] = (m_input)(M_INPUT_MAX + M_INPUT_MIN - x[i]);
    furthest = 0;
    m_run(x, y);
    if (furthest < best) x[i] = (m_input)(M_INPUT_MAX + M_INPUT_MIN - x[i]);
    else best = furthest;
  }
  printf("%ld\\n", best);
  return 0;
}
`;

/** The stack's top and the entry of newlib, for a board whose memory starts at 0. */
const VECTORS = `extern void _start(void);
__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {(void (*)(void))0x20100000, _start};
`;

async function shell(cwd: string, line: string): Promise<string> {
  return (await promisify(execFile)('bash', ['-ec', line], { cwd, timeout: 120_000 })).stdout.trim();
}

interface Case {
  model: () => Model;
  dims: number[];
  recipe: Partial<Recipe> & { accumulator: number };
  /** Whether the input reaches the first layer as it is, so that the attack can come near the limit. */
  isExposed?: true;
}

const dense = (): Model => buildModel((g, w) => g.node('Gemm', [g.input('x', 'float32', ['n', 40]), w(40, 6), w(6)]));
const CASES: Record<string, Case> = {
  'every operator': { model: everyOperator, dims: [4, 9, 8], recipe: { auto: true, accumulator: 16 } },
  'tiles from the bias': {
    ...{ model: everyOperator, dims: [4, 9, 8] },
    recipe: {
      accumulator: 12,
      tile: 7,
      tileOrder: 'channels-last',
      weights: 'int5',
      activations: 'int6',
      accumulatorStart: 'bias',
      zeroPoints: 'both',
    },
  },
  'an 8-bit accumulator': {
    model: dense,
    dims: [40],
    recipe: { accumulator: 8, weights: 'int3', activations: 'uint3' },
    isExposed: true,
  },
};

async function check({ cpu }: Harness, { model, dims, recipe, isExposed }: Case, folder: string): Promise<Verdict> {
  const project = projectOf(cpu, model(), (seed) => ({ x: randomTensor([32, ...dims], seed) }));
  const run = await project.measure(parseRecipe({ target: 'cortex-m', ...recipe }), {}, { keep: true });
  for (const { name, bytes } of (await exportAs(project, run, 'c', { name: 'm.c' })).files)
    writeFileSync(join(folder, name), bytes);
  await project.dispose();
  writeFileSync(join(folder, 'attack.c'), ATTACK);
  writeFileSync(join(folder, 'vectors.c'), VECTORS);

  const host = await shell(folder, `${SANITIZED} m.c m_test.c -o test && ./test`);
  const furthest = Number(await shell(folder, `${SANITIZED} attack.c -o attack && ./attack`));
  const arm = 'arm-none-eabi-gcc -mcpu=cortex-m3 -mthumb -Os';
  // The object may call nothing: no library, no float and no division of 64 bits.
  const calls = await shell(folder, `${arm} ${STRICT} -c m.c && arm-none-eabi-nm -u m.o`);
  const [text, data, bss] = (await shell(folder, 'arm-none-eabi-size m.o | tail -1')).split(/\s+/).map(Number);
  const [flash, ram] = (await shell(folder, "grep -oP '(FLASH|RAM)_BYTES \\K\\d+' m.h")).split('\n').map(Number);
  await shell(folder, `${arm} --specs=rdimon.specs -Wl,--section-start=.vectors=0 vectors.c m.o m_test.c -o test.elf`);
  const board = await shell(
    folder,
    'qemu-system-arm -M mps2-an385 -nographic -monitor none -nic none -semihosting -kernel test.elf',
  );

  const limit = 2 ** (recipe.accumulator - 1) - 1;
  const holds = furthest <= limit && (!isExposed || furthest > limit / 2);
  const isSized = Math.abs(data + bss - ram) < 4 && text >= flash && text < flash + 4096;
  return {
    ok: host.startsWith('0 wrong') && board === host && holds && isSized && calls === '',
    detail: `${host}; on the board, ${board}; sums reach ${furthest} of ${limit}; flash ${text} for ${flash}, RAM ${bss} for ${ram}${calls && `; calls ${calls}`}`,
  };
}

export async function checkC(harness: Harness): Promise<void> {
  for (const [name, each] of Object.entries(CASES))
    await harness.check(`C: ${name}`, () => withScratch((folder) => check(harness, each, folder)));
}
