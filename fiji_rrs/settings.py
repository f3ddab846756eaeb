"""Each setting, declared once. Flags, dialogs, macro options, profiles and the reference read it here."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from itertools import combinations
from pathlib import Path
from typing import Any

from fiji_rrs.declaration import WHOLE, Declaration, Search
from fiji_rrs.errors import SettingsError, suggestion

FLUORESCENCE, TRANSMITTED = "fluorescence", "transmitted"
_TIDIED = ("rrs", "threshold", "exploratory", "nms")  # the methods whose lines are bridged and sifted
_IN_STACKS = {  # all that these settings can be with dimensions 3
    "method": ("rrs",),
    "chain": ("guided",),
    "classifier": (None,),
    "model": (None,),
    "modality": (None, FLUORESCENCE),
    "evidence": (None, "ridge"),
    "seeding": ("skeleton",),
    "somata": ("learned", "directional-ratio", "opening", "none"),
    "degeneration": ("no",),
}


def _setting(default: Any, kind: type, group: str, text: str, **limits: Any) -> Any:
    return field(default=default, metadata={"declaration": Declaration(kind, default is None, group, text, **limits)})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything that decides a result. None means: worked out from the image."""

    sensitivity: float = _setting(
        0.5,
        float,
        "Main",
        "Higher finds fainter neurites; lower keeps only the clear ones.",
        high=1,
        search=Search(0.1, 0.9, 0.05, "somata", ("rrs", "threshold")),
    )
    channel: int | None = _setting(
        None, int, "Main", "The channel with the neurites. Auto takes the one richest in lines.", low=1, high=1000
    )
    nuclei_channel: int | None = _setting(
        None,
        int,
        "Main",
        "A nuclear stain, to find and split somata and count glia. Auto looks for one; 0 for none.",
        high=1000,
    )
    pixel_size: float | None = _setting(
        None, float, "Main", "Replaces the file's calibration.", unit="µm", low=0.0001, high=10000
    )
    modality: str | None = _setting(
        None,
        str,
        "Main",
        "Fluorescence stands for any stain; transmitted is unstained cells in phase contrast, bright-field or DIC.",
        choices=(FLUORESCENCE, TRANSMITTED),
    )
    polarity: str | None = _setting(
        None, str, "Main", "Whether neurites are brighter or darker than the background.", choices=("bright", "dark")
    )
    projection: str = _setting(
        "maximum",
        str,
        "Main",
        "How a z-stack's slices become one plane. Minimum suits dark neurites.",
        choices=("maximum", "mean", "minimum"),
    )
    dimensions: int = _setting(
        2, int, "Main", "2 projects a z-stack onto one plane. 3 traces it through its slices.", low=2, high=3
    )
    slice_spacing: float | None = _setting(
        None,
        float,
        "Main",
        "Replaces the file's step between slices, for dimensions 3.",
        unit="µm",
        low=0.0001,
        high=10000,
    )
    exclude: str | None = _setting(
        None,
        Path,
        "Main",
        "What is not to be analysed: ImageJ area ROIs (.roi or .zip), or a mask that is 0 elsewhere.",
    )

    method: str = _setting(
        "rrs",
        str,
        "Tracing",
        "Random-Reaction-Seed, NeurphologyJ, edge templates, non-maximum suppression, or thresholding and thinning.",
        choices=("rrs", "neurphologyj", "exploratory", "nms", "threshold"),
    )
    evidence: str | None = _setting(
        None,
        str,
        "Tracing",
        "What the tracer follows. Auto is shearlet with a classifier, learned for rrs, and else intensity.",
        choices=("learned", "ridge", "intensity", "shearlet"),
    )
    classifier: str | None = _setting(None, Path, "Tracing", "A file from 'fiji-rrs train', for shearlet evidence.")
    model: str | None = _setting(None, Path, "Tracing", "A file from 'fiji-rrs teach', in place of the usual network.")
    typical_width: float | None = _setting(
        None, float, "Tracing", "The width of a typical neurite at half its brightness.", unit="px", low=1, high=100
    )
    min_length: float = _setting(
        20.0,
        float,
        "Tracing",
        "Shorter pieces are dropped, unless they touch a soma. It is scaled up for wide neurites.",
        unit="px",
        high=100000,
        search=Search(20, 80, 5, "fragments", _TIDIED, only_tidies=True),
    )
    max_gap: float = _setting(
        16.0,
        float,
        "Tracing",
        "The widest break that is always bridged; rrs tries three times as far. It is scaled up for wide neurites.",
        unit="px",
        high=100,
        search=Search(8, 24, 8, "lines", _TIDIED, only_tidies=True),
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
        3.0,
        float,
        "Random-Reaction-Seed",
        "The step between a chain's nodes.",
        unit="px",
        low=2,
        high=20,
        search=Search(2, 6, 1, if_asked=("rrs",)),
    )
    chain_nodes: int = _setting(
        16,
        int,
        "Random-Reaction-Seed",
        "The nodes that one search spans.",
        low=4,
        high=64,
        search=Search(8, 24, 4, if_asked=("rrs",)),
    )
    seed: int = _setting(0, int, "Random-Reaction-Seed", "The seed of the random numbers.", high=2**32 - 1)

    contrast_level: float | None = _setting(
        None,
        float,
        "NeurphologyJ",
        "Pixels that are this much brighter than their blurred surroundings are kept (lowc; 19 in the paper).",
        high=1e12,
        search=Search(0.3, 6, 0, methods=("neurphologyj",), relative=True),
    )
    soma_intensity: float | None = _setting(
        None,
        float,
        "NeurphologyJ",
        "Pixels that are this much brighter than the background are kept too (lowi; 245 in the paper).",
        high=1e12,
        search=Search(0.2, 8, 0, methods=("neurphologyj",), relative=True),
    )
    neurite_width: int | None = _setting(
        None,
        int,
        "NeurphologyJ",
        "The thickest neurite, and the radius of the opening that leaves somata (nwidth; 6).",
        unit="px",
        low=1,
        high=100,
        search=Search(3, 12, 1, methods=("neurphologyj",)),
    )
    particle_size: int | None = _setting(
        None,
        int,
        "NeurphologyJ",
        "Particles of up to this area are debris (psize; 15).",
        unit="px",
        high=10**7,
        search=Search(5, 400, 0, methods=("neurphologyj",)),
    )
    show_steps: str = _setting(
        "no",
        str,
        "NeurphologyJ",
        "Also give each intermediate image, and the red and blue composite.",
        choices=("no", "yes"),
    )

    grid_spacing: int = _setting(
        15,
        int,
        "Exploratory",
        "The distance between the lines along which seeds are sought (g).",
        unit="px",
        low=2,
        high=200,
        search=Search(10, 30, 5, methods=("exploratory",)),
    )
    min_template: int = _setting(
        10,
        int,
        "Exploratory",
        "The shortest edge template (Lmin).",
        unit="px",
        low=3,
        high=60,
        at_most="max_template",
        search=Search(8, 20, 1, methods=("exploratory",)),
    )
    max_template: int = _setting(
        18,
        int,
        "Exploratory",
        "The longest edge template (Lmax).",
        unit="px",
        low=3,
        high=60,
        search=Search(8, 30, 1, methods=("exploratory",)),
    )
    template_shift: int = _setting(
        2,
        int,
        "Exploratory",
        "How far an edge may move sideways in one step (nshift).",
        unit="px",
        low=1,
        high=20,
        search=Search(2, 10, 1, methods=("exploratory",)),
    )
    template_turns: int = _setting(
        7,
        int,
        "Exploratory",
        "The directions tried at each step, of 32 (nrotate).",
        low=1,
        high=15,
        odd=True,
        search=Search(3, 7, 2, methods=("exploratory",)),
    )
    max_step: int = _setting(
        8,
        int,
        "Exploratory",
        "The longest step (smax).",
        unit="px",
        low=2,
        high=60,
        at_most="min_template",
        search=Search(3, 10, 1, methods=("exploratory",)),
    )
    contrast_multiplier: float = _setting(
        3.0,
        float,
        "Exploratory",
        "Higher asks for stronger edges (τc).",
        low=0.1,
        high=1000,
        search=Search(1, 10, 1, methods=("exploratory",)),
    )
    stop_violations: int = _setting(
        1,
        int,
        "Exploratory",
        "A trace ends after this many weak steps in a row (ν).",
        low=1,
        high=100,
        search=Search(1, 10, 1, methods=("exploratory",)),
    )

    smoothing: float = _setting(
        1.2,
        float,
        "Non-maximum suppression",
        "The σ of the blur that comes first.",
        unit="px",
        high=20,
        search=Search(0.8, 3, 0.2, methods=("nms",)),
    )
    window_size: int = _setting(
        11,
        int,
        "Non-maximum suppression",
        "The length of the line windows.",
        unit="px",
        low=3,
        high=101,
        odd=True,
        search=Search(5, 21, 2, methods=("nms",)),
    )
    line_contrast: float = _setting(
        1.5,
        float,
        "Non-maximum suppression",
        "How much brighter than both sides of its window a pixel must be, in units of noise.",
        high=10000,
        search=Search(0.3, 15, methods=("nms",)),
    )
    link_quality: float = _setting(
        0.5,
        float,
        "Non-maximum suppression",
        "A gap is linked if it has this share of its end's brightness.",
        high=1,
        search=Search(0.3, 0.9, 0.2, methods=("nms",)),
    )

    threshold_level: float | None = _setting(
        None,
        float,
        "Threshold",
        "Pixels of this grey value or more are neurite. Auto goes by sensitivity instead.",
        low=-1e12,
        high=1e12,
        search=Search(0.01, 1, if_asked=("threshold",), relative=True),
    )

    somata: str = _setting(
        "learned",
        str,
        "Cells",
        "How somata are found. Opening is HCA-Vision's route; explant finds a ganglion, neurosphere or organoid.",
        choices=("learned", "directional-ratio", "opening", "explant", "none"),
    )
    soma_diameter: float | None = _setting(
        None, float, "Cells", "A typical soma's size; much smaller bodies are dropped.", unit="px", low=4, high=1000
    )
    dimmest_cell: float = _setting(
        0.0,
        float,
        "Cells",
        "Cells with less than this share of the brightest one's contrast are left out, with their neurites.",
        high=1,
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
    axon_channel: int = _setting(
        0, int, "Measures", "A marker of axons, such as Tau or ankyrin-G. With 0, shape tells the axon.", high=1000
    )
    dendrite_channel: int = _setting(
        0, int, "Measures", "A marker of dendrites, such as MAP2, whose lack tells the axon. 0 for none.", high=1000
    )
    sholl_step: float = _setting(
        10.0, float, "Measures", "The spacing of Sholl radii, in the tables' unit.", low=0.1, high=100000
    )
    sholl_origin: str = _setting(
        "somata",
        str,
        "Measures",
        "somata for their centres, edge for their edges, or a point x,y (x,y,z in a stack) or a line x1,y1,x2,y2.",
    )
    degeneration: str = _setting(
        "no",
        str,
        "Measures",
        "Also measure how much of the axons has broken up, and count their beads.",
        choices=("no", "yes"),
    )

    def __post_init__(self) -> None:
        for name, declared in DECLARATIONS.items():
            object.__setattr__(self, name, declared.checked(name, getattr(self, name)))
        for name, declared in DECLARATIONS.items():
            if declared.at_most and getattr(self, name) > getattr(self, declared.at_most):
                raise SettingsError(
                    f"{name} ({getattr(self, name)}) cannot exceed "
                    f"{declared.at_most} ({getattr(self, declared.at_most)})"
                )
        if self.evidence == "shearlet" and not self.classifier:
            raise SettingsError("evidence shearlet needs a classifier; make one with 'fiji-rrs train'")
        if self.classifier and (self.evidence not in (None, "shearlet") or self.method == "neurphologyj"):
            other = "NeurphologyJ" if self.method == "neurphologyj" else f"evidence {self.evidence}"
            raise SettingsError(f"{other} uses no classifier; leave one of them out")
        if self.model and (self.method == "neurphologyj" or "learned" not in (self.followed, self.somata)):
            raise SettingsError("a model is for learned evidence or somata, and these settings use neither")
        if self.channel and self.channel == self.nuclei_channel:
            raise SettingsError(f"channel and nuclei_channel are both {self.channel}; they must differ")
        for one, other in combinations(("nuclei_channel", "axon_channel", "dendrite_channel"), 2):
            if getattr(self, one) and getattr(self, one) == getattr(self, other):
                raise SettingsError(f"{one} and {other} are both {getattr(self, one)}; they must differ")
        if self.method == "neurphologyj" and self.nuclei_channel:
            raise SettingsError(
                "NeurphologyJ uses no nuclear stain; leave nuclei_channel out, or choose another method"
            )
        if self.method == "neurphologyj" and self.somata == "explant":
            raise SettingsError("NeurphologyJ finds its own somata, and no explant; choose another method")
        axes = {len(point) for point in origin_points(self.sholl_origin)}
        if self.dimensions == 3:
            self._check_for_stacks()
        elif 3 in axes:
            raise SettingsError("sholl_origin has a z, which needs dimensions 3")

    def _check_for_stacks(self) -> None:
        for name, allowed in _IN_STACKS.items():
            if getattr(self, name) not in allowed:
                raise SettingsError(
                    f"{name} {getattr(self, name)} works in two dimensions only; leave it out, or set dimensions to 2"
                )
        if [len(point) for point in origin_points(self.sholl_origin)] == [2]:
            raise SettingsError("with dimensions 3, a sholl_origin is x,y,z, where z is 0 in the first slice")

    @property
    def reading(self) -> str:
        """What becomes of a z-stack as it is read."""
        return WHOLE if self.dimensions == 3 else self.projection

    @property
    def seeks_nuclei(self) -> bool:
        """Whether a nuclear stain is looked for unasked."""
        return self.nuclei_channel is None and self.method != "neurphologyj" and self.somata not in ("none", "explant")

    @property
    def marker_channels(self) -> tuple[int, int]:
        return self.axon_channel, self.dendrite_channel

    @property
    def files(self) -> dict[str, Path]:
        """The settings that name a file, of those that are set."""
        named = (name for name, declared in DECLARATIONS.items() if declared.kind is Path)
        return {name: Path(getattr(self, name)) for name in named if getattr(self, name)}

    @property
    def followed(self) -> str:
        """The kind of evidence, with auto worked out."""
        return self.evidence or ("shearlet" if self.classifier else "learned" if self.method == "rrs" else "intensity")


DECLARATIONS: dict[str, Declaration] = {entry.name: entry.metadata["declaration"] for entry in fields(Settings)}
SEARCHES: dict[str, Search] = {name: declared.search for name, declared in DECLARATIONS.items() if declared.search}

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
    "transfected": {"dimmest_cell": 0.33},
    "axons": {"somata": "none", "nuclei_channel": 0, "degeneration": "yes"},
    # Nothing passes over an explant, and all near it is its own, so there is no need to resolve crossings.
    "explant": {"somata": "explant", "nuclei_channel": 0, "ownership": "watershed", "sholl_origin": "edge"},
    "vessels": {"modality": FLUORESCENCE, "polarity": "dark", "somata": "none", "sensitivity": 0.57},
    "phase-contrast": {"modality": TRANSMITTED, "polarity": "dark"},
}


