// npm's `prepare` script: builds what the package ships, for `npm pack` and for an install from a git URL or a folder.
import { realpathSync } from 'node:fs';
import { installPackages, restoreNativeRuntime, root, run } from './setup.mjs';

/** npm also runs this script when it only installs this folder's dependencies, as it does first in a git URL's clone. */
function onlyInstallsDependencies() {
  const { npm_command: command, npm_config_global: global, npm_config_local_prefix: project } = process.env;
  return /^(ci|install)/.test(command) && global !== 'true' && realpathSync(project) === realpathSync(root);
}

/** npm passes `--global` on to that first step, which then links the package's place to a clone that it deletes. */
function linksToClone() {
  const { npm_config_global: global, npm_config_install_links: copies, _PACOTE_NO_PREPARE_: inClone } = process.env;
  return global === 'true' && copies !== 'true' && Boolean(inClone);
}

if (linksToClone()) {
  console.error('tightbit: a global install from a git URL needs the flag --install-links');
  process.exit(1);
}
if (onlyInstallsDependencies()) {
  // The install that this starts must not start another, and a git URL's clone only builds.
  if (process.env.npm_config_ignore_scripts !== 'true' && !process.env._PACOTE_NO_PREPARE_) restoreNativeRuntime();
} else {
  // These describe the npm that called, and would misdirect the one that installs the build's tools.
  for (const name of ['global', 'location', 'dry_run', 'json']) process.env[`npm_config_${name}`] = '';
  // Scripts read the standard output of `npm pack --json`.
  const toStandardError = ['ignore', 2, 2];
  installPackages(toStandardError);
  run('npm', ['run', 'build'], toStandardError);
  run(process.execPath, ['tools/build/declarations.mjs'], toStandardError);
}
