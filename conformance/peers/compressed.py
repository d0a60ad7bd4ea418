"""Runs compressed-tensors folders in transformers: compressed.py REQUESTS CHAT_FOLDER."""
import json
import sys

import torch
import transformers


def run(folder, output, ids, width):
    config = transformers.AutoConfig.from_pretrained(folder)
    [name] = config.architectures or [""]
    if "Classification" in name:
        kind = getattr(transformers, name)
        config.num_labels = width
    else:
        kind = transformers.AutoModelForCausalLM if output == "logits" else transformers.AutoModel
    model, info = kind.from_pretrained(folder, config=config, dtype=torch.float32, output_loading_info=True)
    with torch.no_grad():
        values = model(torch.tensor(ids["values"]).reshape(ids["dims"]))[output]
    # AutoModel has a pooler even where the checkpoint has none.
    missing = [key for key in info["missing_keys"] if not key.startswith("pooler.")]
    return {"output": values.flatten().tolist(), "missing": missing}


def settings(folder):
    tokenizer = transformers.AutoTokenizer.from_pretrained(folder)
    messages = [{"role": "user", "content": "Hello"}]
    return {
        "chat": tokenizer.apply_chat_template(messages, tokenize=False),
        "tools": tokenizer.apply_chat_template(messages, tokenize=False, chat_template="tools"),
        "temperature": transformers.AutoModelForCausalLM.from_pretrained(folder).generation_config.temperature,
    }


torch.set_num_threads(1)
with open(sys.argv[1]) as requests:
    print(json.dumps({"runs": [run(**request) for request in json.load(requests)], "settings": settings(sys.argv[2])}))