def resolve(preset: str | None = None, *layers: Mapping[str, Any]) -> Settings:
    """Defaults, overridden by the preset, and then by each layer in turn."""
    if preset is not None and preset not in PRESETS:
        raise SettingsError(f"no preset is called {preset!r}{suggestion(preset, PRESETS)}")
    values = dict(PRESETS[preset or "default"])
    for layer in layers:
        for name in layer:
            if name not in DECLARATIONS:
                raise SettingsError(f"no setting is called {name!r}{suggestion(name, DECLARATIONS)}")
        values.update(layer)
    if preset == "vessels" and Settings(**values).followed != "learned":  # its sensitivity is for the U-Net's doubts
        return resolve(None, PRESETS[preset], {"sensitivity": Settings.sensitivity}, *layers)
    return Settings(**values)


def origin_points(text: str) -> list[tuple[float, ...]]:
    """The points of `sholl_origin`: none for the somata or their edges, one for a point and two for a line."""
    if text in ("somata", "edge"):
        return []
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if len(values) not in (2, 3, 4) or not all(abs(value) <= 1e6 for value in values) or values[:2] == values[2:]:
        raise SettingsError(
            f"sholl_origin must be somata, edge, a point x,y or x,y,z or a line x1,y1,x2,y2, not {text!r}"
        )
    return [tuple(values)] if len(values) == 3 else list(zip(values[::2], values[1::2], strict=True))
