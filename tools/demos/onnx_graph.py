"""Write ONNX graphs node by node, so that they stay compact and every name is a chosen one."""

from pathlib import Path

import numpy as np
import onnx
from onnx import helper, numpy_helper
from torch import Tensor

OPSET = 17
IR_VERSION = 8
DEMOS = Path(__file__).resolve().parents[2] / "public" / "demos"


class Graph:
    def __init__(self, name: str) -> None:
        self.name = name
        self.nodes: list[onnx.NodeProto] = []
        self.initializers: dict[str, onnx.TensorProto] = {}

    def constant(self, name: str, value: Tensor | float | list[int]) -> str:
        """Store a float32 or int64 initializer and return its name. Callers may share one by repeating it."""
        array = np.asarray(value.detach() if isinstance(value, Tensor) else value)
        tensor = numpy_helper.from_array(array.astype(np.float32 if array.dtype.kind == "f" else np.int64), name)
        if self.initializers.setdefault(name, tensor) != tensor:
            raise ValueError(f"two different constants are named {name}")
        return name

    def node(self, op: str, name: str, *inputs: str, output: str = "", **attributes: object) -> str:
        """Append a node and return the name of its output."""
        output = output or f"{name}.out"
        self.nodes.append(helper.make_node(op, inputs, [output], name, **attributes))
        return output

    def save(self, path: Path, source: onnx.ValueInfoProto, result: onnx.ValueInfoProto) -> None:
        graph = helper.make_graph(self.nodes, self.name, [source], [result], list(self.initializers.values()))
        model = helper.make_model(
            graph, producer_name="tightbit", ir_version=IR_VERSION, opset_imports=[helper.make_opsetid("", OPSET)]
        )
        onnx.checker.check_model(model, full_check=True)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(model.SerializeToString())
