"""Give fields, time-lapses and plates names that hold across runs, and that nothing else in the folder has."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from itertools import chain as chained
from itertools import count
from pathlib import Path

from fiji_rrs.files.names import distinct_names
from fiji_rrs.screen.database import Entry
from fiji_rrs.screen.field import Field, storable
from fiji_rrs.screen.plan import Chain


def named(chains: list[Chain], entries: list[Entry]) -> list[Chain]:
    """A field that the folder knows keeps its names, even if its file has been moved."""
    fields = [field for chain in chains for field in chain]
    known = _recognised(fields, entries)
    names = {origin: entry.image for origin, entry in known.items()}
    new = [field for field in fields if field.origin not in known]
    chosen = distinct_names([_longer(field.name, field) for field in new], (entry.image for entry in entries))
    names |= dict(zip((field.origin for field in new), chosen, strict=True))

    earlier = [next((known[f.origin] for f in chain if f.origin in known), None) for chain in chains]
    lapses = [
        entry.time_lapse if entry and chain[0].time_lapse else "" for chain, entry in zip(chains, earlier, strict=True)
    ]
    unnamed = [i for i, chain in enumerate(chains) if chain[0].time_lapse and not lapses[i]]
    choices = [_longer(chains[i][0].time_lapse, chains[i][0]) for i in unnamed]
    for i, name in zip(unnamed, distinct_names(choices, (entry.time_lapse for entry in entries)), strict=True):
        lapses[i] = name

    ours = {entry.image for entry in known.values()}
    plates = _plates(chains, earlier, [entry for entry in entries if entry.image not in ours])
    return [
        [replace(field, name=names[field.origin], plate=plate, time_lapse=lapse) for field in chain]
        for chain, plate, lapse in zip(chains, plates, lapses, strict=True)
    ]


def _recognised(fields: list[Field], entries: list[Entry]) -> dict[str, Entry]:
    origins = {field.origin for field in fields}
    known = {entry.origin: entry for entry in entries if entry.origin in origins}
    gone = (entry for entry in entries if entry.origin not in origins and not Path(entry.path).exists())
    by_content = {(Path(entry.path).name, entry.digest): entry for entry in gone}
    file_names = {name for name, _ in by_content}
    for field in fields:
        name = storable(field.paths[0].name)
        if field.origin not in known and name in file_names and (entry := by_content.pop((name, field.digest()), None)):
            known[field.origin] = entry
    return known


def _longer(name: str, field: Field) -> list[str]:
    path = field.paths[0]
    folder, suffix = field.plate if field.plate not in name else path.parent.name, path.suffix[1:]
    return [name, f"{folder}_{name}", f"{name}_{suffix}", f"{folder}_{name}_{suffix}"]


def _plates(chains: list[Chain], earlier: list[Entry | None], others: list[Entry]) -> list[str]:
    """Folders that give one plate's name are one plate, unless they hold the same field."""
    groups: dict[tuple[str, Path], list[int]] = defaultdict(list)
    for i, (field, *_) in enumerate(chains):
        if field.well:
            groups[field.plate, field.paths[0].parent].append(i)
    taken = {(entry.plate, entry.well, entry.field) for entry in others}
    plates = [""] * len(chains)
    for (plate, folder), members in sorted(groups.items(), key=lambda g: not any(earlier[i] for i in g[1])):
        before = [entry.plate for i in members if (entry := earlier[i]) and entry.plate][:1]
        above = next((storable(f.name) for f in (folder, *folder.parents) if f.name not in (plate, "Images")), "")
        for name in chained(before, [plate, f"{above}_{plate}"], (f"{plate}_{n}" for n in count(2))):
            places = {(name, chains[i][0].well, chains[i][0].number) for i in members}
            if name in before or not places & taken:
                break
        taken |= places
        for i in members:
            plates[i] = name
    return plates
