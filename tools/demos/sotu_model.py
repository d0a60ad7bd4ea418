"""A small Llama-style causal language model."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

VOCABULARY = 1024
CONTEXT = 128
WIDTH = 96
HIDDEN = 256
BLOCKS = 4
HEADS = 3
HEAD_WIDTH = WIDTH // HEADS
EPSILON = 1e-5
# Channels i and i + HEAD_WIDTH / 2 of a head turn together, by this angle for each position.
FREQUENCIES = (10000.0 ** -(torch.arange(0, HEAD_WIDTH, 2) / HEAD_WIDTH)).repeat(2)
SINE_SIGNS = torch.tensor([-1.0, 1.0]).repeat_interleave(HEAD_WIDTH // 2)


def rotate(x: Tensor) -> Tensor:
    """Apply rotary positions to [batch, heads, sequence, HEAD_WIDTH]."""
    angles = torch.arange(x.shape[2])[:, None] * FREQUENCIES
    return x * angles.cos().to(x.dtype) + x.roll(HEAD_WIDTH // 2, -1) * (angles.sin() * SINE_SIGNS).to(x.dtype)


class RMSNorm(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.ones(WIDTH))

    def forward(self, x: Tensor) -> Tensor:
        return x * torch.rsqrt((x * x).mean(-1, keepdim=True) + EPSILON) * self.weight


class Attention(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.q, self.k, self.v, self.o = (nn.Linear(WIDTH, WIDTH, bias=False) for _ in range(4))
        nn.init.zeros_(self.o.weight)

    def forward(self, x: Tensor) -> Tensor:
        batch, length, _ = x.shape
        q, k, v = (
            layer(x).view(batch, length, HEADS, HEAD_WIDTH).transpose(1, 2).contiguous()
            for layer in (self.q, self.k, self.v)
        )
        mask = torch.full((length, length), -1e9, dtype=q.dtype).triu(1)
        scores = rotate(q * HEAD_WIDTH**-0.5) @ rotate(k).transpose(2, 3) + mask
        return self.o((scores.softmax(-1) @ v).transpose(1, 2).flatten(2))


class SwiGLU(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.gate = nn.Linear(WIDTH, HIDDEN, bias=False)
        self.up = nn.Linear(WIDTH, HIDDEN, bias=False)
        self.down = nn.Linear(HIDDEN, WIDTH, bias=False)
        nn.init.zeros_(self.down.weight)

    def forward(self, x: Tensor) -> Tensor:
        return self.down(F.silu(self.gate(x)) * self.up(x))


class Block(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.attn_norm, self.attn = RMSNorm(), Attention()
        self.mlp_norm, self.mlp = RMSNorm(), SwiGLU()

    def forward(self, x: Tensor) -> Tensor:
        x = x + self.attn(self.attn_norm(x))
        return x + self.mlp(self.mlp_norm(x))


class Llama(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Embedding(VOCABULARY, WIDTH)
        self.blocks = nn.Sequential(*(Block() for _ in range(BLOCKS)))
        self.norm = RMSNorm()
        nn.init.normal_(self.embed.weight, std=0.05)

    def forward(self, input_ids: Tensor) -> Tensor:
        return F.linear(self.norm(self.blocks(self.embed(input_ids))), self.embed.weight)

    def loss(self, input_ids: Tensor) -> Tensor:
        """Mean cross-entropy of each token but the first, given those before it."""
        return F.cross_entropy(self(input_ids)[:, :-1].flatten(0, 1), input_ids[:, 1:].flatten())
