"""What the user should know about a design before trusting its statistics."""

from __future__ import annotations

from collections.abc import Iterator

from fiji_rrs.result import Row
from fiji_rrs.screen.experiment.design import Design
from fiji_rrs.screen.statistics import controls


def doubts(design: Design, images: list[Row], families: list[list[Row]]) -> list[str]:
    found = [*_of_listing(design, images), *(doubt for family in families for doubt in _of_family(family))]
    return list(dict.fromkeys(found))


def _of_listing(design: Design, images: list[Row]) -> Iterator[str]:
    places = sorted({(row["plate"], row["well"]) for row in images if row["well"]})
    if design.plate_map.rows and (unlisted := [" ".join(at) for at in places if not design.plate_map.of(*at)]):
        yield f"Wells with images but not in the plate map: {len(unlisted)}, the first being {unlisted[0]}."
    if design.image_map and (unlisted := [row["image"] for row in images if not design.of(row)]):
        yield f"Images in no condition, and so in no statistics: {len(unlisted)}, the first being {unlisted[0]}."
    if excluded := design.excluded(images):
        kind, (first, reason) = "Images" if design.image_map else "Wells", next(iter(excluded.items()))
        yield f"{kind} excluded from the statistics: {len(excluded)}, the first being {first} ({reason})."
    for name in design.pooled_columns():
        fact = (
            "Images that differ in {!r} are pooled"
            if design.image_map
            else "Wells that differ in {!r} count as replicates"
        )
        yield f"{fact.format(name)}. To keep them apart, give that name to --split-by."


def _of_family(rows: list[Row]) -> Iterator[str]:
    conditions, reference = set(map(controls.condition_of, rows)), controls.reference(rows)
    if len(conditions) < 2:
        return
    name, where = min(reference)[0], f" ({rows[0]['subset']})" * bool(rows[0]["subset"])
    marked = {row["treatment"] for row in rows if row["control"] == controls.NEGATIVE}
    if not controls.untreated(rows) or len(marked) > 1:
        fact = "Several conditions are" if marked else "No condition is"
        yield f"{fact} named like a control{where}, so the others are compared with {name!r}. Choose with --control."
    if "well" in rows[0]:
        with_control = {row["plate"] for row in rows if controls.condition_of(row) in reference}
        if without := sorted({row["plate"] for row in rows} - with_control):
            count = f"{len(without)}, the first being {without[0]}"
            yield f"Plates with no well of {name!r}{where}, and so not in the effects: {count}."
    elif len(rows) == len(conditions):
        yield (
            f"Each condition{where} has one culture, so nothing is tested: its cells and images are no replicates. "
            "If there were several, say which images are of which, as in --folders condition/culture."
        )
