"""Write the reference tables in docs/ from the declarations. With --check, only compare."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable
from pathlib import Path

from fiji_rrs.declaration import AUTO
from fiji_rrs.measures.cells import CELL
from fiji_rrs.measures.degeneration import DAMAGE
from fiji_rrs.measures.explants import EXPLANT
from fiji_rrs.measures.images import IMAGE, LEADING
from fiji_rrs.measures.neurites import NEURITES
from fiji_rrs.measures.segments import KIND, SEGMENT
from fiji_rrs.measures.stacks import SOLID, STACK
from fiji_rrs.settings import DECLARATIONS, PRESETS, SEARCHES, Settings

DOCS = Path(__file__).resolve().parent.parent / "docs"
BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    header = list(header)
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in (header, ["---"] * len(header), *rows))


def settings() -> str:
    defaults = {name: AUTO if value is None else value for name, value in vars(Settings()).items()}
    return "".join(
        f"\n### {group}\n\n"
        + table(
            ("setting", "default", "takes", "meaning"),
            ((f"`{name}`", defaults[name], d.allowed, d.help) for name, d in DECLARATIONS.items() if d.group == group),
        )
        for group in dict.fromkeys(declared.group for declared in DECLARATIONS.values())
    )


def searches() -> str:
    rows = (
        (
            f"`{name}`",
            f"{s.low:g} to {s.high:g}" + f", by {s.step:g}" * bool(s.step) + " times a level of the image" * s.relative,
            ", ".join([*s.methods, *(f"{method} if asked" for method in s.if_asked)]),
        )
        for name, s in SEARCHES.items()
    )
    return table(("setting", "searched from", "for"), rows)


def blocks() -> dict[str, str]:
    measures = {"images": LEADING + IMAGE, "neurites": NEURITES, "cells": CELL, "segments": SEGMENT + KIND}
    measures |= {"degeneration": DAMAGE, "explants": EXPLANT, "solids": SOLID, "stacks": STACK}
    presets = ((f"`{name}`", ", ".join(f"`{k}={v}`" for k, v in values.items())) for name, values in PRESETS.items())
    return {"settings": settings(), "searches": searches(), "presets": table(("preset", "sets"), presets)} | {
        name: table(("column", "unit", "meaning"), ((f"`{m.name}`", m.unit, m.help) for m in listed))
        for name, listed in measures.items()
    }


def main() -> None:
    texts = blocks()
    for page in (
        DOCS / f"{name}.md" for name in ("settings", "measures", "tuning", "degeneration", "explants", "stacks")
    ):
        old = page.read_text("utf-8")
        new = BLOCK.sub(lambda found: found[1] + texts[found[2]] + found[3], old)
        if "--check" not in sys.argv:
            page.write_text(new, "utf-8")
        elif new != old:
            sys.exit(f"{page.name} is out of date; run python scripts/write_reference.py")


if __name__ == "__main__":
    main()
