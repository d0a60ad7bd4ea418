"""Fashion-MNIST, read from Debian's dataset-fashion-mnist package."""

import gzip
from pathlib import Path

import numpy as np

FOLDER = Path("/usr/share/datasets/fashion-mnist")


def read_idx(name: str, header_bytes: int) -> np.ndarray:
    return np.frombuffer(gzip.decompress((FOLDER / name).read_bytes()), np.uint8, offset=header_bytes).copy()


def load_split(split: str) -> tuple[np.ndarray, np.ndarray]:
    """The uint8 images [N, 1, 28, 28] and int64 labels [N] of "train" or "t10k"."""
    images = read_idx(f"{split}-images-idx3-ubyte.gz", 16).reshape(-1, 1, 28, 28)
    return images, read_idx(f"{split}-labels-idx1-ubyte.gz", 8).astype(np.int64)
