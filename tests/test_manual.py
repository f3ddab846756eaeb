"""What the manual sends a reader to is there."""

import re
from pathlib import Path

import pytest

from fiji_rrs.fiji.layouts import LAYOUTS, group

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def links(page):
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    broken = [
        (page.name, target.name, anchor)
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert not broken


@pytest.mark.parametrize("command", ["trace", "batch"])
def test_fijis_dialogs_offer_every_setting_that_is_not_of_one_method(command):
    layout = LAYOUTS[command]
    wanted = {name for part in ("Main", "Tracing", "Cells", "Measures") for name in group(part)}
    assert wanted <= {*layout.main, *layout.rare, *layout.measures}
