"""The unit of a batch's work: some windows of one record."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ece_core.extraction.recipes.recipe import BY_RHYTHM, BY_STRETCH, Recipe
from ece_core.extraction.recipes.stretches import NamedStretch, stretches_in
from ece_core.extraction.rhythm_labels import RhythmLabels
from ece_core.extraction.rows import RowMaker, Window, table_layout, window_provenance
from ece_core.extraction.running.held import NO_DIGESTS, Digests, is_among, row_digests
from ece_core.extraction.running.task import Task
from ece_core.features.z_scores import z_score_notes
from ece_core.records.model import Record
from ece_core.records.opening import open_record
from ece_core.series.source import open_series, open_window
from ece_core.series.times import Extent, seconds_of, time_text
from ece_core.series.windows import SeriesSource
from ece_core.support.arrays import Ints
from ece_core.support.errors import EceError, describe_error
from ece_core.support.tasks import Cancelled, checkpoint
from ece_core.support.version import __version__
from ece_core.tables.model import Layout, Row, encodable

# A part should outweigh the cost of sending it, and be short enough to keep all workers busy to the end.
_POINTS_IN_A_PART = 300_000
_WINDOWS_IN_A_PART = 300
_MOST_WINDOWS_IN_A_PART = 5000
_Z_SCORES_COST = 50  # times that of the features alone
# Each worker that takes a part of a series by beat builds all of the series. In an ECG that costs as much as
# measuring it so many times over.
_COST_OF_BEATS_IN_A_SIGNAL = 16
_LATE_S = 4 * 3600  # counting the beats up to here takes about as long as starting the program


@dataclass(frozen=True)
class Job:
    """One record of one run."""

    run: str  # keeps a worker from taking a record that it opened for an earlier run
    source: str
    recipe: Recipe = field(compare=False)
    label: str | None = field(default=None, compare=False)
    subject: Mapping[str, Any] = field(default_factory=dict, compare=False)  # goes into each provenance
    stretches: tuple[NamedStretch, ...] | None = field(default=None, compare=False)
    record: Record | None = field(default=None, compare=False)  # one in memory, which has no source to open
    version: str = __version__


@dataclass(frozen=True, eq=False)
class Plan:
    """What there is to do in a record."""

    title: str
    shared: Mapping[str, Any]  # the provenance that its rows have in common
    layout: Layout
    windows: int
    mixed: int
    held: int
    later: Ints  # the numbers of the windows that the first part leaves
    part_size: int
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Part:
    job: Job
    rows: Sequence[Row] = ()
    plan: Plan | None = None  # in a record's first part, unless the record cannot be opened
    error: str = ""
    warnings: tuple[str, ...] = ()


class _Run(NamedTuple):
    """The windows of one named stretch, or of the whole record."""

    source: SeriesSource
    starts: Sequence[Extent]
    stretch: str | None = None


def _runs_by_stretch(record: Record, job: Job) -> Iterator[_Run]:
    chosen = job.recipe.selection
    whole = None if job.recipe.no_count else open_series(record, chosen)
    skipped = seconds_of(chosen.start) or 0.0
    for name, start, end in stretches_in(record, job.stretches):
        try:
            if start + skipped >= end:
                raise EceError("It holds no time to analyse.")
            last = time_text(end) if math.isfinite(end) else None
            window = replace(chosen, start=time_text(start + skipped), end=last)
            source = whole.with_window(window) if whole else open_window(record, window, counted=False)
            yield _Run(source, source.starts(job.recipe.step), encodable(name))
        except EceError as error:
            record.warnings.append(f"The stretch {name} has no row: {error}")


class _Windows:
    """A record's windows, by their numbers."""

    def __init__(self, job: Job) -> None:
        self.job, recipe = job, job.recipe
        self.record = record = job.record or open_record(job.source, recipe.hints)
        if recipe.stretches:
            self._runs = list(_runs_by_stretch(record, job))
            if not self._runs:
                raise EceError(record.warnings[-1])
        else:
            opened = open_series if recipe.step else open_window
            source = opened(record, recipe.selection, counted=not recipe.no_count)
            self._runs = [_Run(source, source.starts(recipe.step))]
        self._firsts = [0, *accumulate(len(run.starts) for run in self._runs)]
        self.source = self._runs[0].source
        first, stop = self.source.bounds()
        self.points = stop - first  # in the first window
        self.maker = RowMaker(self.source, recipe)
        self.rhythms = RhythmLabels(self.source) if recipe.label_from == BY_RHYTHM else None
        if self.rhythms and self.rhythms.warning:
            record.warnings.append(self.rhythms.warning)

    def __len__(self) -> int:
        return self._firsts[-1]

    def place(self, number: int) -> tuple[_Run, Extent]:
        which = bisect_right(self._firsts, number) - 1
        return self._runs[which], self._runs[which].starts[number - self._firsts[which]]

    def label(self, number: int) -> tuple[str | None, bool]:
        """A window's class, and whether its rhythm is mixed."""
        run, start = self.place(number)
        if self.rhythms is not None:
            return self.rhythms.of_window(run.source, start)
        return run.stretch if self.job.recipe.label_from == BY_STRETCH else self.job.label, False

    def identity(self, number: int) -> dict[str, Any]:
        (source, *_), start = self.place(number)
        first, stop = source.bounds(start)
        return self.maker.shared | window_provenance(
            source.kind, source.selection, start, source.first_point(start, first), stop - first
        )

    def cut(self, number: int) -> Window:
        run, start = self.place(number)
        series, check = run.source.window(start), None
        if settings := self.job.recipe.check:
            from ece_core.determinism.picking import pick_check  # most runs need none of its imports

            check = pick_check(series, settings).run()
        return Window(series, self.label(number)[0], check)

    def with_context(self, number: int, row: Row) -> Row:
        """The row with its subject, its stretch, and how its rhythm gave its class."""
        more = dict(self.job.subject)
        if self.job.recipe.stretches:
            more["stretch"] = self.place(number)[0].stretch
        if self.rhythms is not None:
            more["by_rhythm"] = "mixed" if self.label(number)[1] else "whole"
        return Row(row.values, {**row.provenance, **more}) if more else row


