import { InputError, messageOf, MissingFileError } from '../../base/errors';
import { readJsonObject } from '../../base/json';
import type { Model, TokenizerFiles } from '../../model/types';
import { loadChatTemplate, type Message } from './chat';
import { checkDefinition, unusable } from './tokenizer-file';
import { definitionFromVocabulary, tokenText } from './vocabulary-files';

/** More characters than most tokens have, so that one try is nearly always enough. */
const CHARACTERS_PER_TOKEN = 8;
/** The last tokens before a cut may differ from those of the whole text. */
const SPARE_TOKENS = 16;
const USUAL_ENDS = ['<|endoftext|>', '<|end_of_text|>', '</s>', '<eos>'];

export interface Encoded {
  ids: number[];
  /** Which sentence of a pair each token belongs to. */
  types: number[];
  isCut: boolean;
}

export interface TextTokenizer {
  /** A document's tokens with the marks that set it off from others. Of a long one, `needed` tokens or some more. */
  document(text: string, needed: number): number[];
  /** A sentence or a pair with its marks. Beyond `most` tokens the longer one loses its end. */
  sentence(text: string, second: string | undefined, most: number): Encoded;
  /** A conversation in the model's chat template; null if it has none. */
  chat: ((messages: Message[], awaitsAnswer?: boolean) => number[]) | null;
  /** With the marks that start a text, and none that end it. */
  encode(text: string): number[];
  decode(ids: number[]): string;
  /** The tokens that start and end every window of an encoder such as BERT. Empty for other models. */
  frame: number[];
  padding: number;
  /** The most tokens that its files allow. */
  limit: number;
}

async function build(files: TokenizerFiles, source: string): Promise<TextTokenizer> {
  const { definition, config, specialTokens } = files;
  const { Tokenizer } = await import('@huggingface/tokenizers');
  const settings = {
    ...(specialTokens && (await readJsonObject(specialTokens))),
    ...(config && (await readJsonObject(config))),
  };
  const isVocabulary = /(^|\/)vocab\.(txt|json)$/.test(definition.name);
  const described = await (isVocabulary ? definitionFromVocabulary(files, settings) : readJsonObject(definition));
  const tokenizer = new Tokenizer(checkDefinition(described, definition), settings);
  const encode = (text: string, marked = true): number[] => encodePair(text, undefined, marked).ids;
  function encodePair(text: string, second: string | undefined, marked = true): Omit<Encoded, 'isCut'> {
    let ids: number[], types: number[] | undefined;
    try {
      ({ ids, token_type_ids: types } = tokenizer.encode(text, {
        text_pair: second,
        add_special_tokens: marked,
        return_token_type_ids: true,
      }));
    } catch (cause) {
      throw unusable(definition, `one of its steps fails on the text of ${source}`, cause);
    }
    if (ids.every((id) => Number.isInteger(id) && id >= 0)) return { ids, types: types ?? ids.map(() => 0) };
    throw unusable(definition, 'it gives a token that has no number in its vocabulary');
  }

  const idsOf = (token: unknown): number[] => {
    const text = tokenText(token);
    const id = typeof text === 'string' ? tokenizer.token_to_id(text) : undefined;
    return id !== undefined && Number.isInteger(id) && id >= 0 ? [id] : [];
  };
  const marks = encode('');
  const isFramed =
    marks.length === 2 &&
    [settings.cls_token ?? '[CLS]', ...(/roberta/.test(files.modelType ?? '') ? ['<s>'] : [])]
      .flatMap(idsOf)
      .includes(marks[0]);
  // Where the tokenizer adds no mark of its own, training put one between the documents.
  const start = marks.length === 0 && settings.add_bos_token === true ? idsOf(settings.bos_token) : [];
  const isBare = marks.length + start.length === 0;
  const end = isBare ? [settings.eos_token, ...USUAL_ENDS].flatMap(idsOf).slice(0, 1) : [];
  const template = await loadChatTemplate(files, settings);
  const stated = settings.model_max_length ?? settings.max_len;

  function sentence(text: string, second: string | undefined, most: number): Encoded {
    const [first, other] = [text, second].map((each) => (files.lowerCase ? each?.toLowerCase() : each)) as [
      string,
      string?,
    ];
    // Where it has no marks to add, the library drops the second sentence.
    const bare = other && marks.length === 0 ? [first, other].map((each) => encode(each)) : null;
    const whole = bare
      ? { ids: bare.flat(), types: bare.flatMap((ids, type) => ids.map(() => type)) }
      : encodePair(first, other);
    if (whole.ids.length <= most) return { ...whole, isCut: false };
    const [a, b] = [encode(first, false), other ? encode(other, false) : []];
    const room = Math.max(0, most - (whole.ids.length - a.length - b.length));
    const shorter = Math.min(a.length, b.length, Math.floor(room / 2));
    const [keptA, keptB] = a.length > b.length ? [room - shorter, shorter] : [shorter, room - shorter];
    const [startA, startB] = [whole.ids.indexOf(a[0]), whole.ids.lastIndexOf(b[b.length - 1]) + 1 - b.length];
    const stays = (_: number, at: number): boolean =>
      !(at >= startA + keptA && at < startA + a.length) && !(at >= startB + keptB && at < startB + b.length);
    return { ids: whole.ids.filter(stays), types: whole.types.filter(stays), isCut: true };
  }

  return {
    document(text, needed) {
      for (let length = (needed + SPARE_TOKENS) * CHARACTERS_PER_TOKEN; ; length *= 2) {
        const ids = encode(text.slice(0, length));
        if (length >= text.length || ids.length >= needed + SPARE_TOKENS)
          return [...start, ...ids.slice(isFramed ? 1 : 0), ...end];
      }
    },
    sentence,
    chat: template && ((messages, awaitsAnswer) => encode(template(messages, awaitsAnswer), false)),
    encode(text) {
      const [bare, ids] = [encode(text, false), encode(text)];
      return [...start, ...ids.slice(0, Math.max(0, ids.indexOf(bare[0]))), ...bare];
    },
    decode: (ids) => (ids.length > 0 ? tokenizer.decode(ids) : ''),
    frame: isFramed ? marks : [],
    padding: [settings.pad_token, '[PAD]', '<pad>'].flatMap(idsOf).at(0) ?? 0,
    limit: files.maxTokens ?? (typeof stated === 'number' && stated > 1 ? stated : Infinity),
  };
}

/** `source` is the text that needs it. */
export async function loadTokenizer(model: Model, source: string): Promise<TextTokenizer> {
  if (!model.tokenizer) {
    throw new MissingFileError(
      `${source}: text needs the model's tokenizer; add its tokenizer.json beside ${model.name}`,
    );
  }
  try {
    return await build(model.tokenizer, source);
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw unusable(model.tokenizer.definition, messageOf(error).replace(/\s+/g, ' '), error);
  }
}
