"""What the user should know about a design before trusting its statistics."""

from __future__ import annotations

from collections.abc import Iterator

from fiji_rrs.result import Row
from fiji_rrs.screen.experiment.design import Design
from fiji_rrs.screen.statistics import controls
from fiji_rrs.words import first_of


def doubts(design: Design, images: list[Row], families: list[list[Row]]) -> list[str]:
    found = [*_of_listing(design, images), *(doubt for family in families for doubt in _of_family(family))]
    return list(dict.fromkeys(found))


def _of_listing(design: Design, images: list[Row]) -> Iterator[str]:
    places = sorted({(row["plate"], row["well"]) for row in images if row["well"]})
    if design.plate_map.rows and (unlisted := [" ".join(at) for at in places if not design.plate_map.of(*at)]):
        yield f"These wells have images, but are not in the plate map: {first_of(unlisted)}."
    listed = {f"{plate} {well}": design.of({"plate": plate, "well": well}) for plate, well in places}
    if blank := [at for at, row in listed.items() if row and row["treatment"] is None and not row["excluded_because"]]:
        yield (
            f"These wells have no treatment in the plate map, so the statistics leave them out: {first_of(blank)}. "
            "If they are controls, give them a treatment such as 'untreated'."
        )
    if design.image_map and (unlisted := [row["image"] for row in images if not design.of(row)]):
        yield f"These images are in no condition, so the statistics leave them out: {first_of(unlisted)}."
    if excluded := design.excluded(images):
        kind, named = "images" if design.image_map else "wells", [f"{name} ({why})" for name, why in excluded.items()]
        yield f"These {kind} are excluded from the statistics: {first_of(named)}."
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
            yield f"These plates have no well of {name!r}{where}, so the effects leave them out: {first_of(without)}."
    elif len(rows) == len(conditions):
        yield (
            f"Each condition{where} has one culture, so nothing is tested, since cells and images are not replicates. "
            "If you had several cultures, say which images are from which, as in --folders condition/culture."
        )
