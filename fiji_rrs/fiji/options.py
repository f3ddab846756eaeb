"""A command's options as a macro writes them: `key=value key=[value with spaces] flag`."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fiji_rrs.declaration import AUTO, Declaration
from fiji_rrs.errors import SettingsError, suggestion
from fiji_rrs.fiji.source import PLANES
from fiji_rrs.files.earlier_settings import earlier_settings
from fiji_rrs.files.paths import expanded
from fiji_rrs.files.profile import load_settings
from fiji_rrs.screen.run import WORKERS
from fiji_rrs.settings import DECLARATIONS, PRESETS, Settings
from fiji_rrs.teaching.options import MINUTES, USUAL_MINUTES
from fiji_rrs.tuning.goal import OPTIONS, Goal

Options = dict[str, str]


def _choice(*choices: str) -> tuple[Declaration, str]:
    return Declaration(str, False, "", "", choices=choices), choices[0]


_PATH, _TEXT = (Declaration(Path, True, "", ""), ""), (Declaration(str, True, "", ""), "")
_COMMON = {"preset": _choice(*PRESETS), "profile": _PATH}
_ON_IMAGE = _COMMON | {"planes": _choice(*PLANES), "rois": _choice("auto", "manager", "overlay"), "save": _PATH}
_ON_FILES = _COMMON | {"input": _PATH, "out": _PATH, "pattern": _TEXT}
MANY = 100_000  # points
EDITS = {
    # The fewest and the most points that each takes.
    **dict.fromkeys(("remove_neurite", "remove_segment", "trim", "cut", "remove_soma", "mark_axon"), (1, 1)),
    **dict.fromkeys(("accept_cell", "exclude_cell", "exclude_others", "reopen_cell"), (1, 1)),
    **dict.fromkeys(("split_soma", "merge_somata"), (2, 2)),
    **dict.fromkeys(("undo", "redo", "undo_all"), (0, 0)),
    **{"give": (1, 2), "share": (1, 2), "trace": (2, MANY), "add_soma": (1, MANY), "erase": (3, MANY)},
}
_OWN = {
    "edit": _ON_IMAGE | dict.fromkeys(EDITS, _TEXT),
    "review": _COMMON | {"input": _PATH, "image": _TEXT, "blind": _choice("no", "yes")} | dict.fromkeys(EDITS, _TEXT),
    "tune": _ON_IMAGE | _ON_FILES | {name: (d, str(getattr(Goal(), name) or "")) for name, d in OPTIONS.items()},
    "teach": _COMMON
    | {"rois": _ON_IMAGE["rois"], "input": _PATH, "labels": _PATH, "soma_labels": _PATH, "out": _PATH}
    | {"swc_unit": (Declaration(str, True, "", "", choices=("um", "px")), AUTO)}
    | {"minutes": (MINUTES, f"{USUAL_MINUTES:g}")},
    "batch": _ON_FILES
    | {"plate_map": _PATH, "workers": (WORKERS, ""), "scheduler": _TEXT, "overwrite": _choice("no", "yes")}
    | {"dry_run": _choice("no", "yes"), "folders": _TEXT, "control": _TEXT, "split_by": _TEXT},
}

# A bracket closes a value only where the next option or the end follows, so a path may hold brackets itself.
_OPTION = re.compile(
    r"\s*([\w-]+)(?:=(?:\[(.*?)\](?=\s*$|\s+[\w-]+(?:=|\s*$|\s+[\w-]+=))|'(.*?)'(?=\s|$)|(?!\[)(\S*)))?(?=\s|$)",
    re.DOTALL,
)


@dataclass(frozen=True)
class Request:
    settings: Settings
    own: dict[str, Any]  # the command's options that are no settings; None for those left empty
    earlier: Settings | None = None  # what the same options meant to release 0.1

    def __getitem__(self, name: str) -> Any:
        return self.own[name]

    def path(self, name: str) -> Path:
        return expanded(self.own[name])


def own_options(command: str) -> dict[str, tuple[Declaration, str]]:
    """The command's options that are not settings, each with its default."""
    return _OWN.get(command, _ON_IMAGE)


def parse(text: str) -> Options:
    """An option that is given twice has its later value."""
    return dict(in_order(text))


def in_order(text: str) -> list[tuple[str, str]]:
    """Each option's name and value, as often as it is given."""
    options, at = [], 0
    while text[at:].strip():
        if not (found := _OPTION.match(text, at)):
            raise SettingsError(f"cannot read the options from {text[at:].strip()!r}; write key=value or key=[a value]")
        value = next((group for group in found.groups()[1:] if group is not None), "yes")
        options.append((found[1].lower().replace("-", "_"), value))
        at = found.end()
    return options


def interpret(options: Options, command: str = "trace") -> Request:
    rest, own = dict(options), {}
    for name, (declared, default) in own_options(command).items():
        text = rest.pop(name, default).strip()
        is_free = declared.kind in (str, Path) and not declared.choices  # its case is kept, and it may be a glob
        own[name] = (text or None) if is_free and name != "search" else declared.checked(name, text or default)
    for name in set(rest) - set(DECLARATIONS):
        raise SettingsError(f"no option is called {name!r}{suggestion(name, [*own, *DECLARATIONS])}")
    profile = expanded(own["profile"]) if own["profile"] else None
    return Request(load_settings(own["preset"], profile, rest), own, earlier_settings(own["preset"], profile, rest))
