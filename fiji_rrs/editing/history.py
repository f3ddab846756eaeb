"""One image as it was traced, the edits made to it, and the result that they give."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from fiji_rrs.arbors.stage import solve
from fiji_rrs.editing.cells import Cells
from fiji_rrs.editing.draft import Draft
from fiji_rrs.editing.edits import Corrections, Edit
from fiji_rrs.editing.origin import Origin
from fiji_rrs.editing.solving import Solved, State
from fiji_rrs.measuring import measured
from fiji_rrs.methods.frames import lines_of_frame
from fiji_rrs.result import Result
from fiji_rrs.settings import Settings
from fiji_rrs.survey.stage import survey
from fiji_rrs.work import Progress, quietly

STATES_KEPT = 4  # for quick steps back and forth. Any other is made again from the edits, so their number has no limit.


class History:
    def __init__(self, origin: Origin, settings: Settings, progress: Progress = quietly) -> None:
        """Traces the image. The origin's edits are left out if they were made on another image."""
        self.origin, self.settings, self.image = origin, settings, origin.read()
        self.stained = survey(self.image, settings, origin.choice)
        self.trail = origin.trail and replace(origin.trail)  # for the next frame, which no edit of this one sways
        lines = lines_of_frame(self.stained, settings, progress, self.trail)
        progress("Growing trees", 0)
        solution = solve(lines.graph, lines.somata, lines.evidence, settings.ownership, others=lines.others)
        if solution.reasons:  # the tracing that was drawn is the one to edit
            lines = replace(lines, graph=solution.reasons[0].traced)
        self.lines, somata, segments = lines, solution.somata, solution.segments
        if self.trail:
            somata, segments = self.trail.renumbered(somata, segments)
            self.trail.leave(segments)
        number_of = {id(soma.outline): soma.cell for soma in somata}
        numbers = np.array([0, *(number_of.get(id(candidate.outline), 0) for candidate in lines.somata.cells)])
        highest = self.trail.numbered if self.trail else len(somata)
        draft = Draft(lines.evidence, lines.graph, lines.somata, settings.ownership, numbers, highest, solution.say)
        self.axes = len(lines.evidence.step)  # of a point
        draft = replace(draft, cuts=np.empty((0, self.axes)), erased=np.empty((0, self.axes)))
        automatic = Cells(somata, segments)
        self._start = State(draft, automatic, whole=Solved(automatic, solution))
        self._states: dict[int, State] = {}
        self._result: tuple[State, Result] | None = None
        slices = (self.image.slices,) * (self.axes == 3)
        self._blank = Corrections.of((), self.image.plane(self.stained.channel), slices)

        stored = origin.corrections
        self.is_foreign = bool(stored and stored.edits and not stored.fit(self.image.channels, slices))
        self._edits = list(stored.edits) if stored and not self.is_foreign else []
        self.count = len(self._edits)  # of the edits that are in force. The rest have been undone.

    @property
    def corrections(self) -> Corrections:
        return replace(self._blank, edits=tuple(self._edits[: self.count]))

    @property
    def pixel_size(self) -> tuple[float, float] | None:
        size = self.settings.pixel_size
        return (size, size) if size else self.image.pixel_size

    @property
    def voxel_size(self) -> tuple[float, ...] | None:
        """In µm, along each axis of a point."""
        return tuple(self.stained.stack.voxel.tolist()) if self.stained.stack else self.pixel_size

    @property
    def undone(self) -> int:
        return len(self._edits) - self.count

    @property
    def state(self) -> State:
        if not self.count:
            return self._start
        if self.count not in self._states:
            known = max((count for count in self._states if count < self.count), default=0)
            before = self._states.get(known, self._start)
            draft = before.draft
            for edit in self._edits[known : self.count]:
                draft = draft.after(edit)
            self._keep(State(draft, before.automatic, before))
        return self._states[self.count]

    def tried(self, edit: Edit, in_haste: bool) -> State:
        """The state that an edit would give. Nothing is changed yet."""
        before = self.state
        state = State(before.draft.after(edit), before.automatic, before)
        if in_haste:
            state.hurry(edit, before.latest.cells)
        return state

    def add(self, edit: Edit, state: State) -> None:
        self._states = {count: kept for count, kept in self._states.items() if count <= self.count}
        self._edits[self.count :] = [edit]
        self.count += 1
        self._keep(state)

    def result(self) -> Result:
        state = self.state
        if not self._result or self._result[0] is not state:
            result = self._measured(state) if self.count else self._automatic
            origin = replace(self.origin, corrections=self.corrections, automatic=self._automatic)
            self._result = state, replace(result, _origin=origin)
        return self._result[1]

    @cached_property
    def _automatic(self) -> Result:
        return self._measured(self._start)

    def _keep(self, state: State) -> None:
        self._states[self.count] = state
        for count in sorted(self._states, key=lambda count: abs(count - self.count))[STATES_KEPT:]:
            del self._states[count]

    def _measured(self, state: State) -> Result:
        (cells, solution, is_edited), extras = state.full(), self.lines.extras
        lapsed = state.draft.lapsed
        notes = ("measured from ROIs",) * (solution is None)
        notes += (f"{lapsed} of the edits found no soma where they were made",) * bool(lapsed)
        notes += ("its stored edits were made on another image, and are left out",) * (
            self.is_foreign and not self.count
        )
        extras = replace(extras, notes=extras.notes + notes, is_edited=is_edited)
        if is_edited and state.draft.graph is not self.lines.graph:  # a method's own counts are of its own lines
            extras = replace(extras, roots_and_tips=None, skeleton_pixels=None)
        evidence = self.lines.evidence
        return measured(self.image, self.stained, evidence, cells.somata, cells.segments, self.settings, extras)
