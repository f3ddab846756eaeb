"""A small U-Net that works at half size and below, where convolutions are cheap."""

from __future__ import annotations

from pathlib import Path

import onnx
import targets
import torch
from torch import Tensor, nn
from torch.nn import functional

CORNERS = 4  # the answer's first planes are the centre line at each pixel of a 2 × 2 cell


def _layer(inputs: int, outputs: int, size: int = 3, stride: int = 1) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, size, stride, (size - 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class Network(nn.Module):
    """Channel counts are multiples of 16, the block size of ONNX Runtime's fastest kernels.

    The answer is half size: the corners, and then the planes that `targets` names.
    """

    def __init__(self) -> None:
        super().__init__()
        self.down = nn.ModuleList(
            [
                nn.Sequential(_layer(1, 32, 6, 2), _layer(32, 32)),
                nn.Sequential(_layer(32, 48, 3, 2), _layer(48, 48)),
                nn.Sequential(_layer(48, 64, 3, 2), _layer(64, 64)),
                nn.Sequential(_layer(64, 64, 3, 2), _layer(64, 64), _layer(64, 64)),
                nn.Sequential(_layer(64, 96, 4, 2), _layer(96, 96)),
            ]
        )
        self.narrow = nn.ModuleList(nn.Conv2d(a, b, 1) for a, b in ((96, 64), (64, 64), (64, 48), (48, 32)))
        self.context = nn.Sequential(_layer(64, 96), nn.Conv2d(96, 64, 3, padding=1))
        self.up = nn.ModuleList([_layer(64, 64), nn.Sequential(_layer(48, 48), _layer(48, 48)), _layer(32, 32)])
        self.head = nn.Conv2d(32, CORNERS + targets.HEADINGS.start + targets.DIRECTIONS, 1)
        self.head.bias.data.fill_(-3.0)
        self.head.bias.data[CORNERS:][targets.WIDTH] = 1.0
        self.head.bias.data[CORNERS:][targets.GROWTH] = 0.0

    def forward(self, x: Tensor) -> Tensor:
        skips = []
        for level in self.down:
            skips.append(x := level(x))
        x = skips[-2] + self.context(skips[-2] + _doubled(self.narrow[0](x)))
        for narrow, level, skip in zip(self.narrow[1:], self.up, skips[-3::-1], strict=True):
            x = level(skip + _doubled(narrow(x)))
        return self.head(x)


def exported(path: Path) -> Network:
    """To train on from. Its batch norms are folded into the convolutions, and stay so."""
    network, graph = Network(), onnx.load(path).graph
    for layer in list(network.modules()):
        if isinstance(layer, nn.Sequential) and isinstance(layer[1], nn.BatchNorm2d):
            layer[1] = nn.Identity()
    values = {each.name: torch.tensor(onnx.numpy_helper.to_array(each)) for each in graph.initializer}
    convolutions = []
    for module in network.modules():
        if isinstance(module, nn.Conv2d):
            module.register_forward_pre_hook(lambda module, _: convolutions.append(module))
    network(torch.zeros(1, 1, 32, 32))  # the file lists them in the order in which they run
    for convolution, node in zip(convolutions, (node for node in graph.node if node.op_type == "Conv"), strict=True):
        convolution._forward_pre_hooks.clear()
        convolution.weight, convolution.bias = (nn.Parameter(values[name]) for name in node.input[1:])
    return network


def _doubled(x: Tensor) -> Tensor:
    return functional.interpolate(x, scale_factor=2.0)


def loss(answer: Tensor, centre: Tensor, coarse: Tensor, of_bodies: float) -> Tensor:
    entropy = functional.binary_cross_entropy_with_logits
    centre = functional.pixel_unshuffle(centre, 2)
    corners, rest = answer[:, :CORNERS], answer[:, CORNERS:]
    on_line = centre.amin(dim=1) ** 2
    width = ((rest[:, targets.WIDTH] - coarse[:, targets.WIDTH]).abs() * on_line).mean()
    growth = (functional.softplus(-(rest[:, targets.GROWTH] * coarse[:, targets.GROWTH]).sum(dim=1)) * on_line).mean()
    # Sparse fields would otherwise count for little beside dense ones.
    weight = torch.rsqrt(centre.mean(dim=(1, 2, 3), keepdim=True) / 0.05 + 0.5)
    lines = entropy(corners, centre, weight) + 0.7 * entropy(
        rest[:, targets.HEADINGS], coarse[:, targets.HEADINGS], weight
    )
    bodies = entropy(rest[:, : targets.WIDTH], coarse[:, : targets.WIDTH])
    return (
        lines
        + of_bodies * bodies
        + 0.3 * width
        + 0.15 * growth
        + 0.4 * entropy(rest[:, targets.FORK], coarse[:, targets.FORK])
    )


def disagreement(answer: Tensor, onto: Tensor, strictness: Tensor) -> Tensor:
    """Between two views of each scene. `onto` gives, for each pixel of the first, where the second shows it."""
    first, second = answer.chunk(2)
    total = answer.new_zeros(())
    for planes, places, weight in (
        (lambda view: functional.pixel_shuffle(view[:, :CORNERS], 2), onto, strictness[:, None, None, None]),
        (lambda view: view[:, CORNERS : CORNERS + targets.WIDTH], functional.avg_pool2d(onto, 2), 1.0),
    ):
        shared = (places.abs() < 0.85).all(dim=1, keepdim=True)
        again = functional.grid_sample(planes(second).sigmoid(), places.permute(0, 2, 3, 1), align_corners=False)
        total = total + ((planes(first).sigmoid() - again) ** 2 * shared * weight).mean()
    return total


def departure(answer: Tensor, before: Tensor) -> Tensor:
    """From an earlier network's somata and cores."""
    planes = slice(CORNERS, CORNERS + targets.WIDTH)
    return ((answer[:, planes].sigmoid() - before[:, planes].sigmoid()) ** 2).mean()


def drift(answer: Tensor, before: Tensor) -> Tensor:
    """From all of an earlier network's answers, weighed much as `loss` weighs them. It is 0 where they are the same."""
    chances, entropy = before.sigmoid(), functional.binary_cross_entropy_with_logits
    surprise = entropy(answer, chances, reduction="none") - entropy(before, chances, reduction="none")
    lines, rest = surprise[:, :CORNERS], surprise[:, CORNERS:]
    moved = (answer - before)[:, CORNERS:] ** 2 * chances[:, :CORNERS].mean(dim=1, keepdim=True)
    return (
        1.5 * lines.mean()
        + 0.7 * rest[:, targets.HEADINGS].mean()
        + 3 * rest[:, : targets.WIDTH].mean()
        + 0.4 * rest[:, targets.FORK].mean()
        + moved[:, targets.WIDTH].mean()
        + 0.03 * moved[:, targets.GROWTH].mean()
    )
