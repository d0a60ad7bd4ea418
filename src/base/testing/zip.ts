import { Uint8ArrayReader, Uint8ArrayWriter, ZipReader, ZipWriter } from '@zip.js/zip.js/lib/zip-core-native.js';

/** An archive as other programs write them: deflated, unless `level` is 0. */
export async function zipOf(members: Record<string, Uint8Array>, level = 6) {
  const options = { level, useWebWorkers: false, dataDescriptor: false, lastModDate: new Date(2000, 0, 1) };
  const zip = new ZipWriter(new Uint8ArrayWriter(), options);
  for (const [name, bytes] of Object.entries(members)) await zip.add(name, new Uint8ArrayReader(bytes));
  return zip.close();
}

/** Checks each member's checksum too. */
export async function unzip(bytes: Uint8Array) {
  const zip = new ZipReader(new Uint8ArrayReader(new Uint8Array(bytes)), {
    useWebWorkers: false,
    checkSignature: true,
  });
  const members: Record<string, Uint8Array<ArrayBuffer>> = {};
  for (const entry of await zip.getEntries()) {
    if (!entry.directory) members[entry.filename] = new Uint8Array(await entry.arrayBuffer());
  }
  return members;
}
