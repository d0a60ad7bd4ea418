// Checks the product against a folder of reference material: npm run conformance -- FOLDER [PATTERN]
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { openNodeBackend } from '../src/io/node/backend';
import { checkAdvice } from './advice';
import { checkBrowser } from './browser';
import { checkC } from './c';
import { checkCases } from './cases';
import { checkCertificates } from './certificates';
import { checkComparisons } from './comparisons';
import { checkCompressed } from './compressed';
import { checkExamples } from './examples';
import { checkFirefox } from './firefox';
import { Harness } from './harness';
import { checkHls4ml } from './hls4ml';
import { checkHubOutputs } from './hub-outputs';
import { checkHubTasks } from './hub-tasks';
import { checkLayerVectors } from './layer-vectors';
import { checkModels } from './models';
import { checkMxVectors } from './mx-vectors';
import { checkReports } from './reports';
import { checkSharding } from './sharding';
import { checkTransformersJs } from './transformers-js';

const SUITES = [
  checkLayerVectors,
  checkMxVectors,
  checkCases,
  checkComparisons,
  checkSharding,
  checkModels,
  checkReports,
  checkCertificates,
  checkC,
  checkHls4ml,
  checkAdvice,
  checkCompressed,
  checkTransformersJs,
  checkExamples,
  checkHubTasks,
  checkHubOutputs,
  checkBrowser,
  checkFirefox,
];

const [folder, pattern = ''] = process.argv.slice(2);
if (!folder || !existsSync(join(folder, 'cases'))) {
  console.error(`conformance: ${folder ? `${folder} holds no reference material` : 'name the reference folder'}`);
  process.exit(2);
}

const [cpu, webgpu] = [await openNodeBackend('cpu'), await openNodeBackend('webgpu')];
if (webgpu.notice) throw new Error(webgpu.notice);
const harness = new Harness(folder, cpu, webgpu, new RegExp(pattern));
for (const suite of SUITES) await suite(harness);
webgpu.dispose();
console.log(`${harness.passed} passed, ${harness.failed} failed`);
process.exit(harness.failed > 0 || harness.passed === 0 ? 1 : 0);
