// The npm scripts that work on a fresh clone: node tools/task.mjs start|test|conformance|bench [ARGUMENTS…]
import { installPackages, prepareTestEnvironment, run } from './setup.mjs';

function driveSite(program, args) {
  prepareTestEnvironment();
  run('npx', ['vite', 'build', '--logLevel', 'warn']);
  run(process.execPath, ['tools/run.mjs', program, ...args]);
}

const TASKS = {
  start(args) {
    run('npm', ['run', 'build']);
    run(process.execPath, ['dist/cli/tightbit.js', ...args]);
  },
  test() {
    prepareTestEnvironment();
    run('npm', ['run', 'build']);
    run('npx', ['vitest', 'run']);
    run('npx', ['playwright', 'test']);
  },
  conformance(args) {
    driveSite('conformance/run.ts', args);
  },
  bench(args) {
    driveSite('bench/run.ts', args);
  },
};

const [name, ...args] = process.argv.slice(2);
if (!Object.hasOwn(TASKS, name)) {
  console.error(`usage: node tools/task.mjs ${Object.keys(TASKS).join('|')}`);
  process.exit(2);
}
installPackages();
TASKS[name](args);
