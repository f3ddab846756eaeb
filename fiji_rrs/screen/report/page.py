"""report.html: one file that needs no network. Its script draws it from the data inside."""

from __future__ import annotations

import base64
import hashlib
import json
from importlib.resources import files
from typing import Any

from fiji_rrs.screen.report.experiment import units

ROUNDED = 6  # significant digits, which halves the page


def report_page(
    tables: dict[str, list[dict[str, Any]]],
    methods: str,
    warnings: list[str],
    growth: str,
    files: str = "",
    experiment: dict[str, Any] | None = None,
) -> str:
    data = {
        "tables": {name: _compact(rows) for name, rows in tables.items()},
        "methods": methods,
        "warnings": warnings,
        "growth": growth,
        "files": files,
        "experiment": _short(experiment or None),
        "units": units() if tables["wells"] or experiment else {},
    }
    return page("report", data, ("labels", "figure", "heatmap", "conditions", "dose"))


def page(name: str, data: object, helpers: tuple[str, ...] = ()) -> str:
    """A template with its scripts and the shared style in it. No other script may run."""
    template, style, *parts = (
        files(__package__).joinpath(file).read_text("utf-8")
        for file in (f"{name}.html", "page.css", *(f"{script}.js" for script in ("page", *helpers, name)))
    )
    script = "".join(parts)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    payload = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"""<meta http-equiv="Content-Security-Policy" content="script-src 'sha256-{digest}'; object-src 'none'">\n"""
        f'<link rel="icon" href="data:,"><style>\n{style}</style>'
    )
    scripts = f'<script type="application/json" id="data">{payload}</script>\n<script>{script}</script>'
    return template.replace("<!-- head -->", head).replace("<!-- scripts -->", scripts)


def _compact(rows: list[dict[str, Any]]) -> dict[str, Any]:
    return {"columns": list(rows[0]) if rows else [], "rows": [[_short(v) for v in row.values()] for row in rows]}


def _short(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _short(part) for name, part in value.items()}
    if isinstance(value, list):
        return [_short(part) for part in value]
    if not isinstance(value, float):
        return value
    return float(f"{value:.{ROUNDED}g}") if abs(value) < 1e300 else None
