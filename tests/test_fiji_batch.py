"""RRS Batch's options, with a stand-in for ImageJ that answers as a macro with no display does."""

from itertools import product

import tifffile
from commands import run
from drawing import picture

from fiji_rrs.fiji.commands import serve


def batch(options):
    answers = {b"call": [b"true", b"true", options.encode()], b"progress": [b"false"]}
    return serve("batch", lambda request: [b"", *answers.get(request[0], [])])


def test_an_experiments_design_gives_the_command_lines_tables(tmp_path, no_workers, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, folders in enumerate(product(("WT", "KO"), ("mock", "taxol"))):
        (folder := tmp_path.joinpath("images", *folders)).mkdir(parents=True)
        tifffile.imwrite(folder / "a.tif", picture([[(20, 40), (60 + 8 * seed, 44)]], [(20, 40, 9)], shape=(80, 96)))
    assert batch("input=images out=fiji folders=line/condition control=taxol split_by=line") == ""
    flags = "--folders", "line/condition", "--control", "taxol", "--split-by", "line"
    assert run("analyze", "images", "--out", "cli", *flags) == 0
    ours, theirs = ((tmp_path / door / "effects.csv").read_text("utf-8") for door in ("fiji", "cli"))
    assert ours == theirs and "KO" in ours
    assert "the conditions are mock, taxol" in batch("input=images out=fiji folders=line/condition control=taxl")
