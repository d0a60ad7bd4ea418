import { quoted, type FormatInfo } from '../advice';

export const NPZ_INFO: FormatInfo = {
  kind: 'file',
  label: 'Codes and scales',
  readers: 'NumPy, your own kernels',
  summary: 'Plain arrays for each layer: codes, scales, zero points, biases, transforms and the order of the inputs.',
  ending: '.npz',
  loading: (path) => [
    'import json, numpy',
    `arrays = numpy.load(${quoted(path)})`,
    'layers = json.loads(arrays["manifest"].tobytes())["layers"]',
    'codes, scales = arrays["layer0.codes"], arrays["layer0.scales"]  # [K, C], [groups, C]',
  ],
};
