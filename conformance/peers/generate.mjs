// Greedy generation in transformers.js: generate.mjs REQUESTS. It also tells how many tokens each step fed the model.
import { readFileSync } from 'node:fs';
import { AutoModelForCausalLM, Tensor } from '@huggingface/transformers';

const answers = [];
for (const { folder, prompt, count } of JSON.parse(readFileSync(process.argv[2], 'utf8'))) {
  const model = await AutoModelForCausalLM.from_pretrained(folder, { dtype: 'q4', local_files_only: true });
  const fed = [];
  const forward = model.forward.bind(model);
  model.forward = (inputs) => {
    fed.push(inputs.input_ids.dims[1]);
    return forward(inputs);
  };
  // The CPU lets an empty cache of the wrong batch size pass, so look at what the session is given.
  const session = model.sessions.model;
  const [run, rows] = [session.run.bind(session), new Set()];
  session.run = (feeds) => {
    for (const { dims } of Object.values(feeds)) rows.add(dims[0]);
    return run(feeds);
  };
  const row = (values) => new Tensor('int64', BigInt64Array.from(values, BigInt), [1, values.length]);
  const written = await model.generate({
    input_ids: row(prompt),
    attention_mask: row(prompt.map(() => 1)),
    max_new_tokens: count,
    do_sample: false,
    eos_token_id: null,
  });
  answers.push({ tokens: Array.from(written.data, Number).slice(prompt.length), fed, rows: [...rows] });
  await model.dispose();
}
console.log(JSON.stringify(answers));
