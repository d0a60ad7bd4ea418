"""The language model of sotu_model.py as an ONNX graph."""

from pathlib import Path
from typing import NamedTuple

import torch
from onnx import TensorProto, helper
from torch import Tensor

from onnx_graph import Graph
from sotu_model import (
    EPSILON, FREQUENCIES, HEAD_WIDTH, HEADS, SINE_SIGNS, VOCABULARY, WIDTH, Attention, Llama, RMSNorm, SwiGLU,
)


class Positions(NamedTuple):
    """The tensors that depend on the sequence length alone, which all blocks share."""

    cos: str
    signed_sin: str
    mask: str


def positions(g: Graph) -> Positions:
    zero, one = g.constant("zero", 0), g.constant("one", 1)
    length = g.node("Gather", "positions.length", g.node("Shape", "positions.shape", "input_ids"), one)
    keys = g.node("Cast", "positions.keys", g.node("Range", "positions.range", zero, length, one), to=TensorProto.FLOAT)
    queries = g.node("Unsqueeze", "positions.queries", keys, g.constant("last_axis", [-1]))
    angles = g.node("Mul", "rotary.angles", queries, g.constant("rotary.frequencies", FREQUENCIES))
    sin = g.node("Sin", "rotary.sin", angles)
    future = g.node("Greater", "mask.future", keys, queries)
    return Positions(
        cos=g.node("Cos", "rotary.cos", angles),
        signed_sin=g.node("Mul", "rotary.signed_sin", sin, g.constant("rotary.signs", SINE_SIGNS)),
        mask=g.node("Where", "mask", future, g.constant("mask.hidden", -1e9), g.constant("mask.visible", 0.0)),
    )


def linear(g: Graph, name: str, weight: Tensor, x: str, output: str = "") -> str:
    return g.node("MatMul", name, x, g.constant(f"{name}.weight", weight.T), output=output)


def rms_norm(g: Graph, name: str, norm: RMSNorm, x: str) -> str:
    square = g.node("Pow", f"{name}.square", x, g.constant("two", 2.0))
    mean = g.node("ReduceMean", f"{name}.mean", square, axes=[-1])
    rms = g.node("Sqrt", f"{name}.rms", g.node("Add", f"{name}.floor", mean, g.constant("epsilon", EPSILON)))
    return g.node("Mul", name, g.node("Div", f"{name}.unit", x, rms), g.constant(f"{name}.weight", norm.weight))


def split_heads(g: Graph, name: str, weight: Tensor, x: str) -> str:
    shape = g.constant("split_shape", [0, 0, HEADS, HEAD_WIDTH])
    split = g.node("Reshape", f"{name}.split", linear(g, name, weight, x), shape)
    return g.node("Transpose", f"{name}.heads", split, perm=[0, 2, 1, 3])


def rotate(g: Graph, name: str, x: str, at: Positions) -> str:
    start, middle, end = (g.constant(f"channel_{i}", [i]) for i in (0, HEAD_WIDTH // 2, HEAD_WIDTH))
    axis = g.constant("last_axis", [-1])
    low = g.node("Slice", f"{name}.low", x, start, middle, axis)
    high = g.node("Slice", f"{name}.high", x, middle, end, axis)
    across = g.node("Mul", f"{name}.sin", g.node("Concat", f"{name}.swap", high, low, axis=-1), at.signed_sin)
    return g.node("Add", f"{name}.rotary", g.node("Mul", f"{name}.cos", x, at.cos), across)


def attention(g: Graph, name: str, layers: Attention, x: str, at: Positions) -> str:
    q, k, v = (split_heads(g, f"{name}.{part}", getattr(layers, part).weight, x) for part in "qkv")
    q = g.node("Mul", f"{name}.q.scaled", rotate(g, f"{name}.q", q, at), g.constant("score_scale", HEAD_WIDTH**-0.5))
    k = g.node("Transpose", f"{name}.k.transposed", rotate(g, f"{name}.k", k, at), perm=[0, 1, 3, 2])
    scores = g.node("Add", f"{name}.masked", g.node("MatMul", f"{name}.scores", q, k), at.mask)
    x = g.node("MatMul", f"{name}.mix", g.node("Softmax", f"{name}.softmax", scores, axis=-1), v)
    x = g.node("Transpose", f"{name}.tokens", x, perm=[0, 2, 1, 3])
    x = g.node("Reshape", f"{name}.merge", x, g.constant("merge_shape", [0, 0, WIDTH]))
    return linear(g, f"{name}.o", layers.o.weight, x)


def swiglu(g: Graph, name: str, layers: SwiGLU, x: str) -> str:
    gate = linear(g, f"{name}.gate", layers.gate.weight, x)
    up = linear(g, f"{name}.up", layers.up.weight, x)
    silu = g.node("Mul", f"{name}.silu", gate, g.node("Sigmoid", f"{name}.sigmoid", gate))
    return linear(g, f"{name}.down", layers.down.weight, g.node("Mul", f"{name}.gated", silu, up))


@torch.no_grad()
def write_model(model: Llama, path: Path) -> None:
    g = Graph("sotu-llama")
    at = positions(g)
    x = g.node("Gather", "embed", g.constant("embed.weight", model.embed.weight), "input_ids")
    for index, block in enumerate(model.blocks):
        name = f"blocks.{index}"
        normed = rms_norm(g, f"{name}.attn_norm", block.attn_norm, x)
        x = g.node("Add", f"{name}.attn.add", x, attention(g, f"{name}.attn", block.attn, normed, at))
        normed = rms_norm(g, f"{name}.mlp_norm", block.mlp_norm, x)
        x = g.node("Add", f"{name}.mlp.add", x, swiglu(g, f"{name}.mlp", block.mlp, normed))
    # The tied head gets its own copy of the table, so that it can be quantized while the embedding stays float.
    linear(g, "head", model.embed.weight, rms_norm(g, "norm", model.norm, x), output="logits")
    g.save(
        path,
        helper.make_tensor_value_info("input_ids", TensorProto.INT64, ["batch", "sequence"]),
        helper.make_tensor_value_info("logits", TensorProto.FLOAT, ["batch", "sequence", VOCABULARY]),
    )
