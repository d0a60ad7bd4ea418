"""GPT-2 at W4A8 under OPTQ with AXE, by the steps and the functions of Brevitas's LLM example.

Prints one line of JSON: the perplexity, and the accumulator bits that the integer weights need.
"""
import argparse
import json
import math

import numpy as np
import torch
from brevitas.export.inference import quant_inference_mode
from brevitas.graph.quantize import layerwise_quantize
from brevitas.nn import QuantLinear
from brevitas_examples.common.generative.quantize import generate_quant_maps, generate_quantizers
from brevitas_examples.llm.llm_quant import gpxq
from brevitas_examples.llm.llm_quant.calibrate import apply_calibration
from transformers import AutoModelForCausalLM
from transformers.pytorch_utils import Conv1D

WEIGHT_BITS, ACTIVATION_BITS = 4, 8


def windows(path):
    return [{"input_ids": row[None]} for row in torch.from_numpy(np.load(path)["input_ids"]).long()]


def use_linear_layers(model):
    """Brevitas does not know GPT-2's Conv1D, which is a Linear with its weight transposed."""
    for name in [name for name, module in model.named_modules() if isinstance(module, Conv1D)]:
        old = model.get_submodule(name)
        new = torch.nn.Linear(*old.weight.shape, device="meta")
        new.weight, new.bias = torch.nn.Parameter(old.weight.T.contiguous()), old.bias
        model.set_submodule(name, new)


def insert_quantizers(model):
    quantizers = generate_quantizers(
        weight_bit_width=WEIGHT_BITS, weight_param_method="stats", weight_scale_precision="float_scale",
        weight_quant_type="sym", weight_quant_granularity="per_channel", weight_group_size=None,
        quantize_weight_zero_point=False, weight_kwargs={"narrow_range": True},
        input_bit_width=ACTIVATION_BITS, input_quant_format="int", input_scale_precision="float_scale",
        input_scale_type="static", input_param_method="stats", input_quant_type="asym",
        input_quant_granularity="per_tensor", quantize_input_zero_point=True)
    layers = generate_quant_maps(**quantizers, dtype=torch.float32, device="cpu", quantize_embedding=False)
    return layerwise_quantize(model, compute_layer_map=layers, name_blacklist=["lm_head"]).eval()


def required_bits(layer):
    """The signed width that holds each output's sum for the worst unsigned input."""
    codes = layer.quant_weight().int().long()
    top = 2 ** ACTIVATION_BITS - 1
    highest, lowest = top * int(codes.clamp(min=0).sum(1).max()), top * int(codes.clamp(max=0).sum(1).min())
    return 1 + max(highest, -lowest - 1).bit_length()


def perplexity(model, batches):
    losses = [
        torch.nn.functional.cross_entropy(model(**batch).logits[0, :-1], batch["input_ids"][0, 1:]).item()
        for batch in batches]
    return math.exp(sum(losses) / len(losses))


@torch.no_grad()
def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("calibration")
    parser.add_argument("evaluation")
    parser.add_argument("--accumulator", type=int, default=16)
    args = parser.parse_args()
    calibration = windows(args.calibration)

    model = AutoModelForCausalLM.from_pretrained(args.model, dtype=torch.float32, use_cache=False)
    use_linear_layers(model)
    model = insert_quantizers(model)
    # The first pass fixes the weights' scales. No pass before the scoring needs the head.
    model.transformer(input_ids=calibration[0]["input_ids"][:, :8])
    apply_calibration(model.transformer, calibration)

    # The example sends each block's inputs to CUDA, whether or not there is any.
    gpxq.send_to_device = lambda value, device: value
    gpxq.apply_gptq(
        model, calibration, act_order=True, use_quant_activations=True, block_name="transformer.h",
        max_accumulator_bit_width=args.accumulator)

    layers = [module for module in model.modules() if isinstance(module, QuantLinear)]
    bits = max(map(required_bits, layers))
    with quant_inference_mode(model):
        model(input_ids=calibration[0]["input_ids"][:, :8])
        score = perplexity(model, windows(args.evaluation))
    print(json.dumps({"perplexity": score, "requiredBits": bits, "layers": len(layers)}))


if __name__ == "__main__":
    main()
