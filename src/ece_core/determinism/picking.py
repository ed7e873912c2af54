"""The window, the delay and the surrogates that let a check answer, where the user has not chosen them."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ece_core.determinism.check import check_determinism
from ece_core.determinism.heartbeats import suitable_surrogates
from ece_core.determinism.model import Check
from ece_core.determinism.settings import AUTO, SURROGATE_KINDS, CheckSettings
from ece_core.measures.embedding import auto_delay
from ece_core.measures.randomised import CYCLE
from ece_core.records.model import Record
from ece_core.series.model import Series
from ece_core.series.portrait import beats_around
from ece_core.series.presets import PRESET_SETTINGS
from ece_core.series.selection import SIGNAL, Selection
from ece_core.series.source import open_series, select
from ece_core.series.times import Extent, seconds_of
from ece_core.support.errors import EceError
from ece_core.support.tasks import muted_progress, report_progress

_ENOUGH_BEATS = 40
_LONGEST_S = 60.0  # in which to seek them
_DEFAULT_SETTINGS, _DEFAULT_SELECTION = CheckSettings(), Selection()


@dataclass(frozen=True, eq=False)
class Pick:
    series: Series
    settings: CheckSettings
    sentence: str  # what was picked, or "" if all is as it was given

    def run(self, on_partial: Callable[[Check], None] | None = None) -> Check:
        return check_determinism(self.series, self.settings, on_partial, picked=self.sentence)


def pick_check(
    series: Series, settings: CheckSettings = _DEFAULT_SETTINGS, chosen: Collection[str] | None = None
) -> Pick:
    """What to check in place of `series`. The window stays where it is, but may grow.

    `chosen` names which of "points" and "delay" the user has set. By default they are those that differ
    from what a selection has anyway.
    """
    if chosen is None:
        chosen = _set_by_user(series.selection)
    picked = []
    if settings.surrogate_kind == AUTO:
        settings = replace(settings, surrogate_kind=suitable_surrogates(series))
        if settings.surrogate_kind == CYCLE:
            picked.append(f"{SURROGATE_KINDS[CYCLE]} surrogates, as an ECG has beats")
    shuffles_beats = series.is_ecg and settings.surrogate_kind == CYCLE
    if "points" not in chosen and shuffles_beats and (longer := _with_enough_beats(series)):
        series, (start, end) = longer, longer.span
        picked.append(f"a window of {end - start:.1f} s from {start:.1f} s, to hold enough beats")
    # From beat to beat nothing is oversampled, and a longer delay would only follow slow trends.
    if (
        "delay" not in chosen
        and series.kind == SIGNAL
        and (delay := auto_delay(series.longest_piece().values)) > series.delay
    ):
        series = replace(series, delay=delay, selection=replace(series.selection, delay=delay))
        picked.append(f"T = {delay}, the automatic delay")
    return Pick(series, settings, f"Picked for the check: {'; '.join(picked)}." if picked else "")


def first_window(
    record: Record, selection: Selection, chosen: Collection[str], counted: bool = True
) -> Series:
    """The selection's window, or the rest of the series if that is shorter than a length nobody chose."""
    try:
        return select(record, selection, counted)
    except EceError:
        if "points" in chosen:
            raise
        return select(record, replace(selection, points="all"), counted)


def check_windows(
    record: Record, selection: Selection, step: Extent, settings: CheckSettings, chosen: Collection[str]
) -> Iterator[Check]:
    """Check a window at each step through a record. What is not `chosen` is picked for each."""
    source = open_series(record, selection)
    starts, previous = source.starts(step), None
    for done, start in enumerate(starts):
        report_progress(done / len(starts), "Windows")
        with muted_progress():
            pick = pick_check(source.window(start), settings, chosen)
            check = None if pick.series.span == previous else pick.run()  # the last may all grow into one
        previous = pick.series.span
        if check:
            yield check


def _set_by_user(selection: Selection) -> list[str]:
    preset = PRESET_SETTINGS.get(selection.preset or "", {})
    usual = replace(_DEFAULT_SELECTION, **preset)
    return [name for name in ("points", "delay") if getattr(selection, name) != getattr(usual, name)]


def _with_enough_beats(series: Series) -> Series | None:
    """The window, grown forwards, and at the record's end backwards. None if it has all that it can get."""
    source = open_series(series.record, series.selection)
    (start, end), limit = series.span, seconds_of(source.selection.end or 0)
    last = min(source.time_of(source.length - 1), limit or math.inf)
    beats = beats_around(series, start - _LONGEST_S, min(start + _LONGEST_S, last))
    if not beats:
        return None
    times = beats.times
    wanted = int(np.searchsorted(times, start)) + _ENOUGH_BEATS + 2  # the first and the last may not be whole
    end = max(end, float(times[wanted]) if wanted < len(times) else min(start + _LONGEST_S, last))
    if end >= last and limit is None:
        start = min(
            start, float(times[-_ENOUGH_BEATS - 2]) if len(times) > _ENOUGH_BEATS + 1 else end - _LONGEST_S
        )
    first, stop = (
        source.index_at(max(start, 0)),
        source.length if end >= last and limit is None else source.index_at(end),
    )
    if stop - first <= series.points:
        return None
    return source.with_window(replace(source.selection, start=first, points=stop - first, end=None)).window()
