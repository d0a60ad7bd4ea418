// Finds the browser that the tests drive, and the software GPU that ships with it.
import { existsSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, dirname, join } from 'node:path';

const COMMANDS = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
const USUAL_PLACES = [
  '/usr/bin/chromium',
  '/opt/google/chrome/chrome',
  '/Applications/Chromium.app/Contents/MacOS/Chromium',
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
];
// Distributions put a launcher script on the PATH and the browser's own files here.
const LIBRARY_FOLDERS = ['/usr/lib/chromium', '/usr/lib/chromium-browser', '/usr/lib64/chromium-browser'];

function isFile(path) {
  return existsSync(path) && statSync(path).isFile();
}

function playwrightChromium() {
  // Loaded late: this file is imported before the packages are installed.
  const path = createRequire(import.meta.url)('@playwright/test').chromium.executablePath();
  return isFile(path) ? path : null;
}

export function findChromium() {
  const { CHROMIUM_PATH, PATH = '' } = process.env;
  if (CHROMIUM_PATH) {
    if (!isFile(CHROMIUM_PATH)) throw new Error(`CHROMIUM_PATH: ${CHROMIUM_PATH} is not a file`);
    return CHROMIUM_PATH;
  }
  const onPath = COMMANDS.flatMap((command) => PATH.split(delimiter).map((folder) => join(folder, command)));
  return [...onPath, ...USUAL_PLACES].find(isFile) ?? playwrightChromium();
}

function findSwiftShader() {
  const chromium = findChromium();
  const folders = chromium ? [dirname(realpathSync(chromium)), ...LIBRARY_FOLDERS] : LIBRARY_FOLDERS;
  return folders.map((folder) => join(folder, 'vk_swiftshader_icd.json')).find(isFile) ?? null;
}

export function softwareGpuEnvironment() {
  const manifest = findSwiftShader();
  if (!manifest) return {};
  const { VK_ICD_FILENAMES = manifest, LD_LIBRARY_PATH } = process.env;
  // Dawn needs the Vulkan loader too. Few servers have one, but Chromium keeps its own beside the manifest.
  return { VK_ICD_FILENAMES, LD_LIBRARY_PATH: [LD_LIBRARY_PATH, dirname(manifest)].filter(Boolean).join(delimiter) };
}
