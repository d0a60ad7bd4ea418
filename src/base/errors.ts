/** A fault in what the user gave us. Its message is one line that names the file or setting and the cause. */
export class InputError extends Error {
  override name = 'InputError';
}

/** The files given so far are sound, and one more would complete them. */
export class MissingFileError extends InputError {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
