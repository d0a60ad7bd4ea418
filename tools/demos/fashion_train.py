"""Train the Fashion-MNIST CNN and save its weights."""

import argparse
from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional as F

from fashion_data import load_split
from fashion_model import FashionCnn
from muon import train

STEPS = 5600
BATCH = 128


def augment(images: Tensor) -> Tensor:
    """Mirror half of the images, and shift the batch by up to one pixel each way."""
    images = torch.where(torch.rand(len(images), 1, 1, 1) < 0.5, images.flip(3), images)
    top, left = torch.randint(3, (2,)).tolist()
    return F.pad(images, (1, 1, 1, 1))[:, :, top:top + 28, left:left + 28]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoint", type=Path, help="file to write")
    checkpoint = parser.parse_args().checkpoint
    torch.manual_seed(0)
    torch.set_num_threads(1)
    images, labels = map(torch.from_numpy, load_split("train"))
    model = FashionCnn().to(memory_format=torch.channels_last)

    def next_loss() -> Tensor:
        rows = torch.randint(len(images), (BATCH,))
        return F.cross_entropy(model(augment(images[rows].float())), labels[rows])

    hidden = [weight for weight in model.parameters() if weight.ndim == 4]
    train(model, hidden, next_loss, steps=STEPS, muon_rate=0.02, adam_rate=0.003, decay=0.03)
    torch.save(model.state_dict(), checkpoint)


if __name__ == "__main__":
    main()
