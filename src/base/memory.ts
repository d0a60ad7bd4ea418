// Frees large arrays at once. Left to the garbage collector, gigabytes of them can wait for their turn.

/** Smaller ones are not worth the call. */
const LEAST_BYTES = 2 ** 18;

const disposables = new WeakSet<ArrayBufferLike>();

/** Marks an array as one whose buffer nothing else refers to, so that `discard` may free it. */
export function disposable<View extends ArrayBufferView>(view: View): View {
  if (view.buffer.byteLength >= LEAST_BYTES && view.buffer instanceof ArrayBuffer) disposables.add(view.buffer);
  return view;
}

/** Frees a `disposable` array, which has no elements afterwards. Any other array is left alone. */
export function discard({ buffer }: ArrayBufferView): void {
  if (!disposables.delete(buffer)) return;
  // A message that nobody can receive takes the memory with it. Node 20 has no `ArrayBuffer.transfer`, and in Chromium
  // that does not free a buffer that has been through a file or a hash.
  const { port1, port2 } = new MessageChannel();
  // Node drops what is sent to a closed port at once, but Chromium sends nothing there.
  if (import.meta.env.SSR) port1.close();
  port1.postMessage(null, [buffer as ArrayBuffer]);
  port1.close();
  port2.close();
}
