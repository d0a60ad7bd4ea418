import { printable } from './text';

const MAX_MESSAGE_LENGTH = 2000;

/** A message quotes names of any length. Its ends hold the file and the cause. */
function shortened(message: string): string {
  const half = MAX_MESSAGE_LENGTH / 2;
  return message.length > MAX_MESSAGE_LENGTH ? `${message.slice(0, half)}…${message.slice(1 - half)}` : message;
}

/** A fault in what the user gave us. Its message is one line that names the file or setting and the cause. */
export class InputError extends Error {
  override name = 'InputError';

  constructor(message: string, options?: ErrorOptions) {
    super(printable(shortened(message)), options);
  }
}

/** The files given so far are sound, and one more would complete them. */
export class MissingFileError extends InputError {}

/** The device is lost or full. The work itself is sound, and the CPU can do it. */
export class DeviceError extends Error {
  override name = 'DeviceError';
}

/** Memory or storage ran out. Like bad input it is no fault of ours, and the user can mend it. */
export class ResourceError extends InputError {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Puts the name of a file in front of the refusals of `work`. */
export function naming<Result>(source: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw blamed(source, error);
  }
}

/** A refusal with what it concerns in front. A shortage is nobody's fault, and stays as it is, like any other error. */
export function blamed(source: string, error: unknown): unknown {
  const isRefusal = error instanceof InputError && !(error instanceof ResourceError);
  return isRefusal ? new InputError(`${source}: ${error.message}`, { cause: error }) : error;
}
