"""Edit the images of a folder of results in turn."""

from __future__ import annotations

from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np

from fiji_rrs.editing.history import History
from fiji_rrs.errors import Cancelled, FijiRrsError
from fiji_rrs.fiji import display
from fiji_rrs.fiji.editor.actions import Action
from fiji_rrs.fiji.host import Host
from fiji_rrs.screen.review import Review
from fiji_rrs.words import counted

REVIEW = "RRS Review Results..."
SHOWN_RANGE = 0.01, 0.995  # quantiles of the pixels, between which faint neurites show
TICK = 0.1  # seconds between looks at Esc, while the next image is traced


class Folder:
    """Each edit is stored at once, the image's rows on leaving it, and the tables and the report on saving."""

    title, has_many = REVIEW.rstrip("."), True

    def __init__(self, host: Host, path: Path, name: str | None, is_blind: bool, is_shown: bool) -> None:
        self.host, self.review, self.is_blind, self.is_shown = host, Review(path), is_blind, is_shown
        self.names = self.review.shuffled() if is_blind else self.review.names
        self._ahead: dict[str, Future[History]] = {}
        self._tracer = ThreadPoolExecutor(1, "fiji-rrs-review")
        if name and name not in self.names:
            self.review.origin(name)  # raises an error that says why it cannot be opened
        self.index = self._tried = self.names.index(name) if name else 0
        try:
            self._open(self.index)
        except (FijiRrsError, OSError) as error:
            raise error if isinstance(error, Cancelled) else FijiRrsError(self.discreet(error)) from None

    def _open(self, index: int) -> None:
        name, self._tried = self.names[index], index
        coming = self._ahead.pop(name, None) or self._tracer.submit(self.review.open, name)
        try:
            while not wait([coming], TICK).done:
                self.host.progress("Tracing", 0.5)
        except Cancelled:
            self._tried = self.index  # the next step must not skip an image that nothing is wrong with
            raise
        self.history, self.index, row = coming.result(), index, self.review.rows[name]
        place = f"{index + 1} of {len(self.names)}"
        said = ", ".join(str(row[column]) for column in ("image", "treatment") if row.get(column))
        self.caption, self.greeting = f"Image {place}" if self.is_blind else f"{place}: {said}", ""
        if self.history.is_foreign:
            self.greeting = "The stored edits were made on another image of this name, and are left out."
        elif self.review.is_outdated(name):
            self.greeting = "Another version of fiji-rrs traced this image. An edit saves the traces that you see."
        if not self.is_shown:
            return
        pixels = self.history.stained.pixels
        low, high = np.quantile(pixels[::3, ::3], SHOWN_RANGE)
        shown = np.array([low, high if high > low else pixels.max()], float)
        title, scale = self.caption if self.is_blind else name, np.array(self.history.pixel_size or (), float)
        self.host.ask("edit-image", title, scale, shown, *display.plane_parts(pixels))
        self.host.status(self.caption)
        following = self.names[index + 1 : index + 2]
        self._ahead = {n: self._ahead.get(n) or self._tracer.submit(self.review.open, n) for n in following}

    def edited(self, action: Action) -> None:
        self.review.note(self.names[self.index], self.history)
        if not self.is_blind:
            place = "input", self.review.path, "image", self.names[self.index]
            self.host.ask("record-now", REVIEW, *place, action.name, action.text)

    def show_tables(self) -> None:
        """No tables are shown, since the folder has them and they would tell a blind reviewer the names."""

    def step(self, step: int) -> str:
        """If an image cannot be opened, the next step goes past it."""
        if step and not 0 <= self._tried + step < len(self.names):
            return f"This is the {'last' if step > 0 else 'first'} image. {self.save()}"
        if step:
            self._keep()
            self._open(self._tried + step)
        return ""

    def _keep(self) -> None:
        if not self.review.is_saved(self.names[self.index]):
            self.review.save(self.history.result())

    def save(self) -> str:
        self._keep()
        left = self._catch_up()
        warnings = [] if self.review.is_exported else self.review.export()  # these can name what a blind review hides
        if left:
            return f"The tables and the report lack the edits of {counted(left, 'image')} that cannot be opened."
        return "The tables and the report are up to date." + " The report has warnings." * bool(warnings)

    def _catch_up(self) -> int:
        """Store the rows of the images whose edits an earlier review only noted. Returns how many were left."""
        left = 0
        for name in self.names:
            try:
                history = None if self.review.is_saved(name) else self.review.open(name, self.host.progress)
                if history and not history.is_foreign:
                    self.review.save(history.result())
            except Cancelled:
                raise
            except (FijiRrsError, OSError):
                left += 1
        return left

    def finish(self) -> None:
        self._tracer.shutdown(wait=False, cancel_futures=True)
        if self.is_shown:
            self.host.ask("close-image")
        self.host.status(self.save())

    def discreet(self, error: Exception) -> str:
        if self.is_blind and (self._tried != self.index or not hasattr(self, "history")):
            return f"image {self._tried + 1} cannot be opened; review the folder with its names shown to see why"
        return str(error)
