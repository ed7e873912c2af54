"""A recipe over many records: their rows, in the same order however the work is shared."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ece_core.extraction.recipes.recipe import Recipe
from ece_core.extraction.running.cluster import ClusterWorkers
from ece_core.extraction.running.held import NO_DIGESTS, HeldWindows
from ece_core.extraction.running.jobs import Input, Jobs
from ece_core.extraction.running.local_workers import LocalWorkers
from ece_core.extraction.running.parts import Part
from ece_core.extraction.running.summary import Summary
from ece_core.support.errors import EceError
from ece_core.support.tasks import checkpoint, core_count, report_progress
from ece_core.tables.model import Layout, Row
from ece_core.tables.writing import setting_differences

_MOST_JOBS = 1024
_PARTS_AHEAD = 4  # for each worker; this bounds the memory

_Workers = LocalWorkers | ClusterWorkers


def _ready(part: Part) -> "Future[Part]":
    future: Future[Part] = Future()
    future.set_result(part)
    return future


def _in_order(futures: Iterator["Future[Part]"], workers: _Workers) -> Iterator[Part]:
    """Take futures, which starts their work, only so far ahead of the results."""
    started: deque[Future[Part]] = deque()
    while True:
        is_due = bool(started) and (started[0].done() or len(started) >= _PARTS_AHEAD * workers.count)
        if not is_due and (future := next(futures, None)):
            started.append(future)
        elif not started:
            return
        else:
            try:
                checkpoint()
                part = started[0].result(timeout=0.1)
            except TimeoutError:
                workers.check()
                continue
            started.popleft()
            yield part


class _Clock:
    """Reports the share done and the time left. What needed no work does not count toward the pace."""

    def __init__(self, records: int) -> None:
        self._records, self._began = records, time.monotonic()
        self._worked = self._skipped = 0.0  # in records

    def advance(self, worked: float, skipped: float, name: str) -> None:
        self._worked += worked
        self._skipped += skipped
        done, spent = min(self._worked + self._skipped, self._records), time.monotonic() - self._began
        text = f"{name}, record {min(int(done) + 1, self._records):,} of {self._records:,}"
        if self._worked and spent > 2:
            text += f", about {_time_text((self._records - done) * spent / self._worked)} left"
        report_progress(done / self._records, text)


def _time_text(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class Cohort:
    """Iterate over `rows()`; `summary` grows meanwhile. Bad options are refused at once."""

    def __init__(
        self,
        inputs: Iterable[Input],
        recipe: Recipe,
        jobs: int | None = None,
        scheduler: str | None = None,
        listener: Callable[[str, str], None] | None = None,
        table: Path | None = None,
    ) -> None:
        if jobs is not None and jobs not in range(1, _MOST_JOBS + 1):
            raise EceError(f"The number of jobs must be from 1 to {_MOST_JOBS:,}, not {jobs!r}.")
        if recipe.selection.series:
            recipe.features_for(recipe.selection.series, is_ecg=True)  # refused once, not for each record
        self._recipe, self._cores, self._scheduler = recipe, jobs, scheduler
        self.summary = Summary(listener=listener)
        self._jobs = Jobs(inputs, recipe, self.summary, table)
        self.sources = self._jobs.sources
        self.summary.records = len(self.sources)
        self._layout: Layout | None = None
        self._seen: set[tuple[str, str]] = set()
        self._titles: dict[str, str] = {}  # the first of each content, in the table or in this run

    def _workers(self) -> _Workers:
        if self._scheduler is not None and not self._jobs.in_memory:
            return ClusterWorkers(self._scheduler, lambda text: self.summary.tell("warning", [text]))
        if self._jobs.in_memory or (len(self.sources) == 1 and self._recipe.step is None):
            return LocalWorkers(1, share_cores=self._cores != 1)
        return LocalWorkers(self._cores or core_count())

    def _first_parts(self, workers: _Workers, held: HeldWindows) -> Iterator["Future[Part]"]:
        for source in self.sources:
            try:
                job = self._jobs.of(source)
            except EceError as error:
                yield _ready(Part(self._jobs.bare(source), error=str(error)))
            else:
                yield workers.submit(job, held.near(source), None)

    def _admitted(self, first: Part) -> Part:
        """A record's first part, without its work if its rows would not fit or would be there twice."""
        plan = first.plan
        if plan is None:
            return first
        self._layout = self._layout or plan.layout
        if plan.layout != self._layout:
            found = setting_differences(self._layout.settings, plan.layout)[0]
            advice = "name the series and the features, or give it a table of its own"
            return Part(first.job, error=f"Its rows would differ from the others ({found}); {advice}.")
        if (plan.title, plan.shared["samples"]) in self._seen:
            return Part(first.job, warnings=(f"{plan.title} is among the inputs twice, and counts once.",))
        self._seen.add((plan.title, plan.shared["samples"]))
        twin = self._titles.get(plan.shared["hash"]) or self._titles.setdefault(
            plan.shared["samples"], plan.title
        )
        if twin != plan.title:
            both = ", so it has rows under both names" if (twin, plan.shared["samples"]) in self._seen else ""
            doubled = f"{plan.title} is the same recording as {twin}{both}."
            return replace(first, warnings=(*first.warnings, doubled))
        return first

    def _all_parts(self, workers: _Workers, held: HeldWindows) -> Iterator["Future[Part]"]:
        for first in map(self._admitted, _in_order(self._first_parts(workers, held), workers)):
            yield _ready(first)
            if plan := first.plan:
                for start in range(0, len(plan.later), plan.part_size):
                    yield workers.submit(first.job, NO_DIGESTS, plan.later[start : start + plan.part_size])

    def _note(self, part: Part) -> None:
        summary, job = self.summary, part.job
        if part.plan:
            summary.mixed += part.plan.mixed
            summary.held += part.plan.held
            summary.tell("note", part.plan.notes)
            if job.label is None and "label_from" in self._recipe.files():
                lacking = (
                    f"{self._recipe.label_from} gives {part.plan.title} no class, so its rows have none."
                )
                summary.tell("warning", [lacking])
        summary.tell("warning", part.warnings)
        if part.error:
            summary.fail(job.source, part.error)

    def rows(self, held: HeldWindows | None = None) -> Generator[tuple[Layout, Sequence[Row]], None, None]:
        """A few rows at a time, leaving out most of those that are `held`. Close it to stop the workers.

        Raises `EceError` at the end if the only record failed.
        """
        clock = _Clock(len(self.sources))
        saves = held is not None  # then it is the saver who knows which rows are new
        source, windows, held = None, 0, held or HeldWindows()
        self._titles.update(held.titles)
        with closing(self._workers()) as workers:
            for part in _in_order(self._all_parts(workers, held), workers):
                self._note(part)
                self.summary.tell("warning", held.staleness(part.plan.shared) if part.plan else ())
                skipped = 0.0
                if part.job.source != source:
                    source, windows = part.job.source, part.plan.windows if part.plan else 0
                    skipped = (part.plan.mixed + part.plan.held) / windows if part.plan else 1
                if windows and self._layout:
                    for row in () if saves else part.rows:
                        held.mixture.add(row.provenance)
                    yield self._layout, part.rows
                clock.advance(len(part.rows) / max(windows, 1), skipped, Path(source).stem)
        self.summary.tell("warning", () if saves else held.mixture.warnings())
        if len(self.sources) == 1 and self.summary.failures:
            raise EceError(*self.summary.failures.values())
