"""Colours that stay apart under colour blindness, from Okabe and Ito's palette."""

from __future__ import annotations

Colour = tuple[int, int, int]

ORANGE, SKY, GREEN, YELLOW = (230, 159, 0), (86, 180, 233), (0, 158, 115), (240, 228, 66)
BLUE, VERMILION, PURPLE, WHITE = (0, 114, 178), (213, 94, 0), (204, 121, 167), (255, 255, 255)

CELLS = (ORANGE, SKY, GREEN, VERMILION, PURPLE, BLUE)
UNOWNED = YELLOW
LAYERS = (ORANGE, SKY, PURPLE, VERMILION, BLUE)  # the last stands for all deeper layers too
SOMA = GREEN


def cell_colour(cell: int) -> Colour:
    return CELLS[(cell - 1) % len(CELLS)] if cell else UNOWNED


def layer_colour(cell: int, layer: int) -> Colour:
    return LAYERS[min(layer, len(LAYERS)) - 1] if cell else UNOWNED
