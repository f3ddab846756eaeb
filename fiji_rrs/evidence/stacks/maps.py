"""What the evidence stage hands on for a stack."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fiji_rrs import cross_sections
from fiji_rrs.bricks import Bricks
from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.evidence.stacks.grid import Grid
from fiji_rrs.evidence.stacks.optics import Optics
from fiji_rrs.evidence.stacks.tubes import CENTRE, SCALE
from fiji_rrs.geometry import values_at
from fiji_rrs.polylines import Polylines
from fiji_rrs.stack_sections import sampled, smoothed_at

WIDTHS = np.array([2.8, 4.5, 8.0])  # voxels, of a neurite that shows best at each scale
SOFTENING = np.array([0.9, 0.9, 0.5])  # voxels: the σ over which light is read


@dataclass(frozen=True, kw_only=True)
class StackEvidence(Evidence):
    """Points are (x, y, z), and `centre` is `Bricks`. Only `pixels` are off the working grid: they are the image's."""

    grid: Grid
    optics: Optics
    tubes: Bricks  # each voxel's bytes, as `tubes.py` names them
    background: np.ndarray  # a coarse map for each slice
    voxel: np.ndarray  # µm along x, y and z, on the working grid

    @property
    def corner(self) -> np.ndarray:
        return np.zeros(3)

    @property
    def stretch(self) -> np.ndarray:
        """A voxel's sides over its width."""
        return np.asarray(self.voxel / self.voxel[0])

    def to_border(self, xy: np.ndarray) -> np.ndarray:
        above = np.minimum(xy[:, 2], self.centre.shape[0] - 1 - xy[:, 2]).clip(0) * self.stretch[2]
        return np.minimum(super().to_border(xy), above)

    def widths(self, xy: np.ndarray) -> np.ndarray:
        voxels = values_at(self.tubes, xy)
        return np.where(voxels[:, CENTRE] > 0, WIDTHS[voxels[:, SCALE]], self.width)

    def along(self, lines: Polylines, width: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As if nothing faded with depth."""
        in_image = Polylines(self.to_image(lines.points), lines.starts)
        on_line, background = cross_sections.along(self.pixels, in_image, width * self.step[0])
        return background + self.unfaded(on_line - background, in_image.points[:, 2]), background

    def mean_light(self, labels: np.ndarray, count: int) -> np.ndarray:
        assert isinstance(labels, Bricks)
        points, numbers = (each[::8] for each in labels.filled)
        light = self.unfaded(self.light(points), self.to_image(points)[:, 2])
        return np.asarray(np.bincount(numbers, light, count) / np.bincount(numbers, minlength=count).clip(1))

    def unfaded(self, light: np.ndarray, slices: np.ndarray) -> np.ndarray:
        """What light at these slices of the image would be at a middling depth."""
        bright = self.optics.bright
        return np.asarray(light * np.interp(slices, np.arange(len(bright)), bright.mean() / bright.clip(1e-30)))

    def light(self, xyz: np.ndarray) -> np.ndarray:
        """Above the background, in grey values, with most of the noise smoothed away. `xyz` may have more axes."""
        points = xyz.reshape(-1, 3)
        light = smoothed_at(self.pixels, self.to_image(points), SOFTENING * self.step)
        return np.asarray(light - self.background_at(points)).reshape(xyz.shape[:-1])

    def background_at(self, xyz: np.ndarray) -> np.ndarray:
        return sampled(self.background, (xyz + 0.5) * np.divide(self.background.shape, self.centre.shape)[::-1] - 0.5)
