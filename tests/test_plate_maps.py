import csv

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fiji_rrs import SettingsError
from fiji_rrs.screen.experiment.design import Design
from fiji_rrs.screen.plates.plate_map import PlateMap, read_plate_map

EXPECTED = [("A01", "nocodazole", 0.5), ("A02", "nocodazole", 1000), ("B01", "DMSO", None)]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("maps") / "map.csv"

    def read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_plate_map(path).rows

    read.path = path
    return read


def essence(rows):
    return [(row["well"], row["treatment"], row["concentration"]) for row in rows]


@pytest.mark.parametrize(
    "text",
    [
        "well,treatment,concentration\nA1,nocodazole,0.5\na02,nocodazole,1000\nB01,DMSO,\n",
        "Plate 3, Monday\r\n\r\n Well ; Compound ; Conc. (µM)\r\nA1;nocodazole;0,5\r\nA2;nocodazole;1.000\r\n"
        ";;\r\nB1;DMSO;-",
        'sep=,\nWell,Treatment,Dose\nA1,nocodazole,0.5\nA2,nocodazole,"1,000"\nB1,DMSO,n/a\n',
        "Row\tColumn\tDrug\tConcentration\nA\t1\tnocodazole\t0.5 uM\n1\t2\tnocodazole\t1 mM\nB\t1\tDMSO\n",
        "treatment,1,2,3\nA,nocodazole,nocodazole,\nB,DMSO,,\n\nconcentration,1,2,3\nA,0.5,1e3,\nB,,,\n",
        "Doses (µM)\n;1;2\nA;0,5;1000\n\nDrug\n;1;2\na;nocodazole;nocodazole\nb;DMSO;\n",
        "well,condition,Compound,Final concentration\nA1,wt,nocodazole,.5\nA2,wt,nocodazole,1000\nB1,wt,DMSO,\n",
        "My plate\n,1,2\nA,nocodazole 0.5 µM,1000 µM nocodazole\nB,DMSO,\n",
        ",1,2\nA,nocodazole 0.5,nocodazole 1000\nB,DMSO,\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_as_people_save_them(read, text, encoding):
    assert essence(read(text, encoding)) == EXPECTED


def test_workbook_with_a_sheet_for_each_grid_and_merged_cells(tmp_path):
    book = openpyxl.Workbook()
    for title, rows in {
        "Treatment": [["My screen"], [None, 1, 2], ["A", "nocodazole"], ["B", "DMSO"]],
        "Concentration (nM)": [[None, 1, 2], ["A", 1.125, 1000]],
        "genotype": [[None, 1, 2], ["A", "wt", "ko"]],
    }.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book["Treatment"].merge_cells("B3:C3")
    book.save(tmp_path / "map.xlsx")
    rows = read_plate_map(tmp_path / "map.xlsx").rows
    assert essence(rows) == [("A01", "nocodazole", 1.125), *EXPECTED[1:]]
    assert (rows[1]["concentration_unit"], rows[1]["genotype"], rows[2]["control"]) == ("nM", "ko", "negative")


def test_numbered_compounds_are_names(read):
    assert essence(read(",1,2\nA,compound 1,compound 2\n")) == [
        ("A01", "compound 1", None),
        ("A02", "compound 2", None),
    ]


def test_a_grid_for_each_plate(read):
    rows = read("Plate 1,1,2\nA,DMSO,noc\n\nPlate 2,1,2\nA,taxol,0.1% DMSO only\n")
    assert [PlateMap(rows).of(plate, "A01")["treatment"] for plate in ("plate1", "Plate_2")] == ["DMSO", "taxol"]
    assert [row["control"] for row in rows] == ["negative", "", "", "negative"]


def test_other_grids_are_further_columns(read):
    grids = {"cell line": "WT,KO", "cells per well": "5000,9000", "treatment": "noc,noc", "noc (nM)": "10,10"}
    rows = read("".join(f"{title}\nWell,1,2\nA,{cells}\n\n" for title, cells in grids.items()))
    assert list(rows[0].values())[1:] == ["A01", "noc", 10, "nM", "", "WT", "5000"]
    assert Design(PlateMap(rows)).pooled_columns() == ["cell line", "cells per well"]


def test_each_heading_has_its_own_unit(read):
    rows = read("drug,1,2\nA,x,y\n\nconc (nM),1,2\nA,10,\n\nconc (uM),1,2\nA,,10\n")
    assert [row["concentration_unit"] for row in rows] == ["nM", "µM"]


def test_plates_controls_and_further_columns(read):
    first, second = read("plate,well,treatment,control,Cell line\nP1,A1,x,neg,007\nP2,A1,y,+,=1\n")
    assert (first["plate"], first["control"], first["Cell line"]) == ("P1", "negative", "007")
    assert (second["control"], second["Cell line"]) == ("positive", "=1")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "neither a list"),
        ("well,notes\nA1,x", "no well a treatment"),
        ('well,treatment,dose\nA1,x,"1,000"', "could be 1000 or 1"),
        ("well;treatment;dose\nA1;x;1.000", "could be 1000 or 1"),
        ("well,treatment,dose\nA1,x,0,5", "row 2 has more cells"),
        ("well,treatment,dose\nA1,x,high", "well A01: the concentration 'high'"),
        ("well,treatment,dose\nA1,x,-1", "0 or more"),
        ("well,treatment\nA1,x\nA01,y", "well A01 has the treatment 'x' and also 'y'"),
        ("well,treatment\nA1-A6,x", "row 2: 'A1-A6' is not a well"),
        ("well,treatment,dose\nA1,x,1 nM\nA2,x,1 ng/mL", "nM and ng/mL"),
        ("well,treatment\nA1,Taxol\nA2,taxol", "one treatment or two"),
        ("well,treatment,dose\nA1,x,1\nA2,,2", "A02 has a concentration but no treatment"),
        ("well,drug,dose (stock),dose (final)\nA1,x,1,2", "could each be the concentration"),
        ("BC12,1,2\nA,x,y\n\nBC13,1,2\nA,y,x", "could each hold the treatment"),
        (",1,2\nA,x,y\n,x,y\nC,x,y", "row 3 of the grid has no letter"),
        (",1,2\nA,taxol 10,taxol 100", "a dose or a part of the name"),
    ],
)
def test_what_is_ambiguous_is_named(read, text, message):
    with pytest.raises(SettingsError, match=rf"plate map .*map\.csv: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("name", "encoding"), [("紫杉醇", "gbk"), ("タキソール", "shift_jis"), ("таксол", "cp1251"), ("é", "mac_roman")]
)
def test_other_code_pages_are_not_guessed(read, name, encoding):
    with pytest.raises(SettingsError, match=r"line 2 .* CSV UTF-8"):
        read(f"well,treatment\nA1,{name}\n", encoding)


