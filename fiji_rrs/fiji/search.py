"""Make commands known to Fiji's search bar, which lists only those that Fiji found when it started."""

from __future__ import annotations

import re
from typing import Any


def add_to_search(ij: Any, entries: list[tuple[str, str]]) -> None:
    """`ij` is ImageJ2's gateway. An entry is a label and its `class("argument")`, as in plugins.config."""
    import jpype

    try:
        command = jpype.JClass("net.imagej.legacy.command.LegacyCommandInfo")
    except TypeError:
        return  # this ImageJ2 keeps ImageJ's commands in another way; they are still in the menu
    path, loader = jpype.JClass("org.scijava.MenuPath"), jpype.JClass("ij.IJ").getClassLoader()
    for label, plugin in entries:
        name, argument = re.findall(r"[\w.]+", plugin)
        ij.module().addModule(command(path(f"Plugins>RRS>{label}"), name, argument, loader))
