import { InputError, messageOf } from '../../base/errors';
import { readJsonObject } from '../../base/json';
import type { Model } from '../../model/types';
import { readDefinition, unusable } from './tokenizer-file';

/** More characters than most tokens have, so that one try is nearly always enough. */
const CHARACTERS_PER_TOKEN = 8;
/** The last tokens before a cut may differ from those of the whole text. */
const SPARE_TOKENS = 16;
const USUAL_ENDS = ['<|endoftext|>', '<|end_of_text|>', '</s>', '<eos>'];

export interface DocumentEncoder {
  /** A document's tokens with the marks that set it off from others. Of a long one, `needed` tokens or some more. */
  encode(document: string, needed: number): number[];
  /** The tokens that start and end every window of an encoder such as BERT. Empty for other models. */
  frame: number[];
}

export interface Codec {
  /** With the marks that start a text, and none that end it. */
  encode(text: string): number[];
  decode(ids: number[]): string;
}

interface Tools {
  documents: DocumentEncoder;
  codec: Codec;
}

async function build({ definition, config }: NonNullable<Model['tokenizer']>, source: string): Promise<Tools> {
  const { Tokenizer } = await import('@huggingface/tokenizers');
  const settings = config ? await readJsonObject(config) : {};
  const tokenizer = new Tokenizer(await readDefinition(definition), settings);
  function encode(text: string, marked = true): number[] {
    let ids: number[];
    try {
      ({ ids } = tokenizer.encode(text, { add_special_tokens: marked }));
    } catch (cause) {
      throw unusable(definition, `one of its steps fails on the text of ${source}`, cause);
    }
    if (ids.every((id) => Number.isInteger(id) && id >= 0)) return ids;
    throw unusable(definition, 'it gives a token that has no number in its vocabulary');
  }
  // A configuration gives a token as its text, or as an object around that.
  const idsOf = (token: unknown): number[] => {
    const text = typeof token === 'object' && token !== null && 'content' in token ? token.content : token;
    const id = typeof text === 'string' ? tokenizer.token_to_id(text) : undefined;
    return id !== undefined && Number.isInteger(id) && id >= 0 ? [id] : [];
  };
  const marks = encode('');
  const isFramed = marks.length === 2 && marks[0] === idsOf(settings.cls_token ?? '[CLS]')[0];
  // Where the tokenizer adds no mark of its own, training put one between the documents.
  const start = marks.length === 0 && settings.add_bos_token === true ? idsOf(settings.bos_token) : [];
  const isBare = marks.length + start.length === 0;
  const end = isBare ? [settings.eos_token, ...USUAL_ENDS].flatMap(idsOf).slice(0, 1) : [];
  const codec: Codec = {
    encode(text) {
      const [bare, ids] = [encode(text, false), encode(text)];
      return [...start, ...ids.slice(0, Math.max(0, ids.indexOf(bare[0]))), ...bare];
    },
    decode: (ids) => (ids.length > 0 ? tokenizer.decode(ids) : ''),
  };
  const documents: DocumentEncoder = {
    frame: isFramed ? marks : [],
    encode(document, needed) {
      for (let length = (needed + SPARE_TOKENS) * CHARACTERS_PER_TOKEN; ; length *= 2) {
        const ids = encode(document.slice(0, length));
        if (length >= document.length || ids.length >= needed + SPARE_TOKENS) {
          return [...start, ...ids.slice(isFramed ? 1 : 0), ...end];
        }
      }
    },
  };
  return { documents, codec };
}

async function load(model: Model, source: string): Promise<Tools> {
  if (!model.tokenizer) {
    throw new InputError(`${source}: text needs the model's tokenizer; add its tokenizer.json beside ${model.name}`);
  }
  try {
    return await build(model.tokenizer, source);
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw unusable(model.tokenizer.definition, messageOf(error).replace(/\s+/g, ' '), error);
  }
}

/** `source` is the text that needs it. */
export async function loadTokenizer(model: Model, source: string): Promise<DocumentEncoder> {
  return (await load(model, source)).documents;
}

export async function loadCodec(model: Model, source: string): Promise<Codec> {
  return (await load(model, source)).codec;
}
