// A user's program. The package's test copies it beside an installed package, type-checks it there and runs it.
import { audit, InputError, openProject, parseRecipe, type Recipe, type Report } from 'tightbit';

const demo = 'node_modules/tightbit/dist/site/demos/fashion-cnn';
const recipe: Recipe = parseRecipe({ method: 'rtn', accumulator: 14 });
const project = await openProject(`${demo}/model.onnx`, {
  calibration: `${demo}/calib.npz`,
  data: { calibrationSamples: 2, evaluationSamples: 2 },
});
const { file, report } = await project.quantize(recipe);
const metric: Report['metric']['name'] = report.metric.name;
// @ts-expect-error The types know every format.
const refusal: unknown = await project.preview({ weights: 'int9' }).catch((error: unknown) => error);
await project.close();

const { safe } = await audit(file, { accumulator: 14 });
console.log(JSON.stringify({ metric, safe, refused: refusal instanceof InputError }));
