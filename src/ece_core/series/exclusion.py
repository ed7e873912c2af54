"""What is left out of a series: findings and times that the user names, and the user's saved marks."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from ece_core.records.model import Record
from ece_core.series.times import DAY_S, is_clock, parse_range, seconds_into
from ece_core.support.errors import unknown_choice
from ece_core.survey.findings import Survey
from ece_core.survey.model import AF, EXCLUDED, NOISE, PACED, USER, VENTRICULAR, Finding, Stretch, overlay

EXCLUDABLE = (AF, VENTRICULAR, PACED, NOISE)


class Exclusions(NamedTuple):
    states: tuple[str, ...] = ()
    times: tuple[tuple[str, str], ...] = ()

    @property
    def text(self) -> str | None:
        """As `--exclude` takes it."""
        return ",".join([*self.states, *map("-".join, self.times)]) or None

    def stretches(self, record: Record, until: float) -> Iterator[Stretch]:
        """The times, from the record's start. Two clock times count on each day."""
        for first, last in self.times:
            start = seconds_into(record, first)
            end = seconds_into(record, last, after=start)
            if is_clock(first) and is_clock(last):
                for day in range(-1, int(until // DAY_S) + 1):
                    yield start + day * DAY_S, end + day * DAY_S
            else:
                yield start, end

    def findings(self, survey: Survey, start: float, end: float) -> list[Finding]:
        """The survey's findings, with the excluded times laid over them."""
        found = survey.between(start, end)
        return self._laid_over(found, survey.record, start, end) if self.times else found

    def left_out(self, survey: Survey, start: float, end: float) -> list[Finding]:
        """The stretches that no series holds. Nothing is detected unless a finding is to be excluded."""
        if not (self.states or self.times or survey.marks):
            return []
        found = survey.between(start, end) if self.states else list(survey.marks)
        found = self._laid_over(found, survey.record, start, end)
        return [item for item in found if item.state in (EXCLUDED, *self.states)]

    def _laid_over(self, findings: list[Finding], record: Record, start: float, end: float) -> list[Finding]:
        times = [Finding(*stretch, EXCLUDED, USER) for stretch in self.stretches(record, end)]
        return overlay([*findings, *times], start, end)


@lru_cache
def parse_exclusions(text: str | None) -> Exclusions:
    """Check a list such as af,ventricular,10min-12min, and put it in one order."""
    items = [item.strip().lower() for item in str(text or "").split(",") if item.strip()]
    times = {parse_range(item, "A stretch to exclude"): None for item in items if not item[0].isalpha()}
    for item in items:
        if item[0].isalpha() and item not in (*EXCLUDABLE, EXCLUDED):
            raise unknown_choice("finding to exclude", item, (*EXCLUDABLE, "times such as 10min-12min"))
    return Exclusions(tuple(state for state in EXCLUDABLE if state in items), tuple(times))
