"""What the doors ask of teaching, besides the settings."""

from __future__ import annotations

from fiji_rrs.declaration import Declaration

MINUTES = Declaration(float, False, "Teaching", "How long to learn for, at most.", low=0.01, high=600)
USUAL_MINUTES = 2.0
SETTINGS = (
    "channel",
    "nuclei_channel",
    "pixel_size",
    "modality",
    "polarity",
    "projection",
    "exclude",
    "typical_width",
    "model",
    "seed",
)
