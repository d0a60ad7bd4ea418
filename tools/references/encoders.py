"""Writes tiny random encoders and vision models with the outputs that their own libraries give, for the tests.

Run it from the repository's root with conformance/requirements.txt installed, and then Prettier on what it wrote.
"""
import json
from pathlib import Path

import numpy as np
import timm
import torch
import transformers
from safetensors.torch import save_file
from sentence_transformers.sentence_transformer.modules import Pooling

FOLDER = Path("src/hf/testing/transformers")
MASK = torch.tensor([[1, 1, 1, 1, 1, 1], [1, 1, 1, 0, 0, 0]])
TEXT = dict(input_ids=torch.tensor([[2, 5, 18, 0, 7, 3], [2, 9, 4, 1, 1, 1]]), attention_mask=MASK)
PAIRS = dict(TEXT, token_type_ids=torch.tensor([[0, 0, 0, 1, 1, 1], [0, 1, 1, 0, 0, 0]]))
SIZES = dict(hidden_size=8, num_hidden_layers=2, num_attention_heads=2)
BERT = dict(SIZES, model_type="bert", vocab_size=19, intermediate_size=12, max_position_embeddings=9)
ROBERTA = dict(BERT, model_type="roberta", type_vocab_size=1, pad_token_id=1)
DISTIL = dict(
    model_type="distilbert", vocab_size=19, dim=8, hidden_dim=12, n_layers=2, n_heads=2, max_position_embeddings=9)
VIT = dict(SIZES, model_type="vit", intermediate_size=12, image_size=12, patch_size=4)
DINO = dict(SIZES, model_type="dinov2", mlp_ratio=2, image_size=20, patch_size=4)
RESNET = dict(model_type="resnet", embedding_size=4, hidden_sizes=[4, 8], depths=[1, 2])
MODES = ["cls", "max", "mean", "mean_sqrt_len_tokens", "weightedmean", "lasttoken"]


def pixels(height, width):
    return dict(pixel_values=torch.randn(2, 3, height, width, generator=torch.Generator().manual_seed(1)))


CASES = {
    "bert-sentences": ("BertForSequenceClassification", BERT, PAIRS),
    "bert-tokens": ("BertForTokenClassification", BERT, PAIRS),
    "bert-pooled": ("BertModel", BERT, PAIRS),
    "distilbert-sentences": ("DistilBertForSequenceClassification", DISTIL, TEXT),
    "distilbert-masked": ("DistilBertForMaskedLM", DISTIL, TEXT),
    "roberta-sentences": ("RobertaForSequenceClassification", ROBERTA, TEXT),
    "xlm-roberta-tokens": ("XLMRobertaForTokenClassification", dict(ROBERTA, model_type="xlm-roberta"), TEXT),
    "vit": ("ViTForImageClassification", VIT, pixels(12, 12)),
    "dinov2": ("Dinov2Model", DINO, pixels(12, 16)),
    "dinov2-swiglu": ("Dinov2ForImageClassification", dict(DINO, use_swiglu_ffn=True), pixels(24, 24)),
    "resnet-basic": ("ResNetForImageClassification", dict(RESNET, layer_type="basic"), pixels(17, 20)),
    "resnet-early": ("ResNetForImageClassification", dict(
        RESNET, hidden_sizes=[8, 16], downsample_in_first_stage=True, downsample_in_bottleneck=True), pixels(17, 20)),
}


def shaken(model):
    """The usual start leaves gains at one and attention flat, which would hide most mistakes."""
    for name, values in model.state_dict().items():
        if values.is_floating_point():
            values += 0.3 * (torch.rand_like(values) if "running_var" in name else torch.randn_like(values))
    return model.eval()


def finish(folder, config, inputs, outputs):
    (folder / "config.json").write_text(json.dumps(config))
    np.savez(folder / "expected.npz", **{name: values.numpy() for name, values in {**inputs, **outputs}.items()})


def pooled(folder, tokens):
    steps = [("", "Transformer"), ("1_Pooling", "Pooling"), ("2_Normalize", "Normalize")]
    modules = [dict(path=path, type=f"sentence_transformers.models.{kind}") for path, kind in steps]
    (folder / "modules.json").write_text(json.dumps(modules))
    (folder / "1_Pooling").mkdir(exist_ok=True)
    pooling = Pooling(tokens.shape[-1], MODES)
    pooling.save(str(folder / "1_Pooling"))
    joined = pooling(dict(token_embeddings=tokens, attention_mask=MASK))["sentence_embedding"]
    return torch.nn.functional.normalize(joined)


def write(name, kind, config, inputs):
    model = shaken(getattr(transformers, kind)(transformers.AutoConfig.for_model(**config, num_labels=3)))
    folder = FOLDER / name
    model.save_pretrained(folder)
    if "Classification" in kind:
        outputs = dict(logits=model(**inputs).logits)
    else:
        outputs = dict(last_hidden_state=model.base_model(**inputs).last_hidden_state)
    if name == "bert-pooled":
        outputs["sentence_embedding"] = pooled(folder, outputs["last_hidden_state"])
    finish(folder, dict(config, architectures=[kind]), inputs, outputs)


def write_timm(name, architecture, block, **options):
    model = shaken(timm.models.ResNet(block, (1, 2, 1, 1), channels=(4, 4, 4, 8), num_classes=3, **options))
    folder = FOLDER / name
    folder.mkdir(exist_ok=True)
    save_file({key: values.half() for key, values in model.half().float().state_dict().items()},
              folder / "model.safetensors")
    config = dict(architecture=architecture, pretrained_cfg=dict(input_size=[3, 17, 20], mean=[0.5], std=[0.5]))
    finish(folder, config, pixels(17, 20), dict(logits=model(pixels(17, 20)["pixel_values"])))


torch.manual_seed(0)
with torch.no_grad():
    for case, settings in CASES.items():
        write(case, *settings)
    write_timm("timm-resnext", "resnext50_32x4d", timm.models.resnet.Bottleneck, cardinality=2, base_width=32)
