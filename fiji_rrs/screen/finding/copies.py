"""Tell the files that an instrument makes from its images, or for them, from the images themselves."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from fiji_rrs.screen.finding.instruments import CQ1, EVOS, NUMBERED_CHANNEL, YOKOGAWA, is_channel_name
from fiji_rrs.screen.finding.naming import Named, Places, bare_name

MERGED = re.compile(
    r"(?P<base>.+?)[_ -]*(?<![A-Za-z])(?:(?i:overlay|merged?|composite)|c\d+(?:[+-]\d+)+(?:m\d+)?)(?:_SV)?"
)
EVOS_KINDS = ("R", "TR", "D", "TD", "M", "TM")  # raw, as displayed and merged, each also tiled; the best first
ORIGINAL = re.compile(r"_ORG$|_RAW(?=_ch\d+$)")  # as ZEN and LAS X mark pixels that are not scaled for display
SLICE_FOLDER = re.compile(r"ZStep_[1-9]\d*")


def copies_among(places: Places) -> dict[Path, str]:
    """The copies, each with the reason to pass it over. A copy whose originals are not there counts as an image."""
    return _merged(places) | _displayed(places) | _projected(places) | _corrections(places)


def merged_bases(places: Places) -> set[tuple[Path, str]]:
    """The folder and the start of the name of each merged picture, which shows that files so named are channels."""
    return {(path.parent, found["base"]) for path in places if (found := MERGED.fullmatch(bare_name(path)))}


def _merged(places: Places) -> dict[Path, str]:
    """Merged pictures. One beside a single user-named channel is kept, since only it may hold the other channels."""
    channels: dict[object, Named] = defaultdict(list)
    for path, place in sorted(places.items(), key=lambda item: item[0]):
        if place and place.channel and not MERGED.fullmatch(bare_name(path)):
            channels[path.parent, place.base.removesuffix("_RAW")].append((path, place))
    found = {}
    for path in places:
        merged = MERGED.fullmatch(bare_name(path))
        beside = channels.get((path.parent, merged["base"]), []) if merged else []
        known = [(file, at) for file, at in beside if at.channel != at.word or is_channel_name(at.word)]
        if known and (len(beside) > 1 or known[0][1].pattern is NUMBERED_CHANNEL):
            found[path] = f"a merged copy of {known[0][0].name} and the other channels"
    return found


def _displayed(places: Places) -> dict[Path, str]:
    originals = {(path.parent, ORIGINAL.sub("", path.stem)): path for path in places if ORIGINAL.search(path.stem)}
    found = {
        path: f"a copy for display of {original.name}"
        for path in places
        if (original := originals.get((path.parent, path.stem.removesuffix("_SV"))))
    }
    wells: dict[object, dict[Path, int]] = defaultdict(dict)
    for path, place in places.items():
        if place and place.pattern is EVOS:
            wells[place.folder, place.plate, place.well][path] = EVOS_KINDS.index(place.copy)
    for ranks in wells.values():
        best = min(ranks, key=ranks.__getitem__)
        reason = f"a displayed, merged or stitched copy of files such as {best.name}"
        found |= {path: reason for path, rank in ranks.items() if rank > ranks[best]}
    return found


def _projected(places: Places) -> dict[Path, str]:
    """Projections, which would count as slices: MetaXpress's above its ZStep folders or in ZStep_0, and CQ1's Z000."""
    stacks = {
        replace(place, z=0)
        for path, place in places.items()
        if place and (SLICE_FOLDER.fullmatch(path.parent.name) or (place.pattern is CQ1 and place.z))
    }
    return {path: "a projection of slices that are read themselves" for path, at in places.items() if at in stacks}


def _corrections(places: Places) -> dict[Path, str]:
    """Dark and shading frames. They count only beside a CellVoyager's images, since SC may also mean spinal cord."""
    folders = {path.parent for path, place in places.items() if place and place.pattern is YOKOGAWA}
    return {
        path: "a dark or shading frame of the instrument"
        for path, place in places.items()
        if path.parent in folders and path.name.startswith(("DC_", "SC_")) and not (place and place.pattern is YOKOGAWA)
    }
