"""Quantizes FOLDER/float.onnx with onnxruntime.quantization; times and scores it, float and FOLDER/ours.onnx."""
import json
import pathlib
import sys
import time

import numpy as np
import onnxruntime
from onnxruntime import quantization

folder, kind = pathlib.Path(sys.argv[1]), sys.argv[2]


def batches(purpose):
    return [dict(np.load(path)) for path in sorted(folder.glob(f"{purpose}-*.npz"))]


def inputs_of(batch):
    return {name: value for name, value in batch.items() if name != "labels"}


class Reader(quantization.CalibrationDataReader):
    def __init__(self):
        self.rest = map(inputs_of, batches("calib"))

    def get_next(self):
        return next(self.rest, None)


def score(session):
    """Top-1 accuracy in percent, or perplexity."""
    values = []
    for batch in batches("eval"):
        logits = session.run(None, inputs_of(batch))[0]
        if "labels" in batch:
            values += list(logits.argmax(-1) == batch["labels"])
            continue
        for rows, ids in zip(logits, batch["input_ids"]):
            rows = rows[:-1] - rows[:-1].max(-1, keepdims=True)
            values += list(np.log(np.exp(rows).sum(-1)) - rows[np.arange(len(rows)), ids[1:]])
    return float(100 * np.mean(values) if "labels" in batch else np.exp(np.mean(values)))


# As its documentation advises: preprocess; then static quantization for a CNN, and dynamic for a transformer.
quantization.quant_pre_process(folder / "float.onnx", folder / "ready.onnx", skip_symbolic_shape=True)
if kind == "static":
    quantization.quantize_static(folder / "ready.onnx", folder / "theirs.onnx", Reader(), per_channel=True,
                                 activation_type=quantization.QuantType.QUInt8)
else:
    quantization.quantize_dynamic(folder / "ready.onnx", folder / "theirs.onnx")

sessions = {name: onnxruntime.InferenceSession(folder / f"{name}.onnx") for name in ("float", "theirs", "ours")}
sample = {name: value[:1] for name, value in inputs_of(batches("eval")[0]).items()}
if "input_ids" in sample:
    sample = {name: np.resize(value[:, :8], (1, 128)) for name, value in sample.items()}
laps = {name: [] for name in sessions}
# In turns, so that a drift of the machine meets all three alike. The pause lets a session's threads stop spinning.
for _ in range(20):
    for name, session in sessions.items():
        time.sleep(0.3)
        for _ in range(6):
            start = time.perf_counter()
            session.run(None, sample)
            laps[name].append(time.perf_counter() - start)
print(json.dumps({name: {"seconds": np.median(laps[name]), "score": score(each)} for name, each in sessions.items()}))
