import { readAll, sliceOf, type ByteSource } from '../../base/bytes';

const PIECE_BYTES = 2 ** 22;

/** Reads like a Blob of any size. It cannot be a part of another Blob. */
export function blobOver(source: ByteSource): Blob {
  const { size } = source;
  const place = (at: number): number => (at < 0 ? Math.max(0, size + at) : Math.min(at, size));
  const bytes = (): Promise<Uint8Array> => Promise.resolve().then(() => readAll(source));
  function stream(): ReadableStream<Uint8Array> {
    let at = 0;
    return new ReadableStream({
      pull(controller) {
        if (at === size) controller.close();
        else controller.enqueue(source.read(at, (at = Math.min(size, at + PIECE_BYTES))));
      },
    });
  }
  const members = {
    size,
    slice: (start = 0, end = size) => blobOver(sliceOf(source, place(start), Math.max(place(start), place(end)))),
    bytes,
    arrayBuffer: async () => (await bytes()).buffer,
    text: async () => new TextDecoder().decode(await bytes()),
    stream,
  };
  return Object.defineProperties(new Blob([]), Object.getOwnPropertyDescriptors(members));
}
