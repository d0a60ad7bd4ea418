// Frees large arrays at once. Left to the garbage collector, gigabytes of them can wait for their turn.

/** Smaller ones are not worth the call. */
const LEAST_BYTES = 2 ** 18;

const disposables = new WeakSet<ArrayBufferLike>();
let drain: MessagePort | undefined;

/** Marks an array as one whose buffer nothing else refers to, so that `discard` may free it. */
export function disposable<View extends ArrayBufferView>(view: View): View {
  if (view.buffer.byteLength >= LEAST_BYTES && view.buffer instanceof ArrayBuffer) disposables.add(view.buffer);
  return view;
}

/** Frees a `disposable` array, which has no elements afterwards. Any other array is left alone. */
export function discard({ buffer }: ArrayBufferView): void {
  if (!disposables.delete(buffer)) return;
  const { transfer } = buffer as { transfer?: (length: number) => unknown };
  if (transfer) return void transfer.call(buffer, 0);
  // Node 20 has no `transfer`. A message to a closed port takes the memory with it.
  if (!drain) (drain = new MessageChannel().port1).close();
  drain.postMessage(null, [buffer as ArrayBuffer]);
}
