"""The training loop of both demos: Muon on the hidden matrices, Adam on everything else."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

MOMENTUM = 0.95
WARMUP_STEPS = 30
DECAY_FRACTION = 0.6


def orthogonalize(matrix: Tensor) -> Tensor:
    """Push every singular value towards 1 with five quintic Newton-Schulz steps."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalize(matrix.T).T
    x = (matrix / (matrix.norm() + 1e-7)).bfloat16()
    for _ in range(5):
        gram = x @ x.T
        x = 3.4445 * x + (-4.7750 * gram + 2.0315 * gram @ gram) @ x
    return x.float()


@torch.no_grad()
def muon_step(weight: Tensor, velocity: Tensor, rate: float, decay: float) -> None:
    """Move the weight along its orthogonalized Nesterov momentum."""
    velocity.mul_(MOMENTUM).add_(weight.grad)
    update = orthogonalize(weight.grad.add(velocity, alpha=MOMENTUM).flatten(1))
    gain = max(1.0, update.shape[0] / update.shape[1]) ** 0.5
    weight.mul_(1 - rate * decay).sub_(update.reshape(weight.shape), alpha=rate * gain)


def train(
    model: nn.Module,
    hidden: list[Tensor],
    next_loss: Callable[[], Tensor],
    *,
    steps: int,
    muon_rate: float,
    adam_rate: float,
    decay: float,
) -> None:
    """Minimize next_loss, with rates that warm up, hold, then fall linearly to zero."""
    velocities = {weight: torch.zeros_like(weight) for weight in hidden}
    adam = torch.optim.Adam([p for p in model.parameters() if p not in velocities], betas=(0.9, 0.95))
    model.train()
    for step in range(steps):
        scale = min((step + 1) / WARMUP_STEPS, 1.0, (1 - step / steps) / DECAY_FRACTION)
        # This PyTorch build has a much faster bfloat16 GEMM than float32 on CPUs with AVX-512 BF16.
        with torch.autocast("cpu", dtype=torch.bfloat16):
            loss = next_loss()
        model.zero_grad(set_to_none=True)
        loss.backward()
        adam.param_groups[0]["lr"] = adam_rate * scale
        adam.step()
        for weight, velocity in velocities.items():
            muon_step(weight, velocity, muon_rate * scale, decay)
        if step % 100 == 0:
            print(f"step {step}/{steps}: loss {loss.item():.3f}", flush=True)
    model.eval()
