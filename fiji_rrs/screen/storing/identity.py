"""Give fields, time-lapses and plates names that hold across runs, and that nothing else in the folder has."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain as chained
from itertools import count
from pathlib import Path

from fiji_rrs.errors import SettingsError
from fiji_rrs.files.writing.names import distinct_names
from fiji_rrs.screen.finding.field import Chain, Field, storable
from fiji_rrs.screen.storing.database import Entry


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


def outdated(chains: list[Chain], entries: list[Entry], seen: Iterable[Path] = ()) -> list[Entry]:
    """Entries whose files now give other images, as a shortened time-lapse does, and failures whose files are gone.

    `seen` has further files that were looked at, such as copies that are now passed over.
    """
    fields = [field for chain in chains for field in chain]
    names, paths = {field.name for field in fields}, {storable(path) for field in fields for path in field.paths}
    paths |= set(map(storable, seen))
    for entry in entries:
        others = [path for path in entry.paths if path not in paths and Path(path).exists()]
        if others and not entry.failure and paths.intersection(entry.paths):
            raise SettingsError(
                f"the folder's {entry.image} was also made from {others[0]}; give that too, or another folder"
            )
    return [e for e in entries if e.image not in names and (paths.intersection(e.paths) or (e.failure and e.is_gone))]


def _recognised(fields: list[Field], entries: list[Entry]) -> dict[str, Entry]:
    """By any file that they share; or else by name and content, if the file was moved, or copied with its folder."""
    by_path = {(*entry.origin.split(":")[:2], path): entry for entry in entries for path in entry.paths}
    known: dict[str, Entry] = {}
    sharers = defaultdict(set)
    claimed = set[str]()
    for field in fields:
        images = {entry.image for entry in map(by_path.get, _keys(field)) if entry}
        claimed |= images if len(images) > 1 else set()  # they are one image now, which none of their names fits
        for image in images:
            sharers[image].add(field.origin)
    claimed |= {image for image, origins in sharers.items() if len(origins) > 1}  # it joined what are several images

    def claim(field: Field, candidates: Iterable[Entry | None]) -> None:
        if entry := next((entry for entry in candidates if entry and entry.image not in claimed), None):
            known[field.origin] = entry
            claimed.add(entry.image)

    for field in fields:
        claim(field, map(by_path.get, _keys(field)))
    by_name = defaultdict(list)
    for entry in (entry for entry in entries if entry.origin and entry.image not in claimed):
        by_name[Path(entry.paths[0]).name].append(entry)
    for field in fields:
        if field.origin not in known and (alike := by_name.get(storable(field.paths[0].name))):
            digest, folder = field.digest(), storable(field.paths[0].parent.name)
            claim(
                field,
                (e for e in alike if e.digest == digest and (e.is_gone or Path(e.paths[0]).parent.name == folder)),
            )
    return known


def _keys(field: Field) -> list[tuple[str, ...]]:
    return [(str(field.series), str(field.frame), storable(path)) for path in field.paths]


def _longer(name: str, field: Field) -> list[str]:
    path = field.paths[0]
    folder, suffix = field.plate if field.plate not in name else path.parent.name, path.suffix[1:]
    return [name, f"{folder}_{name}", f"{name}_{suffix}", f"{folder}_{name}_{suffix}"]


def _plates(chains: list[Chain], earlier: list[Entry | None], others: list[Entry]) -> list[str]:
    """Folders that give one plate's name are one plate, unless they hold the same field."""
    groups: dict[tuple[str, Path], list[int]] = defaultdict(list)
    for i, (field, *_) in enumerate(chains):
        if field.well:
            groups[field.plate, field.plate_folder or field.paths[0].parent].append(i)

    def places(name: str, members: list[int]) -> set[tuple[str, str, int | None]]:
        return {(name, chains[i][0].well, chains[i][0].number) for i in members}

    holders = defaultdict(set)
    for (plate, folder), members in groups.items():
        for place in places(plate, members):
            holders[place].add(folder)
    taken = {(entry.plate, entry.well, entry.field) for entry in others}
    plates = [""] * len(chains)
    for (plate, folder), members in sorted(groups.items(), key=lambda g: not any(earlier[i] for i in g[1])):
        before = {entry.plate for i in members if (entry := earlier[i]) and entry.plate}
        before = before if len(before) == 1 else set()  # several, if each well's folder was taken for a plate
        rivals = {other for place in places(plate, members) for other in holders[place]} - {folder}
        shared = {plate, *(part for other in rivals for part in other.parts)}
        above = storable(next((part for part in reversed(folder.parts) if part not in shared), folder.name))
        longer = above if rivals and plate in folder.parts else f"{above}_{plate}"
        for name in chained(before, [plate] * (not rivals), [longer], (f"{plate}_{n}" for n in count(2))):
            if name in before or not places(name, members) & taken:
                break
        taken |= places(name, members)
        for i in members:
            plates[i] = name
    return plates
