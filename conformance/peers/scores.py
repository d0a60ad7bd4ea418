"""Prints a model's score as its own library gives it: scores.py KIND MODEL DATA ROWS.

ROWS is a JSON file with the indices of the samples to score, or for "windows" with their token ids.
"""
import csv
import json
import math
import re
import sys
from pathlib import Path

import torch


def sentences(name, data, rows):
    from transformers import pipeline
    table = list(csv.DictReader(data.open(), delimiter="\t", quoting=csv.QUOTE_NONE))
    classify = pipeline("text-classification", model=name)
    answers = classify([table[row]["sentence"] for row in rows])
    classes = classify.model.config.label2id
    return sum(classes[answer["label"]] == int(table[row]["label"]) for answer, row in zip(answers, rows)) / len(rows)


def pairs(name, data, rows):
    from scipy.stats import spearmanr
    from sentence_transformers import SentenceTransformer
    table = list(csv.reader(data.open()))
    first, second, scores = zip(*(table[row] for row in rows))
    model = SentenceTransformer(name)
    cosines = model.similarity_pairwise(model.encode(list(first)), model.encode(list(second)))
    return spearmanr(cosines, [float(score) for score in scores]).statistic


def pictures(name, data, rows):
    from PIL import Image
    if name.startswith("timm/"):
        import timm
        model = timm.create_model(f"hf-hub:{name}", pretrained=True).eval()
        transform = timm.data.create_transform(**timm.data.resolve_model_data_config(model))

        def logits(picture):
            return model(transform(picture)[None])
    else:
        from transformers import AutoImageProcessor, AutoModelForImageClassification
        model = AutoModelForImageClassification.from_pretrained(name)
        processor = AutoImageProcessor.from_pretrained(name)

        def logits(picture):
            return model(**processor(picture, return_tensors="pt")).logits
    paths = list(data.glob("*/*"))
    assert len(paths) == len(rows)
    return sum(int(logits(Image.open(p).convert("RGB")).argmax()) == int(p.parent.name) for p in paths) / len(paths)


def harness(task, name, records):
    """Runs one of lm-evaluation-harness's own tasks on these records."""
    import datasets
    import lm_eval
    from lm_eval.api.task import ConfigurableTask
    from lm_eval.tasks._yaml_loader import load_yaml
    config = load_yaml(next(Path(lm_eval.__file__).parent.glob(f"tasks/*/{task}.yaml")))
    splits = {split: datasets.Dataset.from_list(records) for split in ("train", "validation", "test")}
    config["custom_dataset"] = lambda **_: datasets.DatasetDict(splits)
    results = lm_eval.simple_evaluate(
        "hf", dict(pretrained=name, dtype="float32"), [ConfigurableTask(config=config)], device="cpu", batch_size=8,
        bootstrap_iters=0)
    return results["results"][task]["acc,none"]


def lambada(name, data, rows):
    records = [json.loads(line) for line in data.open()]
    return harness("lambada_openai", name, [records[row] for row in rows])


def piqa(name, data, rows):
    labels = data.with_name("valid-labels.lst").read_text().split()
    records = [dict(json.loads(line), label=int(label)) for line, label in zip(data.open(), labels)]
    return harness("piqa", name, [records[row] for row in rows])


def windows(name, data, ids):
    """The windows must be documents of the file, as transformers tokenizes them, end to end."""
    from transformers import AutoModelForCausalLM, AutoTokenizer
    tokenizer = AutoTokenizer.from_pretrained(name)
    if data.suffix == ".jsonl":
        chats = (json.loads(line)["messages"] for line in data.open())
        documents = [tokenizer.apply_chat_template(chat, return_dict=False) for chat in chats]
    else:
        passages = re.split(r"\n\s*\n", data.read_text().strip())
        documents = [tokenizer(passage.strip()).input_ids + [tokenizer.eos_token_id] for passage in passages]
    stream = sum(ids, [])
    while stream:
        stream = stream[next(len(each) for each in documents if each[:len(stream)] == stream[:len(each)]):]
    model = AutoModelForCausalLM.from_pretrained(name, dtype=torch.float32)
    return math.exp(sum(float(model(row[None], labels=row[None]).loss) for row in torch.tensor(ids)) / len(ids))


if __name__ == "__main__":
    kind, model_name, data_path, rows_path = sys.argv[1:]
    with torch.no_grad():
        score = globals()[kind](model_name, Path(data_path), json.loads(Path(rows_path).read_text()))
    print(json.dumps(float(score)))
