import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fiji_rrs import SettingsError
from fiji_rrs.fiji.options import interpret, parse
from fiji_rrs.files.profile import load_settings, profile_text
from fiji_rrs.settings import PRESETS, resolve

ROOT = Path(__file__).parent.parent


def test_flags_override_the_profile_which_overrides_the_preset(tmp_path):
    (tmp_path / "p.toml").write_text("link_length = 4\nmin_length = 40")
    settings = load_settings("paper", tmp_path / "p.toml", {"min_length": "50"})
    assert (settings.chain, settings.link_length, settings.min_length) == ("published", 4, 50)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("preset", PRESETS)
def test_profile_round_trips_however_it_is_saved(tmp_path, preset, encoding):
    settings = resolve(preset, {"pixel_size": 0.3126, "sholl_origin": "1,2.5"})
    (tmp_path / "p.toml").write_text("# in µm\n" + profile_text(settings), encoding, newline="\r\n")
    assert load_settings(None, tmp_path / "p.toml", {}) == settings


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"sensitivty": 1}, "did you mean 'sensitivity'"),
        ({"sensitivity": 2}, "from 0 to 1, not 2"),
        ({"sensitivity": "0,5"}, "not '0,5'"),
        ({"sensitivity": "nan"}, "must be a number"),
        ({"channel": 1.5}, "whole number"),
        ({"channel": True}, "whole number"),
        ({"method": "snt"}, "it takes rrs, neurphologyj"),
        ({"channel": 2, "nuclei_channel": 2}, "must differ"),
        ({"sholl_origin": "1,2,1,2"}, "a line x1,y1,x2,y2"),
    ],
)
def test_wrong_settings_are_named(values, message):
    with pytest.raises(SettingsError, match=message):
        resolve(None, values)


@pytest.mark.parametrize(
    ("text", "message"), [("format_version = 2", "upgrade"), ("seed = = 1", "line 1"), ("", "empty")]
)
def test_wrong_profiles_are_named(tmp_path, text, message):
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(SettingsError, match=rf"p\.toml.*{message}"):
        load_settings(None, tmp_path / "p.toml", {})


def test_macro_options():
    request = interpret(parse("sensitivity=0.7 show_steps save=[C:\\my [old] data] planes=all "))
    assert (request.settings.sensitivity, request.settings.show_steps, request["planes"]) == (0.7, "yes", "all")
    assert request["save"] == "C:\\my [old] data"
    with pytest.raises(SettingsError, match="cannot read the options"):
        parse("save=[unclosed")


@given(st.dictionaries(st.from_regex(r"[a-z_]{1,8}", fullmatch=True), st.text("ab é\"'/\\[=", max_size=10)))
def test_macro_options_round_trip(options):
    assert parse(" ".join(f"{name}=[{value}]" for name, value in options.items())) == options


def test_the_reference_pages_are_current():
    assert subprocess.run([sys.executable, ROOT / "scripts" / "write_reference.py", "--check"]).returncode == 0


def test_the_vessels_preset_is_keener_for_the_network_alone():
    layers = {}, {"evidence": "ridge"}, {"method": "nms"}, {"method": "nms", "sensitivity": 0.7}
    assert [resolve("vessels", layer).sensitivity for layer in layers] == [0.57, 0.5, 0.5, 0.7]
