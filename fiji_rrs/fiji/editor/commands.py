"""RRS Edit Traces and RRS Review Results: with the mouse, or with the edits that a macro names."""

from __future__ import annotations

from fiji_rrs.editing.editor import Editor
from fiji_rrs.errors import SettingsError
from fiji_rrs.fiji import display
from fiji_rrs.fiji.dialog import request_for
from fiji_rrs.fiji.editor.actions import Action
from fiji_rrs.fiji.editor.folder import Folder
from fiji_rrs.fiji.editor.open_image import OpenImage
from fiji_rrs.fiji.editor.session import Session
from fiji_rrs.fiji.editor.subjects import Subject
from fiji_rrs.fiji.host import Host
from fiji_rrs.fiji.options import EDITS, in_order, interpret, parse

NO_DISPLAY = "there is no display to edit on; name an edit, such as remove_soma=120,88"


def run_edit(host: Host) -> None:
    _, headless, text = host.texts("call")
    options, actions = parse(text), _actions(text)
    options.pop("dialog", None)
    request = interpret(options, "edit")
    is_scripted = bool(actions or request["save"])
    if headless == "true" and not is_scripted:
        raise SettingsError(NO_DISPLAY)
    subject = OpenImage(host, request)
    if not is_scripted:
        Session(host, subject).run()
        return
    _carry_out(actions, subject)
    if request["save"]:
        subject.save()


def run_review(host: Host) -> None:
    _, headless, text = host.texts("call")
    request, actions = request_for("review", host, None), _actions(text)
    if not request["input"]:
        raise SettingsError("give the folder of results, as input")
    if headless == "true" and not actions:
        raise SettingsError(NO_DISPLAY)
    if actions and not request["image"]:
        raise SettingsError("say which of the folder's images is to be edited, as image")
    subject = Folder(host, request.path("input"), request["image"], request["blind"] == "yes", not actions)
    if actions:
        _carry_out(actions, subject)
        display.show_results(host, [subject.history.result().tables], ("images",))
    else:
        Session(host, subject).run()


def _actions(text: str) -> list[tuple[str, str]]:
    return [(name, value) for name, value in in_order(text) if name in EDITS]


def _carry_out(actions: list[tuple[str, str]], subject: Subject) -> None:
    """If an edit cannot be made, the edits before it are kept."""
    editor = Editor(subject.history)
    try:
        for action in [Action.parsed(name, value, subject.history.axes) for name, value in actions]:
            action.carry_out(editor)
            subject.edited(action)
    finally:
        subject.finish()
