import { quoted, type FormatInfo } from '../advice';

export const COMPRESSED_INFO: FormatInfo = {
  kind: 'folder',
  label: 'compressed-tensors',
  readers: 'Transformers, vLLM',
  summary: 'A Hugging Face folder with the checkpoint’s own tensor names, and a quantization_config.',
  ending: '',
  loading: (path) => [
    '# pip install transformers compressed-tensors',
    'from transformers import AutoModelForCausalLM  # for an encoder, AutoModel or the class of its task',
    `model = AutoModelForCausalLM.from_pretrained(${quoted(path)})`,
  ],
};
