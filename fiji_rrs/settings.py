"""Each setting, declared once. Flags, dialogs, macro options, profiles and the reference read it here."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from fiji_rrs.errors import SettingsError

AUTO = "auto"  # how None is written in flags, dialogs and profiles


@dataclass(frozen=True)
class Declaration:
    kind: type
    optional: bool  # whether it can be left to be worked out
    group: str
    help: str
    unit: str = ""
    low: float = 0
    high: float = math.inf
    choices: tuple[str, ...] = ()

    @property
    def allowed(self) -> str:
        if self.kind is str:
            return ", ".join(self.choices) or "text"
        return f"{self.low:.10g} to {self.high:.10g} {self.unit}".strip()


def _setting(default: Any, kind: type, group: str, text: str, **limits: Any) -> Any:
    return field(default=default, metadata={"declaration": Declaration(kind, default is None, group, text, **limits)})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything that decides a result. None means: worked out from the image."""

    sensitivity: float = _setting(
        0.5, float, "Main", "Higher finds fainter neurites; lower keeps only the clear ones.", high=1
    )
    channel: int | None = _setting(
        None, int, "Main", "The channel with the neurites. Auto takes the one richest in lines.", low=1, high=1000
    )
    nuclei_channel: int = _setting(
        0, int, "Main", "A nuclear stain, to split touching somata and count glia. 0 for none.", high=1000
    )
    pixel_size: float | None = _setting(
        None, float, "Main", "Replaces the file's calibration.", unit="µm", low=0.0001, high=10000
    )
    polarity: str | None = _setting(
        None, str, "Main", "Whether neurites are brighter or darker than the background.", choices=("bright", "dark")
    )

    method: str = _setting(
        "rrs",
        str,
        "Tracing",
        "Random-Reaction-Seed, NeurphologyJ, or plain thresholding and thinning.",
        choices=("rrs", "neurphologyj", "threshold"),
    )
    evidence: str | None = _setting(
        None,
        str,
        "Tracing",
        "What the tracer follows. Auto is learned for rrs, and intensity for threshold.",
        choices=("learned", "ridge", "intensity"),
    )
    typical_width: float | None = _setting(
        None, float, "Tracing", "The width of a typical neurite at half its brightness.", unit="px", low=1, high=100
    )
    min_length: float = _setting(
        20.0,
        float,
        "Tracing",
        "Shorter networks are dropped, unless they touch a soma. Grows with wide neurites.",
        unit="px",
        high=100000,
    )
    max_gap: float = _setting(
        16.0, float, "Tracing", "The widest break that is bridged. Grows with wide neurites.", unit="px", high=100
    )

    chain: str = _setting(
        "guided",
        str,
        "Random-Reaction-Seed",
        "Guided chains follow the evidence to a neurite's end; published ones are the paper's, on log intensity.",
        choices=("guided", "published"),
    )
    seeding: str = _setting(
        "skeleton", str, "Random-Reaction-Seed", "Where seeds fall.", choices=("skeleton", "uniform", "edge", "blob")
    )
    seed_count: int | None = _setting(
        None, int, "Random-Reaction-Seed", "The most seeds to sow.", low=1, high=10_000_000
    )
    link_length: float = _setting(
        3.0, float, "Random-Reaction-Seed", "The step between a chain's nodes.", unit="px", low=2, high=20
    )
    chain_nodes: int = _setting(16, int, "Random-Reaction-Seed", "The nodes that one search spans.", low=4, high=64)
    seed: int = _setting(0, int, "Random-Reaction-Seed", "Starts the random numbers.", high=2**32 - 1)

    contrast_level: float | None = _setting(
        None,
        float,
        "NeurphologyJ",
        "Pixels that top their blurred surroundings by more are kept (lowc; 19 in the paper).",
        high=1e12,
    )
    soma_intensity: float | None = _setting(
        None, float, "NeurphologyJ", "Pixels that top the background by more are kept too (lowi; 245).", high=1e12
    )
    neurite_width: int | None = _setting(
        None,
        int,
        "NeurphologyJ",
        "The thickest neurite, and the radius of the opening that leaves somata (nwidth; 6).",
        unit="px",
        low=1,
        high=100,
    )
    particle_size: int | None = _setting(
        None, int, "NeurphologyJ", "Particles of up to this area are debris (psize; 15).", unit="px", high=10**7
    )
    show_steps: str = _setting(
        "no",
        str,
        "NeurphologyJ",
        "Also give each intermediate image, and the red and blue composite.",
        choices=("no", "yes"),
    )

    somata: str = _setting(
        "learned",
        str,
        "Cells",
        "How somata are found. Opening is HCA-Vision's route.",
        choices=("learned", "directional-ratio", "opening", "none"),
    )
    soma_diameter: float | None = _setting(
        None, float, "Cells", "A typical soma's size; much smaller bodies are dropped.", unit="px", low=4, high=1000
    )
    directional_filter: str = _setting(
        "gaussian", str, "Cells", "The filters of the Directional Ratio.", choices=("gaussian", "rectangular")
    )
    ownership: str = _setting(
        "direction",
        str,
        "Cells",
        "Direction resolves crossings; watershed gives each neurite to the nearest soma, as HCA-Vision does.",
        choices=("direction", "watershed"),
    )

    intensity_channel: int | None = _setting(
        None,
        int,
        "Measures",
        "Where intensities are read. Auto is the neurites' channel; a number also writes intensity.csv.",
        low=1,
        high=1000,
    )
    sholl_step: float = _setting(
        10.0, float, "Measures", "The spacing of Sholl radii, in the tables' unit.", low=0.1, high=100000
    )
    sholl_origin: str = _setting("somata", str, "Measures", "somata, a point x,y or a line x1,y1,x2,y2, in pixels.")

    def __post_init__(self) -> None:
        for entry in fields(self):
            object.__setattr__(self, entry.name, _checked(entry.name, getattr(self, entry.name)))
        if self.channel == self.nuclei_channel:
            raise SettingsError(f"channel and nuclei_channel are both {self.channel}; they must differ")
        if self.method == "neurphologyj" and self.nuclei_channel:
            raise SettingsError(
                "NeurphologyJ uses no nuclear stain; leave nuclei_channel at 0, or choose another method"
            )
        origin_points(self.sholl_origin)


