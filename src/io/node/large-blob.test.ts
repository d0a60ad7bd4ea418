import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { readHeader } from '../../hf/safetensors';
import { openFile } from './files';

test('a shard of over 4 GiB is read to its end', async () => {
  const folder = fs.mkdtempSync(join(tmpdir(), 'tightbit-'));
  onTestFinished(() => fs.rmSync(folder, { recursive: true }));
  const path = join(folder, 'model.safetensors');
  const header = JSON.stringify({
    first: { dtype: 'F32', shape: [2 ** 30], data_offsets: [0, 2 ** 32] },
    last: { dtype: 'F32', shape: [1], data_offsets: [2 ** 32, 2 ** 32 + 4] },
  });
  fs.writeFileSync(path, BigUint64Array.of(BigInt(header.length)));
  fs.appendFileSync(path, header);
  // The gap takes no room on the disk.
  fs.truncateSync(path, 8 + header.length + 2 ** 32);
  fs.appendFileSync(path, 'tail');

  const file = await openFile(path);
  const { tensors } = await readHeader(file);
  expect(new TextDecoder().decode(tensors[1].data.read(0, 4))).toBe('tail');
  expect(await new Response(file.blob.slice(-4).stream()).text()).toBe('tail');
});
