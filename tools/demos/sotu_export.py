"""Write public/demos/sotu-llama from a checkpoint, and print PyTorch's perplexity and a sample."""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from bpe import Tokenizer
from onnx_graph import DEMOS
from sotu_data import load_splits
from sotu_graph import write_model
from sotu_model import CONTEXT, Llama

FOLDER = DEMOS / "sotu-llama"
SEQUENCES = 32
PROMPT = "The state of our Union is"
SAMPLE_TOKENS = 80
TEMPERATURE = 0.6


def cut(ids: list[int]) -> Tensor:
    """Consecutive windows, [count, CONTEXT]."""
    return torch.tensor(ids).unfold(0, CONTEXT, CONTEXT)


def spread(windows: Tensor) -> Tensor:
    """Evenly spaced windows, which cover every period of the corpus."""
    return windows[torch.arange(SEQUENCES) * len(windows) // SEQUENCES]


def perplexity(model: Llama, windows: Tensor) -> float:
    total = sum(model.loss(batch) * len(batch) for batch in windows.split(SEQUENCES))
    return (total / len(windows)).exp().item()


def sample(model: Llama, tokenizer: Tokenizer) -> str:
    generator = torch.Generator().manual_seed(0)
    ids = tokenizer.encode(PROMPT)
    for _ in range(SAMPLE_TOKENS):
        probabilities = (model(torch.tensor([ids]))[0, -1] / TEMPERATURE).softmax(-1)
        ids.append(torch.multinomial(probabilities, 1, generator=generator).item())
    return tokenizer.decode(ids)


@torch.no_grad()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoint", type=Path, help="file written by sotu_train.py")
    checkpoint = torch.load(parser.parse_args().checkpoint)
    tokenizer = Tokenizer(checkpoint["merges"])
    model = Llama().eval()
    model.load_state_dict(checkpoint["weights"])
    write_model(model, FOLDER / "model.onnx")
    tokenizer.save(FOLDER / "tokenizer.json")

    training, held_out = (cut(tokenizer.encode(text)) for text in load_splits())
    np.savez_compressed(FOLDER / "calib.npz", input_ids=spread(training).numpy())
    np.savez_compressed(FOLDER / "eval.npz", input_ids=spread(held_out).numpy())

    print(f"tokens: {training.numel():,} for training, {held_out.numel():,} held out")
    for name, windows in ("calib.npz", spread(training)), ("eval.npz", spread(held_out)), ("held-out text", held_out):
        print(f"perplexity on {name}: {perplexity(model, windows):.4f}")
    print(sample(model, tokenizer))


if __name__ == "__main__":
    main()
