"""Run the command line, in this process or in one of its own, and read files."""

import signal
import subprocess
import sys

import pandas as pd

from fiji_rrs.cli.main import main
from fiji_rrs.files.reading.image_file import ImageFile


def run(*arguments):
    return main([str(argument) for argument in arguments])


def started(*arguments, prepare=lambda: None, **options):
    def before():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job inherits it ignored
        prepare()

    command = [sys.executable, "-m", "fiji_rrs", *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, preexec_fn=before, **options
    )


def read_image(path):
    with ImageFile(path) as file:
        return file.read()


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv", keep_default_na=False, na_values=[""])
