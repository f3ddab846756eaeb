"""RRS Teach..."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from fiji_rrs.errors import Cancelled, ImageError, SettingsError
from fiji_rrs.fiji.dialog import request_for
from fiji_rrs.fiji.host import Host
from fiji_rrs.fiji.memory import Memory
from fiji_rrs.fiji.options import Request
from fiji_rrs.fiji.source import Source
from fiji_rrs.files.model import read_model
from fiji_rrs.files.text import check_replaceable
from fiji_rrs.teaching.lessons import Lesson, read_lessons


def run_teaching(host: Host) -> None:
    from fiji_rrs.teaching.teach import teach  # imported late, since it needs the extra `teach`

    source = None
    with suppress(ImageError):
        source = Source(host)
    request = request_for("teach", host, source)
    if request["input"]:
        labels, outlines = ([request[name]] if request[name] else [] for name in ("labels", "soma_labels"))
        lessons = read_lessons([request["input"]], labels, outlines, request.settings, request["swc_unit"], host.log)
    else:
        lessons = [_of_open_image(host, request)]
    out = _where_to_save(host, request)
    check_replaceable(out, read_model, "a model")
    teaching = teach(lessons, request.settings, request["minutes"], host.progress, host.log)
    teaching.save(out)
    use = " To use it, choose it as Taught model, under More... in RRS Trace Neurites or RRS Batch."
    host.log(f"RRS: {teaching}\nThe model is {out}." + use * (not teaching.has_failed))
    host.status(" ".join(map(str, teaching.scores)))


def _of_open_image(host: Host, request: Request) -> Lesson:
    """The plane that is shown, or the projection if that is what has the ROIs."""
    source = Source(host)
    for (plane,) in map(source.planes, ("current", "projection")):
        drawing = source.drawing(request["rois"], plane)
        if drawing.lines or drawing.outlines:
            break
    else:
        raise ImageError("there are no lines or areas to learn from; trace and correct the image, or draw ROIs")
    region, memory = source.selection()[0], Memory.recall(host, source, plane)
    lesson = Lesson.drawn(source.read(plane, None, request.settings.projection), drawing, region)
    # Clicking an ROI in the ROI Manager selects it, and a soma is not the part that was checked.
    if region is not None and lesson.somata is not None and (lesson.somata[region] > 0).mean() > 0.8:
        region = None
    return Lesson(lesson.image, lesson.lines, lesson.somata, memory.region if memory and region is None else region)


def _where_to_save(host: Host, request: Request) -> Path:
    if request["out"]:
        return request.path("out")
    if not host.is_attended():
        raise SettingsError("give the file to write the model to, as out")
    if not (chosen := host.texts("choose-file", "Save the model", "model.onnx")[0]):
        raise Cancelled
    return Path(chosen)
