"""Writes small vocabularies and pictures with what transformers, timm and Pillow make of them, for the tests.

Run it from the repository's root with conformance/requirements.txt installed, and then Prettier on what it wrote.
"""
import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import timm
from PIL import Image
from tokenizers import ByteLevelBPETokenizer
from transformers import AutoImageProcessor, AutoTokenizer

TEXT = Path("src/data/text/testing")
PICTURES = Path("src/data/images/testing")
SENTENCES = ["The café's tiles hold sixteen bits.", "Sums of  tiles never overflow!", "<s>[MASK] 八 bits\nhold"]
PIECES = "[PAD] [UNK] [CLS] [SEP] [MASK] the The cafe café ' s . ! tile ##s hold six ##teen bit sum of 八".split()
TEMPLATE = "{% for m in messages %}{{ bos_token + m.role | upper + ': ' + m.content | trim }}{% endfor %}"
CHAT = [dict(role="user", content=" Sums hold "), dict(role="assistant", content="never")]


def tokenizers():
    pairs = ByteLevelBPETokenizer()
    pairs.train_from_iterator(SENTENCES, 290, 1, False, ["<s>", "<pad>", "</s>", "<unk>", "<mask>", "<|endoftext|>"])
    pairs.save_model(str(TEXT))
    (TEXT / "vocab.txt").write_text("\n".join(PIECES) + "\n")
    cases = []
    for kind, files, settings in [
        ("bert", ["vocab.txt"], {}),
        ("distilbert", ["vocab.txt"], dict(do_lower_case=False)),
        ("roberta", ["vocab.json", "merges.txt"], {}),
        ("gpt2", ["vocab.json", "merges.txt"], dict(chat_template=TEMPLATE, bos_token="<s>")),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            for name in files:
                shutil.copy(TEXT / name, folder)
            Path(folder, "config.json").write_text(json.dumps(dict(model_type=kind)))
            Path(folder, "tokenizer_config.json").write_text(json.dumps(settings))
            tokenizer = AutoTokenizer.from_pretrained(folder)
        cut = [tokenizer(*SENTENCES[:2], truncation=True, max_length=most).input_ids for most in (9, 12, 16)]
        chat = tokenizer.apply_chat_template(CHAT, return_dict=False) if kind == "gpt2" else None
        cases.append(dict(kind=kind, files=files, settings=settings, ids=tokenizer(SENTENCES).input_ids, cut=cut,
                          chat=chat))
    (TEXT / "expected.json").write_text(json.dumps(dict(sentences=SENTENCES, messages=CHAT, cases=cases)))


SCALING = dict(image_mean=[0.4, 0.5, 0.6], image_std=[0.2, 0.3, 0.25])
PROCESSORS = {
    "vit": dict(SCALING, feature_extractor_type="ViTFeatureExtractor", size=12),
    "convnext": dict(SCALING, feature_extractor_type="ConvNextFeatureExtractor", size=12, crop_pct=0.8, resample=3),
    "bit": dict(SCALING, image_processor_type="BitImageProcessor", size=dict(shortest_edge=41), resample=1,
                crop_size=dict(height=12, width=12)),
}
TIMM = dict(input_size=[3, 12, 12], interpolation="bicubic", crop_pct=0.8, mean=[0.4, 0.5, 0.6], std=[0.2, 0.3, 0.25])


def pictures():
    noise = Image.fromarray(np.random.default_rng(0).integers(0, 256, (23, 38, 3), dtype=np.uint8))
    noise.save(PICTURES / "noise.jpg", subsampling="4:2:0")
    noise.save(PICTURES / "noise.webp")
    arrays = {name: np.array(Image.open(PICTURES / f"noise.{name}").convert("RGB")) for name in ("jpg", "webp")}
    picture = Image.open(PICTURES / "noise.jpg")
    for name, settings in PROCESSORS.items():
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "preprocessor_config.json").write_text(json.dumps(settings))
            processor = AutoImageProcessor.from_pretrained(folder, backend="pil")
        arrays[name] = processor(picture, return_tensors="np").pixel_values
    arrays["timm"] = timm.data.create_transform(**TIMM)(picture).numpy()
    np.savez_compressed(PICTURES / "expected.npz", **arrays)
    (PICTURES / "processors.json").write_text(json.dumps(dict(PROCESSORS, timm=TIMM)))


TEXT.mkdir(exist_ok=True)
tokenizers()
pictures()
