/** What the names of files say about them. */

/** The formats that mark a file as a sample by its name alone. The image reader's `IMAGE_NAME` knows rarer ones too. */
export const COMMON_IMAGE_NAME = /\.(png|jpe?g|jfif|gif|bmp|webp|avif|tiff?)$/i;
export const DATA_NAME = /\.(np[yz]|zip|[ct]sv|txt|json|jsonl|ndjson|lst)$/i;
export const MODEL_NAME = /\.(onnx|safetensors)$/i;

/** Configuration, tokenizer and index files. */
export const SETTINGS_NAME =
  /^((\w+_)?config\.json|(modules|config_sentence_transformers)\.json|[\w.-]+\.jinja|tokenizer\.json|special_tokens_map\.json|added_tokens\.json|vocab\.(json|txt)|merges\.txt|.*\.safetensors\.index\.json)$/i;

/** What file managers and version control leave in a folder. */
export const LITTER_PATH =
  /(^|\/)(\.[^/]*$|(Thumbs\.db|desktop\.ini)$|(\.git|\.ipynb_checkpoints|__MACOSX|\.cache\/huggingface\/download)\/)/i;

/** Papers, code and records of training, which are never samples. */
export const PAPERS_NAME = new RegExp(
  [
    /^(readme|licen[cs]e|origin|notice|copying|changelog|authors|citation|use_policy|requirements)(?![a-z])/,
    /\.(md|rst|pdf|py|ipynb|sh|ya?ml|toml|jinja|log|bin\.index\.json)$/,
    /^(trainer_state|(all|train|eval)_results|normalizer|manifest|dataset_infos?)\.json$|_results\.csv$/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'i',
);

/** The same weights for another framework, as a repository often holds. */
export const OTHER_WEIGHTS_NAME = /\.(bin|pth?|ckpt|h5|keras|msgpack|gguf|tflite|ot|pb|model)$/i;

/** Lists of classes that come with a folder of images. */
export const CLASS_LIST_NAME = /^(labels|classes|synset|metadata)/i;