NAMES = st.text("abc<>='\",;|&é", min_size=1, max_size=6)
DOSES = st.decimals(0, 5000, places=2)


@given(st.lists(st.tuples(NAMES, DOSES), min_size=1, max_size=8), st.sampled_from(",;\t"), st.sampled_from(".,"))
def test_any_list_round_trips(read, wells, separator, mark):
    with read.path.open("w", newline="", encoding="utf-8") as file:
        rows = [(f"c{n}", name, str(dose).replace(".", mark)) for n, (name, dose) in enumerate(wells, 1)]
        csv.writer(file, delimiter=separator).writerows([("well", "treatment", "concentration"), *rows])
    expected = [(f"C{n:02}", name, float(dose)) for n, (name, dose) in enumerate(wells, 1)]
    assert essence(read_plate_map(read.path).rows) == expected


@given(
    st.lists(
        st.sampled_from(["well", "dose", "drug", "row", "col", "A", "A1", "1", "2", "0,5", ",", ";", "\n", '"', " "]),
        max_size=30,
    )
)
def test_any_text_is_read_or_refused(read, pieces):
    try:
        assert all(row["well"] for row in read("".join(pieces)))
    except SettingsError as error:
        assert "map.csv" in str(error)


@pytest.mark.parametrize(("stored", "number_format"), [(0.005, "0.0%"), (0.5, '0.0"%"'), (0.5, r"0.0\%")])
def test_a_percentage_in_a_workbook_is_read_as_it_is_shown(tmp_path, stored, number_format):
    book = openpyxl.Workbook()
    book.active.append(["well", "treatment", "concentration (%)"])
    book.active.append(["A1", "ethanol", stored])
    book.active["C2"].number_format = number_format
    book.save(tmp_path / "map.xlsx")
    (row,) = read_plate_map(tmp_path / "map.xlsx").rows
    assert (row["concentration"], row["concentration_unit"]) == (0.5, "%")


def test_a_second_row_of_one_letter_does_not_replace_the_first(read):
    with pytest.raises(SettingsError, match="row 3 gives well A01 '0', but it already has 'DMSO'"):
        read(",1,2\nA,DMSO,taxol\nA,0,10\n")


def test_plates_whose_names_differ_only_in_their_dashes_stay_apart(read):
    plate_map = PlateMap(read("plate,well,treatment\n1-11,A1,taxol\n11-1,A1,DMSO\n"))
    assert [plate_map.of(plate, "A01")["treatment"] for plate in ("1-11", "11-1")] == ["taxol", "DMSO"]


def test_controls_without_a_treatment_are_named(read):
    rows = read("well,treatment,dose,control\nA1,,,neg\nA2,,,pos\nA3,,0,\nA4,taxol,1,")
    assert [row["treatment"] for row in rows] == ["negative control", "positive control", "no treatment", "taxol"]
    series = read("well,dose,control\nA1,,neg\nA2,0,\nA3,1,")
    assert [row["treatment"] for row in series] == ["negative control", "", ""] and PlateMap(series).rows == series
