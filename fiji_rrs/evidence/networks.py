"""Which U-Net reads an image: the one for stains, the one for transmitted light, or one that a user has taught."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from fiji_rrs.memory import give_back_memory
from fiji_rrs.sessions import session, shipped_weights
from fiji_rrs.settings import FLUORESCENCE, TRANSMITTED

FILES = {FLUORESCENCE: "network.onnx", TRANSMITTED: "transmitted.onnx"}
QUICK = "network-8-bit.onnx"  # the first of those in whole numbers, which is run in its place
LINES, SOMATA = "neurites", "somata"  # what can be taught


@dataclass(frozen=True)
class Network:
    modality: str = FLUORESCENCE
    taught: tuple[str, ...] = ()
    own_weights: bytes = field(default=b"", repr=False)
    polarity: str | None = None  # of the images that it was taught on
    step: float | None = None  # image pixels per working pixel, as it was taught
    pixel_size: float | None = None  # µm, of those images

    @property
    def weights(self) -> bytes:
        return self.own_weights or shipped_weights("fiji_rrs.evidence", FILES[self.modality])

    def answer(self, contrast: np.ndarray, is_frugal: bool = False) -> np.ndarray:
        """Half-size planes for a (1, 1, row, column) array."""
        weights = shipped_weights("fiji_rrs.evidence", QUICK) if self == FOR_STAINS else self.weights
        answer = session(weights, is_frugal).run(None, {"contrast": contrast})[0][0]
        if is_frugal:
            give_back_memory()
        return np.asarray(answer)

    def has_last_word(self, kind: str) -> bool:
        """The rules that check its answers against the image are for stains, and know nothing of what was taught."""
        return self.modality == TRANSMITTED or kind in self.taught


FOR_STAINS = Network()
