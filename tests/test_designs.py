"""Conditions and cultures from folders and from sheets. No image is traced."""

from pathlib import Path, PurePath

import pytest

from fiji_rrs.errors import SettingsError
from fiji_rrs.screen.experiment.design import Design, Wishes, read_sheet, revised

TOP = Path("/data").resolve()
FILES = [f"{condition}/{culture}/1.tif" for condition in ("WT", "KO") for culture in ("mon", "tue")]


@pytest.fixture
def designed(tmp_path):
    def design(files=FILES, sheet=None, held=None, **wishes):
        path = tmp_path / "sheet.csv"
        path.write_text(sheet or "", "utf-8")
        sources = {name: [PurePath(TOP, part) for part in name.split("+")] for name in files}
        read = read_sheet(path if sheet else None, Wishes(**wishes))
        made = revised(held or Design(), read, Wishes(**wishes), str(TOP), sources, False, design.said.append)
        return Design.stored(made.tables().get)

    design.said = []
    return design


def listed(design):
    return [(row["treatment"], row["culture"]) for row in design.image_map]


def test_folders_are_guessed_only_on_firm_evidence(designed):
    assert listed(designed(["a/Culture 1/x.tif", "b/culture 1/x.tif"])) == [("a", "Culture 1"), ("b", "Culture 1")]
    assert listed(designed(["rep1/a/x.tif", "rep1/b/x.tif"])) == [("a", "rep1"), ("b", "rep1")]
    assert not designed.said
    for files in (FILES, ["a/1/x.tif", "b/1/x.tif"], ["exp1/rep1/x.tif", "exp2/rep1/x.tif"]):
        assert not designed(files).rows
    assert "--folders condition/culture" in designed.said[0]


def test_further_levels_split_the_statistics_and_a_star_means_nothing(designed):
    design = designed(["SH/raw/ko/mon/slip/1.tif", "stray.tif"], folders="cell line/*/condition/culture")
    assert listed(design) == [("ko", "mon")] and design.split_by == ("cell line",)


def test_a_later_run_keeps_the_design_and_adds_to_it(designed):
    held = designed(folders="condition/culture", control="wt")
    later = designed([*FILES, "KO/wed/1.tif"], held=held)
    assert listed(later) == [*listed(held), ("KO", "wed")]
    assert [later.of({"image": name})["control"] for name in FILES] == ["negative", "negative", "", ""]
    guessable = ["a/rep1/x.tif", "b/rep1/x.tif"]
    assert not designed(guessable, held=designed(guessable, folders="none")).rows


@pytest.mark.parametrize(
    "sheet",
    [
        "file,condition,culture\nWT/mon/1.tif,a,1\nWT/tue/1.tif,a,2\nKO/mon/1.tif,b,1\nKO/tue/1.tif,b,2",
        "Mine\n\nFile name;Genotype;Animal ID\nwt\\MON\\1;a;1\nwt\\tue;a;2\nKO;b;1\n./KO/tue/1.TIF;b;2\n;;",
        "image,folder,group,replicate\nx,WT/mon,a,1\ny,WT/tue,a,2\nz,KO/mon,b,1\nw,KO/tue,b,2",
        "file\tfolder\ttreatment\tprep\n1.tif\tWT/mon\ta\t1\n1.tif\tWT/tue\ta\t2\n1\tKO/mon\tb\t1\n1\tKO/tue\tb\t2",
    ],
)
def test_sheets_as_people_write_them(designed, sheet):
    assert listed(designed(sheet=sheet)) == [("a", "1"), ("a", "2"), ("b", "1"), ("b", "2")] and not designed.said


def test_a_grid_under_the_name_of_a_file_is_still_a_plate_map(designed):
    design = designed(sheet="File name,plate 7.xlsx\n\ntreatment,1,2\nA,DMSO,taxol")
    assert design.plate_map.of("", "A02")["treatment"] == "taxol"


def test_an_accent_is_the_same_however_it_is_encoded(designed):
    by_sheet = designed(sheet="file,condition\nWT,l\u00e9sion\nKO,le\u0301sion")
    by_folders = designed(["1/l\u00e9sion/x.tif", "2/le\u0301sion/x.tif"], folders="culture/condition")
    assert {row["treatment"] for row in by_sheet.rows + by_folders.rows} == {"lésion"}


def test_exclusions_and_rows_that_name_nothing(designed):
    rows = ["WT/mon,a,1,no,", "WT/tue,a,2,bubble,", "KO/mon,b,1,yes,dry", "KO/tue,b,2,x,", "KO/wed,b,3,,"]
    design = designed(sheet="\n".join(["folder,condition,culture,Exclude,Reason", *rows]))
    assert list(design.excluded([{"image": name} for name in FILES]).values()) == ["bubble", "dry", "no reason given"]
    assert "KO/wed" in designed.said[0] and not design.pooled_columns()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"sheet": "file,condition\n1.tif,a"}, "give more of its path"),
        ({"sheet": "file,condition\nWT,a\nWT,b"}, "row 3: WT is listed twice"),
        ({"sheet": "file,condition\nother.tif,a"}, "names none of the images"),
        ({"sheet": "file,condition\n,a"}, "row 2 names no file"),
        ({"sheet": "file,colour\nWT,a"}, r"headings well \(or file\), treatment"),
        ({"sheet": "file,condition,culture\nWT,a,1\nKO,b,"}, "KO has no culture"),
        ({"sheet": "file,condition\nc1.tif,a\nc2.tif,b", "files": ["c1.tif+c2.tif"]}, "are one image"),
        ({"sheet": "file,condition\nWT,a", "folders": "condition"}, "not both"),
        ({"sheet": "file,condition,line\nWT,a,x", "split_by": ["sex"]}, "further columns are line"),
        ({"folders": "conditon/culture"}, "called condition or treatment"),
        ({"folders": "line/condition/culture"}, "no image lies as deep"),
        ({"folders": "condition", "control": "sham"}, "conditions are WT, KO"),
    ],
)
def test_what_is_unclear_is_refused(designed, call, message):
    with pytest.raises(SettingsError, match=message):
        designed(**call)


def test_folders_none_keeps_a_sheets_conditions_however_often_it_is_given(designed):
    held = designed(sheet="folder,condition\nWT,a\nKO,b")
    again = designed(held=designed(held=held, folders="none"), folders="none")
    assert listed(again) == listed(held) and str(again).startswith("The sheet gives")
