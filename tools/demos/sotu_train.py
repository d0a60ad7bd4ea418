"""Train the tokenizer and the language model, and save the merges and weights."""

import argparse
from pathlib import Path

import torch
from torch import Tensor

from bpe import Tokenizer, learn_merges
from muon import train
from sotu_data import load_splits
from sotu_model import CONTEXT, VOCABULARY, Llama

STEPS = 4800
BATCH = 16


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoint", type=Path, help="file to write")
    checkpoint = parser.parse_args().checkpoint
    torch.manual_seed(0)
    torch.set_num_threads(1)
    text, _ = load_splits()
    merges = learn_merges(text, VOCABULARY)
    windows = torch.tensor(Tokenizer(merges).encode(text)).unfold(0, CONTEXT, 1)
    model = Llama()

    def next_loss() -> Tensor:
        return model.loss(windows[torch.randint(len(windows), (BATCH,))])

    hidden = [weight for weight in model.blocks.parameters() if weight.ndim == 2]
    train(model, hidden, next_loss, steps=STEPS, muon_rate=0.008, adam_rate=0.004, decay=0.04)
    torch.save({"merges": merges, "weights": model.state_dict()}, checkpoint)


if __name__ == "__main__":
    main()
