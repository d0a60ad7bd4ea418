"""Writes a model's inputs and its first output as transformers gives them: outputs.py MODEL OUT TEXT_OR_PICTURE."""
import json
import sys

import numpy as np
import torch
import transformers
from PIL import Image

name, out, sample = sys.argv[1:]
kind = transformers.AutoConfig.from_pretrained(name).architectures[0]
model = (getattr(transformers, kind) if "Classification" in kind else transformers.AutoModel).from_pretrained(name)
if sample.endswith(".JPEG"):
    processor = transformers.AutoImageProcessor.from_pretrained(name, backend="pil")
    inputs = processor(Image.open(sample).convert("RGB"), return_tensors="pt")
else:
    inputs = transformers.AutoTokenizer.from_pretrained(name)(sample, return_tensors="pt")
with torch.no_grad():
    np.savez(out, output=model(**inputs)[0].numpy())
print(json.dumps(kind))
