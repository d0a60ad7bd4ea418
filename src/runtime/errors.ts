import { InputError, messageOf, ResourceError } from '../base/errors';

/** Messages quote the model's names, and tidying one takes the square of its length. */
const MAX_MESSAGE_LENGTH = 8000;
const OUT_OF_MEMORY = /bad_alloc|bad allocation|failed to allocate|allocation failed|out of memory|\bOOM\b/i;

/** One line, without the runtime's status codes and C++ source positions. */
export function reasonOf(cause: unknown): string {
  return messageOf(cause)
    .slice(0, MAX_MESSAGE_LENGTH)
    .replace(/^.*?ERROR_MESSAGE: /s, '')
    .replace(/\S+\.(?:cc|cpp|h):\d+ (?:[^()\n]*\((?:[^()]|\([^()]*\))*\)(?: const)?(?: \[[^\]]*\])? )?/g, '')
    .replace(/\s+/g, ' ')
    .trim();
}

export function refusal(action: 'load' | 'run', cause: unknown): Error {
  const reason = reasonOf(cause);
  if (reason.includes('no available backend')) return new Error(`ONNX Runtime did not start: ${reason}`, { cause });
  if (OUT_OF_MEMORY.test(reason)) return new ResourceError(`ONNX Runtime is out of memory (${reason})`, { cause });
  return new InputError(`ONNX Runtime cannot ${action} the model: ${reason}`, { cause });
}
