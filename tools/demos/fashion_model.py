"""A small residual CNN for 28x28 grey images."""

from torch import Tensor, nn

PIXEL_MEAN = 73.0
PIXEL_DEVIATION = 90.0


class ConvNorm(nn.Module):
    def __init__(self, inputs: int, outputs: int, stride: int = 1) -> None:
        super().__init__()
        self.conv = nn.Conv2d(inputs, outputs, 3, stride, padding=1, bias=False)
        self.norm = nn.BatchNorm2d(outputs)

    def forward(self, x: Tensor) -> Tensor:
        return self.norm(self.conv(x))


class Stage(nn.Module):
    """Halve the resolution, then apply one residual block."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.down = ConvNorm(inputs, outputs, stride=2)
        self.conv1 = ConvNorm(outputs, outputs)
        self.conv2 = ConvNorm(outputs, outputs)

    def forward(self, x: Tensor) -> Tensor:
        x = self.down(x).relu()
        return (x + self.conv2(self.conv1(x).relu())).relu()


class FashionCnn(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.stem = ConvNorm(1, 16)
        self.stage1 = Stage(16, 20)
        self.stage2 = Stage(20, 48)
        self.final = ConvNorm(48, 48, stride=2)
        self.head = nn.Linear(48, 10)

    def forward(self, image: Tensor) -> Tensor:
        x = self.stem((image - PIXEL_MEAN) / PIXEL_DEVIATION).relu()
        return self.head(self.final(self.stage2(self.stage1(x))).relu().mean((2, 3)))
