/** The start page's real models. The conformance run checks each size against its download. */
export const HUB_MODELS = [
  {
    model: 'HuggingFaceTB/SmolLM2-135M-Instruct',
    title: 'SmolLM2-135M',
    description: 'A small chat model, scored by its perplexity.',
    megabytes: 272,
  },
  {
    model: 'sentence-transformers/all-MiniLM-L6-v2',
    title: 'MiniLM',
    description: 'A sentence embedder, scored against its own float embeddings.',
    megabytes: 92,
  },
];
