"""The work on one field, the same in this process, in a worker of ours and on a cluster."""

from __future__ import annotations

import traceback
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from fiji_rrs import __version__
from fiji_rrs.errors import Cancelled, FijiRrsError, ImageError
from fiji_rrs.image import Image
from fiji_rrs.result import Result
from fiji_rrs.screen.finding.field import Field
from fiji_rrs.screen.storing.layout import EDITS_FILE
from fiji_rrs.screen.storing.record import Record
from fiji_rrs.settings import Settings
from fiji_rrs.survey.choice import Choice
from fiji_rrs.work import ALLOTTED_THREADS, Progress, quietly

if TYPE_CHECKING:
    from fiji_rrs.timelapse import Trail


@dataclass(frozen=True)
class Job:
    field: Field
    settings: Settings
    choice: Choice
    trail: str = ""
    threads: int = 0  # 0 for all
    version: str = __version__
    edits: str = ""  # as they are stored
    frame: int = 0  # in its time-lapse, from 0
    later: tuple[Field, ...] = ()  # the next frames, which vote on its doubtful neurites and somata


def work(job: Job, progress: Progress = quietly) -> Record | str:
    """Analyse one field, and return its record or the cause of its failure. It writes nothing."""
    from fiji_rrs.methods.frames import look_ahead  # slow to import, and the run itself does without
    from fiji_rrs.pipeline import analyze_image
    from fiji_rrs.timelapse import Trail

    field, settings = job.field, job.settings
    if job.version != __version__:
        return f"a worker has fiji-rrs {__version__}, and not {job.version}"
    allotment = ALLOTTED_THREADS.set(job.threads)
    image = None
    try:
        progress("Reading", 0)
        for channel in (job.choice.channel or settings.channel, settings.nuclei_channel, settings.intensity_channel):
            if channel and field.files[channel - 1 : channel] == ((),):
                raise ImageError(
                    f"{field.paths[0]} has no file for channel {channel} ({field.labels[channel - 1]}) beside it"
                )
        image = field.read(settings.reading)
        trail = Trail.from_text(job.trail) if field.time_lapse else None
        if trail:
            reads = [partial(replace, image), *(partial(each.read, settings.projection) for each in job.later)]
            look_ahead(trail, job.frame, reads, settings, job.choice, progress)
        if job.edits:
            result, trail = _corrected(job, image, trail, progress)
        else:
            result = analyze_image(image, settings, progress, trail=trail, choice=job.choice)
        progress("Writing", 0)
        return Record.of(result, field, trail.text() if trail else "")
    except Cancelled:
        raise
    except FijiRrsError as error:
        return f"cannot analyse {field.paths[0]}: {error}" if image else str(error)
    except MemoryError:
        return f"cannot analyse {field.paths[0]}: out of memory; use fewer workers"
    except Exception as error:  # a fault of ours, which must not end a night's run
        traceback.print_exc()
        return f"cannot analyse {field.paths[0]}: unexpected {type(error).__name__}: {error}"
    finally:
        ALLOTTED_THREADS.reset(allotment)


def _corrected(job: Job, image: Image, trail: Trail | None, progress: Progress) -> tuple[Result, Trail | None]:
    """The next frame starts from the automatic result, so an edit changes no image but its own."""
    from fiji_rrs.editing.edits import Corrections
    from fiji_rrs.editing.history import History
    from fiji_rrs.editing.origin import Origin

    corrections = Corrections.from_text(job.edits, f"{job.field.name}/{EDITS_FILE}")
    history = History(Origin(lambda: image, job.choice, trail, corrections=corrections), job.settings, progress)
    return history.result(), history.trail
