"""Write public/demos/fashion-cnn from a checkpoint, and print PyTorch's accuracy."""

import argparse
from pathlib import Path

import numpy as np
import torch
from onnx import TensorProto, helper

from fashion_data import load_split
from fashion_model import PIXEL_DEVIATION, PIXEL_MEAN, ConvNorm, FashionCnn, Stage
from onnx_graph import DEMOS, Graph

FOLDER = DEMOS / "fashion-cnn"
CALIBRATION_IMAGES = 128
EVALUATION_IMAGES = 1000


def conv(g: Graph, name: str, layer: ConvNorm, x: str) -> str:
    """One Conv node, with the batch normalization folded in."""
    gain = layer.norm.weight / (layer.norm.running_var + layer.norm.eps).sqrt()
    weight = g.constant(f"{name}.weight", layer.conv.weight * gain[:, None, None, None])
    bias = g.constant(f"{name}.bias", layer.norm.bias - layer.norm.running_mean * gain)
    return g.node("Conv", name, x, weight, bias, kernel_shape=[3, 3], pads=[1] * 4, strides=layer.conv.stride)


def conv_relu(g: Graph, name: str, layer: ConvNorm, x: str) -> str:
    return g.node("Relu", f"{name}.relu", conv(g, name, layer, x))


def stage(g: Graph, name: str, layers: Stage, x: str) -> str:
    x = conv_relu(g, f"{name}.down", layers.down, x)
    branch = conv(g, f"{name}.conv2", layers.conv2, conv_relu(g, f"{name}.conv1", layers.conv1, x))
    return g.node("Relu", f"{name}.relu", g.node("Add", f"{name}.add", x, branch))


def write_model(model: FashionCnn) -> None:
    g = Graph(FOLDER.name)
    x = g.node("Sub", "center", "image", g.constant("pixel_mean", PIXEL_MEAN))
    x = g.node("Div", "normalize", x, g.constant("pixel_deviation", PIXEL_DEVIATION))
    x = conv_relu(g, "stem", model.stem, x)
    x = stage(g, "stage1", model.stage1, x)
    x = stage(g, "stage2", model.stage2, x)
    x = conv_relu(g, "final", model.final, x)
    x = g.node("Flatten", "flatten", g.node("GlobalAveragePool", "pool", x))
    weight, bias = g.constant("head.weight", model.head.weight), g.constant("head.bias", model.head.bias)
    g.node("Gemm", "head", x, weight, bias, output="logits", transB=1)
    g.save(
        FOLDER / "model.onnx",
        helper.make_tensor_value_info("image", TensorProto.FLOAT, ["batch", 1, 28, 28]),
        helper.make_tensor_value_info("logits", TensorProto.FLOAT, ["batch", 10]),
    )


@torch.no_grad()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoint", type=Path, help="file written by fashion_train.py")
    model = FashionCnn().eval()
    model.load_state_dict(torch.load(parser.parse_args().checkpoint))
    write_model(model)

    images, labels = load_split("train")
    np.savez_compressed(FOLDER / "calib.npz", image=images[:CALIBRATION_IMAGES], labels=labels[:CALIBRATION_IMAGES])
    images, labels = load_split("t10k")
    np.savez_compressed(FOLDER / "eval.npz", image=images[:EVALUATION_IMAGES], labels=labels[:EVALUATION_IMAGES])

    logits = torch.cat([model(batch.float()) for batch in torch.from_numpy(images).split(100)])
    correct = logits.argmax(1).numpy() == labels
    print(f"top-1: {correct[:EVALUATION_IMAGES].mean():.2%} on eval.npz, {correct.mean():.2%} on the test set")


if __name__ == "__main__":
    main()
