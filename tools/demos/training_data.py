"""Write the data that the training view learns from: python3 training_data.py"""

from pathlib import Path

import numpy as np

from fashion_data import load_split
from sotu_data import load_splits

DEMOS = Path(__file__).resolve().parents[2] / "public" / "demos"
IMAGES = 5000
CHARACTERS = 300_000


def main() -> None:
    images, labels = load_split("train")
    np.savez_compressed(DEMOS / "fashion-cnn" / "train.npz", image=images[:IMAGES], labels=labels[:IMAGES])
    text = load_splits()[0][-CHARACTERS:]
    (DEMOS / "sotu-llama" / "train.txt").write_text(text[text.index(". ") + 2:] + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
