import { csvText } from '../../base/csv';
import type { Sweep } from './file';
import { furtherFields, type Settings } from './grid';

/** One row for each point. Cells that do not apply are empty, and text that looks like a formula is escaped. */
export function sweepCsv({ model, metric, points, grid }: Sweep): string {
  const columns: Record<string, (point: Sweep['points'][number]) => unknown> = {
    model: () => model.name,
    method: ({ method }) => method,
    constraint: ({ constraint }) => constraint,
    weights: ({ weights }) => weights,
    activations: ({ activations }) => activations,
    accumulator: ({ accumulator }) => accumulator,
    tile: ({ tile }) => tile,
    width: ({ width }) => width,
    packed_bytes: ({ packedBytes }) => packedBytes,
    bit_operations: ({ bitOperations }) => bitOperations,
    preview_error: ({ preview }) => preview.relativeError,
    preview_entropy: ({ preview }) => preview.entropy,
    preview_sparsity: ({ preview }) => preview.sparsity,
    metric: () => metric.name,
    float: () => metric.float,
    measured: ({ measured }) => measured && (measured.metric ?? NaN),
    measured_error: ({ measured }) => measured?.relativeError,
    measured_entropy: ({ measured }) => measured?.entropy,
    measured_sparsity: ({ measured }) => measured?.sparsity,
    measured_accumulator_bits: ({ measured }) => measured?.accumulatorBits,
    safe: ({ measured }) => measured?.safe,
    file_bytes: ({ measured }) => measured?.fileBytes,
    seconds: ({ measured }) => measured?.seconds,
    ...Object.fromEntries(
      furtherFields(grid).map((field) => [
        field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`),
        (point: Settings) => point[field],
      ]),
    ),
  };
  const rows = points.map((point) => Object.values(columns).map((cell) => cell(point)));
  return csvText([Object.keys(columns), ...rows]);
}
