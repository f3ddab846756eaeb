"""Colours that stay apart under colour blindness: Okabe and Ito's, and four more that differ in their lightness."""

from __future__ import annotations

Colour = tuple[int, int, int]

ORANGE, SKY, GREEN, YELLOW = (230, 159, 0), (86, 180, 233), (0, 158, 115), (240, 228, 66)
BLUE, VERMILION, PURPLE, WHITE = (0, 114, 178), (213, 94, 0), (204, 121, 167), (255, 255, 255)
MAGENTA, VIOLET, MINT, ROSE = (238, 51, 160), (140, 110, 255), (130, 235, 200), (255, 170, 187)

# None is near the yellow of the unowned, and none so dark as to be lost on a black background.
CELLS = (SKY, VERMILION, GREEN, MAGENTA, VIOLET, MINT, ROSE)
UNOWNED, EXCLUDED = YELLOW, (150, 150, 150)
LAYERS = (ORANGE, SKY, PURPLE, VERMILION, BLUE)  # the last stands for all deeper layers too
SOMA = GREEN


def cell_colour(cell: int) -> Colour:
    return CELLS[(cell - 1) % len(CELLS)] if cell else UNOWNED


def layer_colour(cell: int, layer: int) -> Colour:
    return LAYERS[min(layer, len(LAYERS)) - 1] if cell else UNOWNED
