"""Runs an export in hls4ml's C++ simulation: hls4ml_sums.py FOLDER IO_TYPE.

FOLDER has m.onnx, m.hls4ml.json, measured.onnx and samples.json. No input of a network need take an inner layer to its
worst case, so each layer is also cut out and given inputs of its own: once as configured, and once with an accumulator
of one bit less. All go into one project, which is compiled once.
"""
import copy
import json
import pathlib
import re
import sys

import hls4ml
import numpy as np
import onnx
import onnxruntime
from onnx import helper, numpy_helper

folder, io_type = pathlib.Path(sys.argv[1]), sys.argv[2]
model, config = onnx.load(folder / "m.onnx"), json.loads((folder / "m.hls4ml.json").read_text())
given = json.loads((folder / "samples.json").read_text())
samples = np.array(given["data"], np.float32).reshape(given["dims"])
graph, settings = model.graph, config["LayerName"]
made = {node.output[0]: node for node in graph.node}
stored = {tensor.name: numpy_helper.to_array(tensor) for tensor in graph.initializer}
shapes = {
    value.name: [dim.dim_value for dim in value.type.tensor_type.shape.dim]
    for value in [*graph.input, *graph.value_info, *graph.output]
}
layers = [node for node in graph.node if node.op_type in ("Conv", "MatMul")]


def attributes(node):
    return {each.name: helper.get_attribute_value(each) for each in node.attribute}


def quantizer(layer):
    node = made[layer.input[0]]
    return made[node.input[0]] if node.op_type == "Flatten" else node


def weights(layer):
    return stored[made[layer.input[1]].input[0]].astype(np.int64)


def exact_sums(layer, codes):
    x, w = codes.astype(np.int64).reshape(-1, *shapes[layer.input[0]][1:]), weights(layer)
    if layer.op_type == "MatMul":
        return x @ w
    (top, left, bottom, right), (down, across) = attributes(layer)["pads"], attributes(layer)["strides"]
    x = np.pad(x, [(0, 0), (top, bottom), (left, right), (0, 0)])
    patches = np.lib.stride_tricks.sliding_window_view(x, w.shape[1:3], (1, 2))[:, ::down, ::across]
    if attributes(layer)["group"] > 1:
        return np.einsum("nyxchw,chw->nyxc", patches, w[..., 0])
    return np.einsum("nyxchw,ohwc->nyxo", patches, w)


def worst_inputs(layer):
    """Codes at the ends of their range. Each sample takes one of the channels that go furthest to its extreme."""
    count, w = 2 ** int(stored[quantizer(layer).input[3]]), weights(layer)
    low = -count // 2 if attributes(quantizer(layer))["signed"] else 0
    high, rows = low + count - 1, w.T if layer.op_type == "MatMul" else w
    x = np.random.default_rng(0).choice([low, high], (len(samples), *shapes[layer.input[0]][1:]))
    for index, sample in enumerate(x):
        sign = (-1) ** index
        corners = np.where(sign * rows > 0, high, low)
        channel = np.argsort(-sign * (corners * rows).reshape(len(rows), -1).sum(1))[index // 2 % len(rows)]
        if layer.op_type == "MatMul":
            sample[:] = corners[channel]
        else:
            # The first window that has no padding.
            y, z = (-pad % stride for pad, stride in zip(attributes(layer)["pads"], attributes(layer)["strides"]))
            sample[y:y + w.shape[1], z:z + w.shape[2]] = corners[channel]
    return x.astype(np.float32)


def cut_out(layer, prefix, fewer_bits):
    """Adds a copy of the layer with an input and an output of its own."""
    def declare(place, name, shape):
        place.append(helper.make_tensor_value_info(prefix + name, onnx.TensorProto.FLOAT, shape))

    source, rounding = layer.input[0], copy.deepcopy(quantizer(layer))
    rounding.name, rounding.input[0], rounding.output[0] = source, f"{layer.name}_in", source
    declare(graph.input, rounding.input[0], shapes[source])
    for original in (rounding, made[layer.input[1]], layer):
        for name in set(original.input) & set(stored):
            graph.initializer.append(numpy_helper.from_array(stored[name], prefix + name))
            declare(graph.value_info, name, shapes[name])
        declare(graph.output if original is layer else graph.value_info, original.name, shapes[original.name])
        node = copy.deepcopy(original)
        node.name, node.output[0] = prefix + node.name, prefix + node.name
        node.input[:] = [prefix + name for name in node.input]
        graph.node.append(node)
    types = dict(settings[layer.name]["Precision"])
    types["accum"] = re.sub(r"\d+", lambda bits: str(int(bits[0]) - fewer_bits), types["accum"])
    settings[prefix + layer.name] = {"Precision": types}


def compile_quickly():
    """As hls4ml does, but unoptimized: there are few samples."""
    hls.write()
    script = folder / "project" / "build_lib.sh"
    script.write_text(script.read_text().replace("-O3", "-O0"))
    hls._compile()


def traced(node):
    [values] = [values for name, values in trace.items() if re.fullmatch(f"(\\w+D_|Dense_)?{node.name}(_act)?", name)]
    return values


def stored_order(values):
    return np.ascontiguousarray(np.moveaxis(values, 1, -1)) if len(shapes[graph.input[0].name]) > 2 else values


inputs = [stored_order(samples).reshape(-1, *shapes[graph.input[0].name][1:])]
for index, each in enumerate(layers):
    cut_out(each, f"same{index}_", 0)
    cut_out(each, f"less{index}_", 1)
    inputs += [worst_inputs(each)] * 2
for each in layers:
    settings[each.name]["Trace"] = True
    settings[quantizer(each).name] = {"Trace": True}
hls = hls4ml.converters.convert_from_onnx_model(
    model, output_dir=str(folder / "project"), hls_config=config, io_type=io_type
)
hls.compile = compile_quickly
(outputs, *cut), trace = hls.trace(inputs)

found = []
for each, codes, same, less in zip(layers, inputs[1::2], cut[::2], cut[1::2]):
    usual, worst = exact_sums(each, traced(quantizer(each))).ravel(), exact_sums(each, codes).ravel()
    found.append({
        "name": each.name,
        "min": int(worst.min()),
        "max": int(worst.max()),
        "sums": usual.size + worst.size,
        "wrong": int((traced(each).ravel() != usual).sum() + (same.ravel() != worst).sum()),
        "wrongWithLess": int((less.ravel() != worst).sum()),
    })

options = onnxruntime.SessionOptions()
options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
session = onnxruntime.InferenceSession(folder / "measured.onnx", options)
[measured] = session.run(None, {session.get_inputs()[0].name: samples})
measured = np.moveaxis(measured, 1, -1).ravel().astype(float)
error = np.linalg.norm(outputs.ravel() - measured) / np.linalg.norm(measured - measured.mean())
print(json.dumps({"layers": found, "error": error}))
