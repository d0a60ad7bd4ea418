import { quoted, type FormatInfo } from '../advice';

/** The configuration's name or path, beside that of the model. It differs from a report's, whose stem is often the same. */
export function configBeside(model: string): string {
  return `${model.replace(/(\.hls4ml)?\.onnx$/i, '')}.hls4ml.json`;
}

export const HLS4ML_INFO: FormatInfo = {
  kind: 'onnx',
  label: 'hls4ml',
  readers: 'hls4ml',
  summary: 'A graph that hls4ml converts as it is, and a configuration with each accumulator at its certified width.',
  ending: '.hls4ml.onnx',
  beside: (name) => [configBeside(name)],
  loading: (path) => [
    'import json, hls4ml, onnx',
    `config = json.load(open(${quoted(configBeside(path))}))`,
    `model = hls4ml.converters.convert_from_onnx_model(onnx.load(${quoted(path)}), hls_config=config, io_type="io_stream")`,
  ],
};
