import { InputError, messageOf } from '../../base/errors';
import { isJsonObject } from '../../base/json';
import type { TokenizerFiles } from '../../model/types';
import { tokenText } from './vocabulary-files';

export interface Message {
  role: string;
  content: string;
}

/** A conversation as text. With `awaitsAnswer` it ends where the model is to go on. */
export type ChatTemplate = (messages: Message[], awaitsAnswer?: boolean) => string;

/** ShareGPT's names for the roles. */
const ROLES: Partial<Record<string, string>> = { human: 'user', gpt: 'assistant' };

function contentOf(value: unknown): string | null {
  if (typeof value === 'string' || value === null) return value ?? '';
  if (!Array.isArray(value)) return null;
  return value.map((part) => (isJsonObject(part) && typeof part.text === 'string' ? part.text : '')).join('');
}

/** Null unless the value is a list of `{ role, content }`, or of `{ from, value }`. */
export function messagesIn(value: unknown): Message[] | null {
  if (!Array.isArray(value) || value.length === 0) return null;
  const messages = value.flatMap((turn) => {
    if (!isJsonObject(turn)) return [];
    const [role, content] = [turn.role ?? turn.from, contentOf('content' in turn ? turn.content : turn.value)];
    return typeof role === 'string' && content !== null
      ? { role: Object.hasOwn(ROLES, role) ? (ROLES[role] as string) : role, content }
      : [];
  });
  return messages.length === value.length ? messages : null;
}

/** Null for a model that has none. `settings` are the tokenizer's. */
export async function loadChatTemplate(
  files: TokenizerFiles,
  settings: Record<string, unknown>,
): Promise<ChatTemplate | null> {
  const given = settings.chat_template;
  const named = Array.isArray(given)
    ? given.filter(isJsonObject).find(({ name }) => name === 'default')?.template
    : given;
  const source = files.chatTemplate ? await files.chatTemplate.blob.text() : named;
  if (typeof source !== 'string') return null;
  const { Template } = await import('@huggingface/jinja');
  const marks = Object.fromEntries(
    Object.entries(settings).flatMap(([key, token]) =>
      key.endsWith('_token') && tokenText(token) ? [[key, tokenText(token)]] : [],
    ),
  );
  let template: InstanceType<typeof Template> | undefined;
  return (messages, awaitsAnswer = false) => {
    try {
      return (template ??= new Template(source)).render({ ...marks, messages, add_generation_prompt: awaitsAnswer });
    } catch (cause) {
      throw new InputError(
        `${(files.chatTemplate ?? files.config)?.name}: the chat template fails on a conversation (${messageOf(cause)})`,
        { cause },
      );
    }
  };
}
