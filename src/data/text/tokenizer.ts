import { InputError, messageOf } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import type { Model } from '../../model/types';
import { decodeText } from '../decode';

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

async function readJson(file: SourceFile): Promise<Record<string, unknown>> {
  return JSON.parse((await decodeText(file, 'utf-8', Infinity)).text) as Record<string, unknown>;
}

async function build({ definition, config }: NonNullable<Model['tokenizer']>): Promise<Tools> {
  const { Tokenizer } = await import('@huggingface/tokenizers');
  const settings = config ? await readJson(config) : {};
  const tokenizer = new Tokenizer(await readJson(definition), settings);
  // A configuration gives a token as its text, or as an object around that.
  const idsOf = (token: unknown): number[] => {
    const text = typeof token === 'object' && token !== null && 'content' in token ? token.content : token;
    const id = typeof text === 'string' ? tokenizer.token_to_id(text) : undefined;
    return id === undefined ? [] : [id];
  };
  const marks = tokenizer.encode('').ids;
  const isFramed = marks.length === 2 && marks[0] === idsOf(settings.cls_token ?? '[CLS]')[0];
  // Where the tokenizer adds no mark of its own, training put one between the documents.
  const start = marks.length === 0 && settings.add_bos_token === true ? idsOf(settings.bos_token) : [];
  const isBare = marks.length + start.length === 0;
  const end = isBare ? [settings.eos_token, ...USUAL_ENDS].flatMap(idsOf).slice(0, 1) : [];
  const codec: Codec = {
    encode(text) {
      const [bare, { ids }] = [tokenizer.encode(text, { add_special_tokens: false }).ids, tokenizer.encode(text)];
      return [...start, ...ids.slice(0, Math.max(0, ids.indexOf(bare[0]))), ...bare];
    },
    decode: (ids) => (ids.length > 0 ? tokenizer.decode(ids) : ''),
  };
  const documents: DocumentEncoder = {
    frame: isFramed ? marks : [],
    encode(document, needed) {
      for (let length = (needed + SPARE_TOKENS) * CHARACTERS_PER_TOKEN; ; length *= 2) {
        const { ids } = tokenizer.encode(document.slice(0, length));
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
    return await build(model.tokenizer);
  } catch (error) {
    if (error instanceof InputError) throw error;
    const cause = messageOf(error).replace(/\s+/g, ' ');
    throw new InputError(`${model.tokenizer.definition.name}: not a tokenizer that can be used (${cause})`);
  }
}

/** `source` is the text that needs it. */
export async function loadTokenizer(model: Model, source: string): Promise<DocumentEncoder> {
  return (await load(model, source)).documents;
}

export async function loadCodec(model: Model, source: string): Promise<Codec> {
  return (await load(model, source)).codec;
}
