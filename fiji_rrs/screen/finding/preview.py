"""A table of the images that a run would analyse, from the files' names and headers alone."""

from __future__ import annotations

from fiji_rrs.result import Row
from fiji_rrs.screen.finding.accounts import files_of
from fiji_rrs.screen.finding.field import Chain, storable
from fiji_rrs.screen.finding.headers import Series
from fiji_rrs.screen.finding.plan import Plan

COLOURS = ("red", "green", "blue")
MOST_FILES = 4  # named for one image


def preview(plan: Plan, pixel_size: float | None) -> list[Row]:
    """A row of text for each image or time-lapse. `pixel_size` is the setting, which replaces the files'."""
    return [_row(chain, plan, pixel_size) for chain in plan.chains]


def _row(chain: Chain, plan: Plan, pixel_size: float | None) -> Row:
    first, series, files = chain[0], plan.series_of(chain[0]), files_of(chain, plan)
    size = (pixel_size, pixel_size) if pixel_size else series.pixel_size
    # MetaMorph saves a channel with slices as STK, beside one without as TIFF.
    kinds = {slices[0].suffix: slices[0] for slices in reversed(first.files) if slices}
    alike = (plan.headers[path].series[first.series : first.series + 1] for path in kinds.values())
    within = max(each.slices for own in alike for each in own)
    header = {
        "size": f"{series.shape[1]} x {series.shape[0]}",
        "channels": _channels(chain, series),
        "slices": within * max(map(len, first.files)),
        "frames": len(chain),
        "pixel_size": " x ".join(dict.fromkeys(f"{side:.4g}" for side in size)) + " um" if size else "uncalibrated",
    }
    if plan.headers[first.paths[0]].problem:
        header = dict.fromkeys(header, "?")
    more = f" and {len(files) - MOST_FILES:,} more" * (len(files) > MOST_FILES)
    row = {
        "image": first.time_lapse or first.name,
        "plate": first.plate,
        "well": first.well,
        "field": "" if first.number is None else first.number,
        **header,
        "files": ", ".join(path.name for path in files[:MOST_FILES]) + more,
    }
    return {name: storable(value) for name, value in row.items()}


def _channels(chain: Chain, series: Series) -> str:
    """The channels' names, each with the number by which the settings know it, or else their count."""
    if len(chain[0].files) > 1:
        names = [
            label if slices else f"{label} (no file)"
            for label, slices in zip(chain[0].labels, chain[0].files, strict=True)
        ]
    else:
        names = list(COLOURS if series.is_rgb else series.channel_names)
        names = names if len(names) == series.channels else []
    if not any(names) or all(name.lstrip("0") == str(number) for number, name in enumerate(names, 1)):
        return str(len(names) or series.channels)
    return ", ".join(f"{number}={name}" if name else str(number) for number, name in enumerate(names, 1))
