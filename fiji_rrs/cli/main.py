"""Parse the command line. Nothing heavy is imported until a command runs, so that `--help` is quick."""

from __future__ import annotations

import argparse
import gc
import sys
from importlib import import_module
from pathlib import Path

from fiji_rrs import __version__
from fiji_rrs.errors import FijiRrsError, SettingsError
from fiji_rrs.settings import AUTO, DECLARATIONS, PRESETS, Settings

FAILED, WRONG_CALL, INTERRUPTED = 1, 2, 130


def program() -> None:
    # numba makes many lasting objects as it loads, and sweeping them, then and at exit, slows every start.
    gc.set_threshold(100_000)
    status = main()
    gc.freeze()
    sys.exit(status)


def main(arguments: list[str] | None = None) -> int:
    call = _parser().parse_args(arguments)
    module, function = call.handler
    try:
        return int(getattr(import_module(f"fiji_rrs.cli.{module}"), function)(call))
    except (FijiRrsError, OSError) as error:
        print(f"fiji-rrs: {error}", file=sys.stderr)
        return WRONG_CALL if isinstance(error, SettingsError) else FAILED
    except KeyboardInterrupt:
        print("fiji-rrs: stopped; what was finished is kept", file=sys.stderr)
        return INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fiji-rrs", description="Trace neurites and measure them cell by cell.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"fiji-rrs {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, module: str, text: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        added.set_defaults(handler=(module, name))
        return added

    demo = command("demo", "analysis", "Trace a simulated culture, and say where the results are.")
    demo.add_argument("--out", type=Path, default=Path("fiji-rrs-demo"), metavar="DIR", help="default: %(default)s")

    analyze = command("analyze", "analysis", "Trace and measure images.")
    analyze.add_argument("inputs", nargs="+", metavar="INPUT", help="TIFF, PNG or JPEG files, folders or globs")
    analyze.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    _add_settings(analyze)

    gui = command("gui", "imagej", "Open ImageJ with the commands under Plugins › RRS.")
    gui.add_argument("images", nargs="*", type=Path, metavar="IMAGE", help="to open at once")
    macro = command("macro", "imagej", "Run an ImageJ macro with no display.")
    macro.add_argument("file", type=Path, metavar="FILE.ijm")
    macro.add_argument("argument", nargs="?", default="", metavar="ARGUMENT", help="what getArgument() returns")
    for door in (gui, macro):
        door.add_argument(
            "--fiji",
            type=Path,
            metavar="DIR",
            help="a Fiji to use; default: one in a usual place, or else plain ImageJ",
        )

    install = command("install", "imagej", "Put the commands into a Fiji or ImageJ that you start yourself.")
    install.add_argument("fiji", type=Path, metavar="FIJI_DIR")
    install.add_argument("--uninstall", action="store_true", help="take them out again")
    doctor = command("doctor", "doctor", "Say what is missing, and how to mend it.")
    doctor.add_argument("--fiji", type=Path, metavar="DIR", help="a Fiji to check")
    return parser


def _add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--preset", metavar="NAME", help=", ".join(PRESETS))
    parser.add_argument("--profile", type=Path, metavar="FILE.toml", help="overrides the preset; flags override both")
    groups = {name: parser.add_argument_group(name) for name in dict.fromkeys(d.group for d in DECLARATIONS.values())}
    defaults = Settings()
    for name, declared in DECLARATIONS.items():
        default = getattr(defaults, name)
        groups[declared.group].add_argument(
            f"--{name.replace('_', '-')}",
            default=argparse.SUPPRESS,
            metavar="|".join(declared.choices)
            or declared.unit.replace("µ", "u").upper()
            or ("TEXT" if declared.kind is str else "N"),
            help=f"{declared.help} Default: {AUTO if default is None else default}.",
        )
