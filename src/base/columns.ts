type Numbers = Float32Array | Int32Array | Int8Array;

function like<Data extends Numbers>(data: Data, length: number): Data {
  return new (data.constructor as new (length: number) => Data)(length);
}

/** Row-major matrices of `rows` rows, side by side. */
export function joinColumns<Data extends Numbers>(parts: readonly Data[], rows: number): Data {
  if (parts.length === 1) return parts[0];
  const total = parts.reduce((sum, part) => sum + part.length, 0);
  const joined = like(parts[0], total);
  let left = 0;
  for (const part of parts) {
    const width = part.length / rows;
    for (let i = 0; i < rows; i++) joined.set(part.subarray(i * width, (i + 1) * width), (i * total) / rows + left);
    left += width;
  }
  return joined;
}

/** The columns [from, to) of a row-major matrix of `rows` rows. */
export function sliceColumns<Data extends Numbers>(data: Data, rows: number, from: number, to: number): Data {
  const width = data.length / rows;
  if (to - from === width) return data;
  const slice = like(data, rows * (to - from));
  for (let i = 0; i < rows; i++) slice.set(data.subarray(i * width + from, i * width + to), i * (to - from));
  return slice;
}

export function pickColumns<Data extends Numbers>(data: Data, rows: number, columns: Int32Array): Data {
  const width = data.length / rows;
  const picked = like(data, rows * columns.length);
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j < columns.length; j++) picked[i * columns.length + j] = data[i * width + columns[j]];
  }
  return picked;
}