DECLARATIONS: dict[str, Declaration] = {entry.name: entry.metadata["declaration"] for entry in fields(Settings)}

PRESETS: dict[str, dict[str, Any]] = {
    "default": {},
    "paper": {
        "chain": "published",
        "evidence": "intensity",
        "seeding": "uniform",
        "link_length": 5.0,
        "min_length": 32.0,
        "max_gap": 0.0,
        "typical_width": 3.0,
        "somata": "none",
    },
    "vessels": {"polarity": "dark", "somata": "none"},
    "phase-contrast": {"polarity": "dark"},
}


def resolve(preset: str | None = None, *layers: Mapping[str, Any]) -> Settings:
    """Defaults, overridden by the preset, and then by each layer in turn."""
    if preset is not None and preset not in PRESETS:
        raise SettingsError(f"no preset is called {preset!r}{_suggestion(preset, PRESETS)}")
    values = dict(PRESETS[preset or "default"])
    for layer in layers:
        for name in layer:
            if name not in DECLARATIONS:
                raise SettingsError(f"no setting is called {name!r}{_suggestion(name, DECLARATIONS)}")
        values.update(layer)
    return Settings(**values)


def origin_points(text: str) -> list[tuple[float, float]]:
    """The points of `sholl_origin`: none for the somata, one for a point and two for a line."""
    if text == "somata":
        return []
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if len(values) not in (2, 4) or not all(abs(value) <= 1e6 for value in values) or values[:2] == values[2:]:
        raise SettingsError(f"sholl_origin must be somata, a point x,y or a line x1,y1,x2,y2, not {text!r}")
    return list(zip(values[::2], values[1::2], strict=True))


def _checked(name: str, value: Any) -> Any:
    """The value in its declared type. Text is accepted for numbers, since flags and macros have no other."""
    declared = DECLARATIONS[name]
    if declared.optional and (value is None or (isinstance(value, str) and value.strip().lower() in (AUTO, ""))):
        return None
    if declared.kind is str:
        text = value.strip().lower() if isinstance(value, str) else None
        if text is None or (declared.choices and text not in declared.choices):
            raise SettingsError(f"{name} cannot be {value!r}; it takes {declared.allowed}")
        return text
    try:
        number = float(value) if isinstance(value, str | numbers.Real) and not isinstance(value, bool) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if not declared.low <= number <= declared.high or (declared.kind is int and not number.is_integer()):
        kind = "a whole number" if declared.kind is int else "a number"
        raise SettingsError(f"{name} must be {kind} from {declared.allowed}, not {value!r}")
    return declared.kind(number)


def _suggestion(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(known), 1)
    return f"; did you mean {close[0]!r}?" if close else f"; there are {', '.join(known)}"
