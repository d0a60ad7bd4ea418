// The `tokenizer.json` that a folder of older files stands for: WordPiece for `vocab.txt`, byte-level BPE for `vocab.json`.

import type { SourceFile } from '../../base/files';
import { isJsonObject, readJsonObject } from '../../base/json';
import type { TokenizerFiles } from '../../model/types';
import { quoted } from '../messages';
import { unusable } from './tokenizer-file';

type Json = Record<string, unknown>;

const MAX_BYTES = 2 ** 26;
const WORDPIECE_CLASSES = /^(Bert|DistilBert|MobileBert|Electra|SqueezeBert|ConvBert|LayoutLM)Tokenizer(Fast)?$/;
const BPE_CLASSES = /^(GPT2|GPTNeoX|CodeGen|Roberta|Bart|Longformer)Tokenizer(Fast)?$/;
const BERT_MARKS = {
  unk_token: '[UNK]',
  sep_token: '[SEP]',
  pad_token: '[PAD]',
  cls_token: '[CLS]',
  mask_token: '[MASK]',
};
const ROBERTA_MARKS = {
  unk_token: '<unk>',
  sep_token: '</s>',
  pad_token: '<pad>',
  cls_token: '<s>',
  mask_token: '<mask>',
};

/** A configuration gives a token as its text, or as an object around that. */
export function tokenText(token: unknown): string | undefined {
  const text = isJsonObject(token) ? token.content : token;
  return typeof text === 'string' ? text : undefined;
}

async function linesOf(file: SourceFile): Promise<string[]> {
  if (file.blob.size > MAX_BYTES) throw unusable(file, 'it is too large');
  return (await file.blob.text()).replace(/\r?\n$/, '').split(/\r?\n/);
}

/** The tokens that text is never split inside. */
async function addedTokens(
  files: TokenizerFiles,
  settings: Json,
  marks: unknown[],
  ids: Map<string, unknown>,
): Promise<Json[]> {
  const listed = isJsonObject(settings.added_tokens_decoder) ? Object.entries(settings.added_tokens_decoder) : [];
  const tokens = new Map<string | undefined, Json>();
  const extra = [settings.bos_token, settings.eos_token, settings.additional_special_tokens].flat();
  for (const content of [...marks, ...extra].map(tokenText)) {
    if (content !== undefined && ids.has(content))
      tokens.set(content, { id: ids.get(content), content, special: true, normalized: false });
  }
  for (const [content, id] of Object.entries(files.addedTokens ? await readJsonObject(files.addedTokens) : {}))
    tokens.set(content, { id, content, ...tokens.get(content) });
  for (const [id, token] of listed) if (isJsonObject(token)) tokens.set(tokenText(token), { ...token, id: Number(id) });
  return [...tokens.values()];
}

function marksOf(usual: typeof BERT_MARKS, settings: Json): typeof BERT_MARKS {
  return Object.fromEntries(
    Object.entries(usual).map(([key, text]) => [key, tokenText(settings[key]) ?? text]),
  ) as typeof BERT_MARKS;
}

async function wordPiece(files: TokenizerFiles, settings: Json): Promise<Json> {
  const ids = new Map((await linesOf(files.definition)).map((token, id) => [token, id]));
  const marks = marksOf(BERT_MARKS, settings);
  const missing = [marks.unk_token, marks.cls_token, marks.sep_token].find((mark) => !ids.has(mark));
  if (missing !== undefined) throw unusable(files.definition, `it lacks ${quoted(missing)}`);
  return {
    added_tokens: await addedTokens(files, settings, Object.values(marks), ids),
    normalizer: {
      type: 'BertNormalizer',
      clean_text: true,
      handle_chinese_chars: settings.tokenize_chinese_chars ?? true,
      strip_accents: settings.strip_accents ?? null,
      lowercase: settings.do_lower_case ?? true,
    },
    pre_tokenizer: { type: 'BertPreTokenizer' },
    post_processor: {
      type: 'BertProcessing',
      sep: [marks.sep_token, ids.get(marks.sep_token)],
      cls: [marks.cls_token, ids.get(marks.cls_token)],
    },
    decoder: { type: 'WordPiece', prefix: '##', cleanup: true },
    model: {
      type: 'WordPiece',
      vocab: Object.fromEntries(ids),
      unk_token: marks.unk_token,
      continuing_subword_prefix: '##',
      max_input_chars_per_word: 100,
    },
  };
}

async function bytePairs(files: TokenizerFiles, merges: SourceFile, settings: Json, isFramed: boolean): Promise<Json> {
  const vocab = await readJsonObject(files.definition);
  const ids = new Map(Object.entries(vocab));
  const marks = marksOf(ROBERTA_MARKS, settings);
  const bytes = { type: 'ByteLevel', add_prefix_space: settings.add_prefix_space ?? false, use_regex: true };
  const framing = {
    type: 'RobertaProcessing',
    sep: [marks.sep_token, ids.get(marks.sep_token)],
    cls: [marks.cls_token, ids.get(marks.cls_token)],
  };
  return {
    added_tokens: await addedTokens(
      files,
      settings,
      isFramed ? Object.values(marks) : ['<|endoftext|>', settings.pad_token, settings.unk_token],
      ids,
    ),
    normalizer: null,
    pre_tokenizer: bytes,
    post_processor: isFramed ? framing : bytes,
    decoder: bytes,
    model: {
      type: 'BPE',
      vocab,
      merges: (await linesOf(merges)).filter((line, at) => line !== '' && !(at === 0 && line.startsWith('#version'))),
    },
  };
}

export function definitionFromVocabulary(files: TokenizerFiles, settings: Json): Promise<Json> {
  const { definition, merges, modelType = '' } = files;
  const isPairs = merges && definition.name.endsWith('.json');
  const kind = typeof settings.tokenizer_class === 'string' ? settings.tokenizer_class : null;
  // Other classes have the same files, and split text by other rules.
  if (kind === null ? /^(qwen|clip|mpnet)/.test(modelType) : !(isPairs ? BPE_CLASSES : WORDPIECE_CLASSES).test(kind)) {
    throw unusable(definition, `a ${kind ?? modelType} tokenizer is read only from its tokenizer.json`);
  }
  return isPairs
    ? bytePairs(files, merges, settings, /roberta|bart|longformer/i.test(kind ?? modelType))
    : wordPiece(files, settings);
}
