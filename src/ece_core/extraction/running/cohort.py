"""A recipe over many records: their rows, in the same order however the work is shared."""

import time
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from ece_core.extraction.recipes.recipe import Recipe
from ece_core.extraction.running.cluster import ClusterWorkers
from ece_core.extraction.running.held import NO_DIGESTS, Digests, HeldWindows
from ece_core.extraction.running.jobs import Input, Jobs
from ece_core.extraction.running.local_workers import LocalWorkers, cores_for
from ece_core.extraction.running.ordering import Workers, in_order, ready
from ece_core.extraction.running.parts import Part, PartTask, Plan, close_records
from ece_core.extraction.running.summary import RunSummary
from ece_core.support.errors import EceError
from ece_core.support.phrases import counted
from ece_core.support.tasks import report_progress
from ece_core.tables.model import Layout, Row
from ece_core.tables.writing import setting_differences

_MOST_ALIKE_NOTES = 10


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
        cores = cores_for(jobs)
        if recipe.selection.series:
            recipe.features_for(recipe.selection.series, is_ecg=True)  # refused once, not for each record
        self._recipe, self._cores, self._scheduler = recipe, cores, scheduler
        self.summary = RunSummary(listener=listener)
        self._jobs = Jobs(inputs, recipe, self.summary, table)
        self.sources = self._jobs.sources
        self.summary.records = len(self.sources)
        self._layout: Layout | None = None
        self._alike: Counter[str] = Counter()  # the records with each note
        self._seen: set[tuple[str, str]] = set()
        self._titles: dict[str, str] = {}  # the first of each content, in the table or in this run

    def _workers(self) -> Workers:
        if self._scheduler is not None and not self._jobs.in_memory:
            return ClusterWorkers(self._scheduler, lambda text: self.summary.tell("warning", [text]))
        if self._jobs.in_memory or (len(self.sources) == 1 and self._recipe.step is None):
            return LocalWorkers(1, threads=self._cores)
        # The beats and findings of a lone record are found on all cores, before there are parts to share.
        return LocalWorkers(self._cores, threads=1 if self.sources[1:] else self._cores)

    def _held_near(self, source: str, held: HeldWindows) -> Digests:
        """One window is computed sooner than a long table is read."""
        recipe = self._recipe
        is_one_window = not (self.sources[1:] or recipe.step or recipe.stretches or recipe.check)
        return NO_DIGESTS if is_one_window and not held.is_read else held.near(source)

    def _first_parts(self, workers: Workers, held: HeldWindows) -> Iterator["Future[Part]"]:
        for source in self.sources:
            try:
                job = self._jobs.of(source)
            except EceError as error:
                yield ready(Part(self._jobs.bare(source), error=str(error)))
            else:
                yield workers.submit(PartTask(job, self._held_near(source, held)))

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

    def _all_parts(self, workers: Workers, held: HeldWindows) -> Iterator["Future[Part]"]:
        for first in map(self._admitted, in_order(self._first_parts(workers, held), workers)):
            yield ready(first)
            if plan := first.plan:
                for start in range(0, len(plan.later), plan.part_size):
                    numbers = plan.later[start : start + plan.part_size]
                    yield workers.submit(PartTask(first.job, numbers=numbers))

    def _tell_notes(self, plan: Plan) -> None:
        """The same note on many records is only counted, after the first few."""
        for note in plan.notes:
            self._alike[alike := note.removeprefix(f"{plan.title}: ")] += 1
            if self._alike[alike] <= _MOST_ALIKE_NOTES:
                self.summary.tell("note", [note])

    def _untold_notes(self) -> Iterator[str]:
        for note, count in self._alike.items():
            if count > _MOST_ALIKE_NOTES and note not in self.summary.notes:
                yield f"{counted(count - _MOST_ALIKE_NOTES, 'more record')}: {note}"

    def _note(self, part: Part) -> None:
        summary, job = self.summary, part.job
        if part.plan:
            summary.mixed += part.plan.mixed
            summary.held += part.plan.held
            self._tell_notes(part.plan)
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
        with ExitStack() as stack:
            stack.callback(close_records)
            workers = stack.enter_context(closing(self._workers()))
            for part in in_order(self._all_parts(workers, held), workers):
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
        self.summary.tell("note", list(self._untold_notes()))
        self.summary.tell("warning", () if saves else held.mixture.warnings())
        if len(self.sources) == 1 and self.summary.failures:
            raise EceError(*self.summary.failures.values())
