"""Parse the command line. Nothing heavy is imported until a command runs, so that `--help` is quick."""

from __future__ import annotations

import argparse
import difflib
import gc
import io
import re
import sys
from importlib import import_module
from pathlib import Path

from fiji_rrs import __version__
from fiji_rrs.declaration import AUTO, Declaration
from fiji_rrs.errors import FijiRrsError, SettingsError
from fiji_rrs.settings import DECLARATIONS, PRESETS, Settings
from fiji_rrs.teaching import options
from fiji_rrs.tuning import goal

FAILED, WRONG_CALL, INTERRUPTED = 1, 2, 130
OTHER_SPELLINGS = {"analyse": "analyze", "help": "--help"}
AFTER_A_STOP = {
    "analyze": "; what was finished is kept, and the same command carries on",
    "train": "; nothing was written",
    "teach": "; nothing was written",
}
FOR_TRAINING = ("channel", "pixel_size", "polarity", "projection", "typical_width", "seed")


def program() -> None:
    # numba makes many lasting objects as it loads, and sweeping them, then and at exit, slows every start.
    gc.set_threshold(100_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # there is none under pythonw
            stream.reconfigure(errors="backslashreplace")
    status = main()
    gc.freeze()
    sys.exit(status)


def main(arguments: list[str] | None = None) -> int:
    arguments = (sys.argv[1:] if arguments is None else arguments) or ["--help"]
    call, unknown = _parser().parse_known_args([OTHER_SPELLINGS.get(arguments[0], arguments[0]), *arguments[1:]])
    module, function = call.handler
    try:
        if unknown:
            raise SettingsError(_unknown(unknown[0], call.parser))
        return int(getattr(import_module(f"fiji_rrs.cli.{module}"), function)(call))
    except (FijiRrsError, OSError) as error:
        print(f"fiji-rrs: {error}", file=sys.stderr)
        return WRONG_CALL if isinstance(error, SettingsError) else FAILED
    except KeyboardInterrupt:
        print(f"fiji-rrs: stopped{AFTER_A_STOP.get(function, '')}", file=sys.stderr)
        return INTERRUPTED


def _unknown(argument: str, parser: argparse.ArgumentParser) -> str:
    flags = re.findall(r"--[a-z-]+", parser.format_help())
    close = difflib.get_close_matches(argument.split("=")[0], flags, 1) if argument.startswith("-") else []
    return f"{argument} is not understood here; " + (
        f"did you mean {close[0]}?" if close else f"see {parser.prog} --help"
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fiji-rrs",
        description="Trace neurites and measure them cell by cell.",
        epilog="Start with 'fiji-rrs demo', or with 'fiji-rrs analyze IMAGES --out results'.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"fiji-rrs {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, module: str, text: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        added.set_defaults(handler=(module, name), parser=added)
        return added

    demo = command("demo", "analysis", "Trace a simulated culture, and say where the results are.")
    demo.add_argument("--out", type=Path, metavar="DIR", help="default: fiji-rrs-demo, -plate or -experiment")
    sample = demo.add_mutually_exclusive_group()
    sample.add_argument("--plate", action="store_true", help="simulate a plate with a drug, and find its IC50")
    sample.add_argument("--experiment", action="store_true", help="simulate folders of conditions, and compare them")

    analyze = command("analyze", "analysis", "Trace and measure images. Run it again to carry on after a stop.")
    analyze.add_argument("--out", type=Path, metavar="DIR", help="the folder for the results")
    analyze.add_argument(
        "--dry-run", action="store_true", help="only show the images, channels and pixel sizes that the files give"
    )
    analyze.add_argument("--overwrite", action="store_true", help="drop the results that the folder holds")
    analyze.add_argument(
        "--plate-map", "--sheet", type=Path, metavar="FILE", help="each well's or file's condition, as CSV or xlsx"
    )
    analyze.add_argument(
        "--folders", metavar="LEVELS", help="what the folders in INPUT are, such as condition/culture, or none"
    )
    analyze.add_argument("--control", metavar="NAME", help="the condition that the others are compared with")
    analyze.add_argument(
        "--split-by",
        action="append",
        metavar="COLUMN",
        help="compare within each value of this column of the sheet, such as 'cell line'; it may be repeated",
    )
    analyze.add_argument("--workers", metavar="N", help="images to analyse at once; default: one for each core")
    analyze.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, whose workers do the images")

    tune = command("tune", "fitting", "Choose settings for your images, with no tracing of your own.")
    tune.add_argument("--out", type=Path, required=True, metavar="PROFILE.toml", help="the profile to write")
    _add_declared(tune, goal.OPTIONS, goal.Goal())

    train = command("train", "fitting", "Train a classifier on images that you have traced.")
    train.add_argument("--out", type=Path, required=True, metavar="CLASSIFIER.json", help="the classifier to write")
    teach = command("teach", "fitting", "Adapt the network to your own images, from your tracings or outlines.")
    teach.add_argument("--out", type=Path, required=True, metavar="MODEL.onnx", help="the model to write")
    teach.add_argument(
        "--minutes", default=options.USUAL_MINUTES, metavar="N", help=f"{options.MINUTES.help} Default: %(default)g."
    )
    teach.add_argument(
        "--soma-labels",
        nargs="+",
        default=[],
        metavar="OUTLINES",
        help="label images, masks or ROI zips named as the images, or their folder",
    )
    for learner in (train, teach):
        learner.add_argument(
            "--labels",
            nargs="+",
            default=[],
            metavar="TRACING",
            help="masks, ROI zips, SWC or .ndf files named as the images, or their folder; default: beside the images",
        )
        learner.add_argument("--swc-unit", choices=("um", "px"), help="needed for the SWC of a calibrated image")

    for reader in (analyze, tune, train, teach):
        reader.usage = f"%(prog)s INPUT... --out {'DIR' if reader is analyze else 'FILE'} [options]"
        reader.add_argument(
            "inputs",
            nargs="+",
            metavar="INPUT",
            help="image files, folders or globs" + ", or a folder of corrected results" * (reader is teach),
        )
        if reader not in (train, teach):
            reader.add_argument(
                "--pattern",
                help="how files are named, such as '{well}-{field}_{channel}', or none; default: from the names",
            )
        reader.add_argument("--preset", metavar="NAME", help=f"the kind of image: {', '.join(PRESETS)}")
        reader.add_argument(
            "--profile",
            type=Path,
            metavar="FILE.toml",
            help="saved settings, which override the preset; flags override both",
        )
        names = FOR_TRAINING if reader is train else options.SETTINGS if reader is teach else DECLARATIONS
        _add_declared(reader, {name: DECLARATIONS[name] for name in names}, Settings())

    view = command("view", "queries", "Serve the report and a query builder, read-only.")
    query = command("query", "queries", "Print the answer to an SQL query as CSV. It is read-only.")
    for looker in (view, query):
        looker.add_argument("folder", type=Path, metavar="DIR", help="a folder of results")
    view.add_argument("--host", default="127.0.0.1", help="default: %(default)s, which only this machine can reach")
    view.add_argument("--port", type=int, metavar="N", help="default: 8001, or any that is free")
    query.add_argument("sql", metavar="SQL", help="such as 'SELECT well, avg(neurite_length) FROM cells GROUP BY well'")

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


def _add_declared(parser: argparse.ArgumentParser, declarations: dict[str, Declaration], defaults: object) -> None:
    groups = {name: parser.add_argument_group(name) for name in dict.fromkeys(d.group for d in declarations.values())}
    for name, declared in declarations.items():
        default = getattr(defaults, name)
        said = "" if declared.kind is Path else f" Default: {AUTO if default is None else default}."
        groups[declared.group].add_argument(
            f"--{name.replace('_', '-')}",
            default=argparse.SUPPRESS,
            metavar="|".join(declared.choices)
            or declared.unit.replace("µ", "u").upper()
            or ("TEXT" if declared.kind is str else "FILE" if declared.kind is Path else "N"),
            help=declared.help + said,
        )
