"""A small U-Net that works at half size and below, where convolutions are cheap."""

from __future__ import annotations

import torch
from targets import DIRECTIONS
from torch import Tensor, nn
from torch.nn import functional


def _layer(inputs: int, outputs: int, size: int = 3, stride: int = 1) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, size, stride, (size - 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class Network(nn.Module):
    """Channel counts are multiples of 16, the block size of ONNX Runtime's fastest kernels.

    The answer is half size. Its first four planes are the centre line at each pixel of a 2 × 2 cell.
    """

    def __init__(self) -> None:
        super().__init__()
        self.down = nn.ModuleList(
            [
                nn.Sequential(_layer(1, 32, 6, 2), _layer(32, 32)),
                nn.Sequential(_layer(32, 48, 3, 2), _layer(48, 48)),
                nn.Sequential(_layer(48, 64, 3, 2), _layer(64, 64)),
                nn.Sequential(_layer(64, 64, 3, 2), _layer(64, 64), _layer(64, 64)),
            ]
        )
        self.narrow = nn.ModuleList(nn.Conv2d(a, b, 1) for a, b in ((64, 64), (64, 48), (48, 32)))
        self.up = nn.ModuleList(
            [
                _layer(64, 64),
                nn.Sequential(_layer(48, 48), _layer(48, 48)),
                _layer(32, 32),
            ]
        )
        self.head = nn.Conv2d(32, 4 + 3 + DIRECTIONS, 1)
        self.head.bias.data.fill_(-3.0)
        self.head.bias.data[6] = 1.0

    def forward(self, x: Tensor) -> Tensor:
        skips = []
        for level in self.down:
            skips.append(x := level(x))
        for narrow, level, skip in zip(self.narrow, self.up, skips[-2::-1], strict=True):
            x = level(skip + functional.interpolate(narrow(x), scale_factor=2.0))
        return self.head(x)


def loss(answer: Tensor, centre: Tensor, coarse: Tensor) -> Tensor:
    entropy = functional.binary_cross_entropy_with_logits
    centre = functional.pixel_unshuffle(centre, 2)
    on_line = centre.amin(dim=1) ** 2
    width_error = ((answer[:, 6] - coarse[:, 2]).abs() * on_line).mean()
    # Sparse fields would otherwise count for little beside dense ones.
    weight = torch.rsqrt(centre.mean(dim=(1, 2, 3), keepdim=True) / 0.05 + 0.5)
    lines = entropy(answer[:, :4], centre, weight) + 0.7 * entropy(answer[:, 7:], coarse[:, 3:], weight)
    return lines + 0.8 * entropy(answer[:, 4:6], coarse[:, :2]) + 0.3 * width_error
