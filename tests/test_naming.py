"""Plates, wells, fields and channels from the names of files."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fiji_rrs import SettingsError
from fiji_rrs.files.writing.names import distinct_names
from fiji_rrs.screen.finding.naming import place_of, user_pattern
from fiji_rrs.screen.finding.plan import plan
from fiji_rrs.screen.storing.identity import named


def parts(name, pattern=None):
    place = place_of(Path("/data/run", name), pattern and user_pattern(pattern))
    return place and (place.plate, place.well, place.field, place.channel, place.z, place.time)


def planned(*names, pattern=None):
    return named(plan([Path("/data", name) for name in names], pattern).chains, [])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Screen 1_B03_s12_w2.TIF", ("Screen 1", "B03", 12, "2", 0, "")),
        ("P_B03_s2_w1E5F1B2A4-0D3C-4B8A-9F1E-2A3B4C5D6E7F.tif", ("P", "B03", 2, "1", 0, "")),
        ("TimePoint_3/ZStep_2/P_B03_w1.TIF", ("P", "B03", None, "1", 2, "3")),
        ("B - 3(fld 04 wv FITC - FITC).tif", ("", "B03", 4, "fitc - fitc", 0, "")),
        ("P1_B - 03(fld 4 wv 390 - Blue z 02).tif", ("P1", "B03", 4, "390 - blue", 2, "")),
        ("B - 3(fld 4 wv Cy3 - Cy3- time 2 - 60000 ms).tif", ("", "B03", 4, "cy3 - cy3", 0, "2")),
        ("Images/r02c03f04p05-ch2sk6fk1fl1.tiff", ("", "B03", 4, "2", 5, "6")),
        ("002003-4-001005002.tif", ("", "B03", 4, "002", 5, "001")),
        ("VID12_B3_4_02d06h30m.tif", ("VID12", "B03", 4, "", 0, "02d06h30m")),
        ("VID12_B3_4_2026y01m31d_12h00m.tif", ("VID12", "B03", 4, "", 0, "2026y01m31d_12h00m")),
        ("Assay_B03_T0002F004L01A02Z05C02.tif", ("Assay", "B03", 4, "02", 5, "0002")),
        ("A01_f1.tif", ("", "A01", 1, "", 0, "")),
        ("plate 2_af48_f3_c2.png", ("plate 2", "AF48", 3, "2", 0, "")),
        ("B03_f2_Tubulin.tif", ("", "B03", 2, "tubulin", 0, "")),
        ("A1_2.tif", ("", "A01", 2, "", 0, "")),
        ("exp_w2FITC_s3_t4.TIF", ("", "", 3, "2", 0, "4")),
        ("WellB03.nd2", ("", "B03", None, "", 0, "")),
        ("Project_PLATE_4_P4_T1_W1-2_ch01.tif", ("", "", None, "01", 0, "")),
        *((name, None) for name in ("PC3-2-10.png", "mouse_C57.tif", "OP_1.tif")),
    ],
)
def test_instruments(name, expected):
    assert parts(name) == expected


@pytest.mark.parametrize(
    "pattern",
    [
        "{plate}/well {well} (*) {field}-{channel}",
        r"(?P<plate>\w+)/well (?P<well>\w+).* (?P<field>\d)-(?P<channel>\w+)",
    ],
)
def test_a_users_pattern(pattern):
    assert parts("p7/well b3 (x) 2-red.tif", pattern) == ("p7", "B03", 2, "red", 0, "")


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("{wel}", "did you mean 'well'"),
        ("{field}", "needs {well}"),
        ("(?P<well>", "cannot read"),
        ("{well}", "does not match"),
    ],
)
def test_wrong_patterns(pattern, message):
    with pytest.raises(SettingsError, match=message):
        planned("image.tif", pattern=pattern)


def test_channels_slices_and_times_are_gathered():
    names = [f"p/r01c01f01p0{z}-ch{c}sk{t}fk1fl1.tiff" for t in (10, 2) for c in (2, 1) for z in (2, 1)]
    ((first, second),) = planned(*names)
    assert [[path.name[9:18] for path in slices] for slices in first.files] == [
        ["p01-ch1sk", "p02-ch1sk"],
        ["p01-ch2sk", "p02-ch2sk"],
    ]
    assert (second.name, second.plate, second.time_lapse, second.moment.frame) == ("A01_f1_t2", "p", "A01_f1", 2)
    assert len(planned(*names, pattern="none")) == 8


def test_plates_of_one_name_stay_apart_only_if_their_fields_clash():
    chains = planned("day1/plate/A01_f1.tif", "day2/plate/A01_f1.tif", "rowA/P_A01_f1.tif", "rowB/P_B01_f1.tif")
    assert [field.plate for (field,) in chains] == ["day1", "day2", "P", "P"]
    assert len({field.name for (field,) in chains}) == 4


def test_an_age_or_a_day_is_no_well():
    chains = planned("ctrl_D14_c1.tif", "ctrl_D14_c2.tif", "KO_P14.tif", "WT_E18_MAP2.tif", "mouse_M1_s1.tif")
    assert [(field.well, len(field.paths)) for (field,) in chains] == [("", 1)] * 5


def test_a_folder_is_a_wells_only_if_it_has_the_files_well():
    chains = planned(*(f"{plate}/B03/B03_f1_c{c}.tif" for plate in ("P01", "P02") for c in (1, 2)))
    assert [(field.plate, len(field.paths)) for (field,) in chains] == [("P01", 2), ("P02", 2)]


def test_a_channel_has_one_number_in_a_folder():
    (first,), (second,) = planned("a_ch1.tif", "a_ch2.tif", "a_CH3.tif", "b_ch2.tif", "b_ch3.tif")
    assert [list(map(len, field.files)) for field in (first, second)] == [[1, 1, 1], [0, 1, 1]]


def test_what_a_pattern_leaves_open_keeps_fields_apart():
    chains = planned(*(f"B03_{x}_{c}.tif" for x in "ab" for c in ("DAPI", "GFP")), pattern="{well}_*_{channel}")
    assert [[path.name[4] for path in field.paths] for (field,) in chains] == [["a", "a"], ["b", "b"]]


def test_times_go_by_their_units():
    (chain,) = planned("A1_2h.tif", "A1_30min.tif", "A1_0.25h.tif", pattern="{well}_{time}")
    assert [field.moment.seconds for field in chain] == [0, 900, 6300]


@given(st.lists(st.text("aA._/ é", max_size=4), max_size=8), st.lists(st.text("aA_2", max_size=3), max_size=3))
def test_names_never_clash(wanted, taken):
    names = [name.casefold() for name in distinct_names([[name, f"x{name}"] for name in wanted], taken)]
    assert len(set(names) - {name.casefold() for name in taken}) == len(wanted)
    assert not any("/" in name or name in ("", ".", "..") for name in names)


PIECES = st.sampled_from(
    [
        "A1",
        "B02",
        "D7",
        "C1-",
        "C2-",
        "a",
        "_f1",
        "_c1",
        "_c2",
        "_ch1",
        "_z1",
        "_t2",
        "_DAPI",
        "_GFP",
        "_left",
        "_merge",
        "_ORG",
        "xy1c1",
        "(",
    ]
)


@settings(max_examples=300)
@given(st.lists(st.lists(PIECES, min_size=1, max_size=3).map("".join), max_size=12, unique=True))
def test_no_file_is_lost_or_used_twice(stems):
    made = plan([Path("/data", f"{stem}.tif") for stem in stems])
    used = [path for chain in made.chains for field in chain for path in field.paths]
    assert sorted(path.stem for path in (*used, *made.copies)) == sorted(stems)