@lru_cache(maxsize=4)
def _open(job: Job) -> _Windows:
    if job.version != __version__:
        raise EceError(f"A worker has ECE Workbench {__version__}, and this run needs {job.version}.")
    return _Windows(job)


def close_records() -> None:
    _open.cache_clear()


def windows_in_a_part(points: int, beats: int, has_ecg: bool, z_scores: bool, checks: bool) -> int:
    """For windows of so many `points`. `beats` is the length of a series by beat, and 0 for a signal."""
    points = max(points, 1)
    size = min(_POINTS_IN_A_PART // points, _WINDOWS_IN_A_PART)
    size = max(size, math.ceil(1.5 * beats * (_COST_OF_BEATS_IN_A_SIGNAL if has_ecg else 1) / points))
    return 1 if checks else min(max(size // (_Z_SCORES_COST if z_scores else 1), 1), _MOST_WINDOWS_IN_A_PART)


def _waited_for_a_count(source: SeriesSource, recipe: Recipe) -> bool:
    if recipe.step or recipe.no_count or source.beats is None or not source.survey.leads:
        return False
    read_the_signal = source.kind != "rr" or source.beats.origin == "detected"
    return read_the_signal and (seconds_of(source.selection.start) or 0) >= _LATE_S


def _plan(windows: _Windows, held: Digests) -> tuple[Plan, Ints]:
    source, recipe, record = windows.source, windows.job.recipe, windows.record
    mixed, present = np.zeros((2, len(windows)), dtype=bool)
    for number in range(len(windows) if windows.rhythms or len(held) else 0):
        checkpoint()
        label, is_mixed = windows.label(number)
        mixed[number] = is_mixed and not recipe.keep_mixed
        if len(held) and not mixed[number]:
            present[number] = is_among(row_digests(windows.identity(number), label), held)
    wanted = np.flatnonzero(~(mixed | present))
    beats = 0 if source.beats is None else source.length
    size = windows_in_a_part(
        windows.points, beats, bool(source.survey.leads), recipe.z_scores, bool(recipe.check)
    )
    record.check_integrity()
    notes = [f"{record.source.partition('/')[0]} is synthetic."] if record.synthetic else []
    notes += [f"{record.title}: {what} inferred: {taken}" for what, taken in record.inferred.items()]
    notes += [f"{record.title}: {remark}" for remark in source.remarks()]
    if _waited_for_a_count(source, recipe):
        notes.append(
            f"{record.title}: The column start counts all earlier beats; --no-count spares that wait."
        )
    if recipe.z_scores and len(wanted):
        notes += z_score_notes(source.window())
    shared = {**windows.maker.shared, **windows.job.subject}
    layout = table_layout(recipe, source.kind, source.is_ecg)
    counts = len(windows), int(mixed.sum()), int(present.sum())
    return Plan(record.title, shared, layout, *counts, wanted[size:], size, tuple(notes)), wanted[:size]


def _compute(windows: _Windows, numbers: Ints, plan: Plan | None = None) -> Part:
    rows, error, chosen = [], "", numbers.tolist()
    for number, row in zip(chosen, windows.maker.rows(chosen, windows.cut, windows.points), strict=True):
        if isinstance(row, Row):
            rows.append(windows.with_context(number, row))
        elif not error:
            place = f"In the window from {windows.place(number)[1]}: " if len(windows) > 1 else ""
            error = place + describe_error(row)
    record = windows.record
    return Part(windows.job, rows, plan, error, tuple(f"{record.title}: {w}" for w in record.warnings))


@dataclass(frozen=True, eq=False)
class PartTask(Task[Part]):
    """Compute the windows with these `numbers`. Without any, plan the record and compute its first ones."""

    job: Job
    held: Digests = field(default_factory=lambda: NO_DIGESTS)
    numbers: Ints | None = None

    def run(self) -> Part:
        try:
            windows = _open(self.job)
            if self.numbers is not None:
                return _compute(windows, self.numbers)
            plan, numbers = _plan(windows, self.held)
            return _compute(windows, numbers, plan)
        except Cancelled:
            raise
        except Exception as cause:
            return self.lost(describe_error(cause))

    def lost(self, cause: str) -> Part:
        return Part(self.job, error=cause)
