"""What an `Analysis` asks of the core, off the GUI thread."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ece_core.features.declaration import Feature, Outcome, Value
from ece_core.records.lookup import duration
from ece_core.records.model import Record
from ece_core.series.carry import moved_to
from ece_core.series.model import Series
from ece_core.series.selection import SIGNAL, Selection
from ece_core.series.source import open_series, open_window, select
from ece_core.series.times import time_text
from ece_core.support.errors import EceError
from ece_core.support.tasks import muted_progress, report_progress
from ece_gui.jobs import send_partial

_LONG_RECORD_S = 3600.0  # from this length, a window does not wait for all beats
_DELIVER_EVERY_S = 0.05

Place = tuple[float, float | None]  # where a window is to start, and perhaps to end


def cut_window(record: Record, selection: Selection, place: Place | None) -> Series:
    """The whole series comes first, as a partial result, unless it would keep the window waiting."""
    is_by_beat = (selection.series or SIGNAL) != SIGNAL
    if record.leads and is_by_beat and duration(record) > _LONG_RECORD_S:
        with suppress(EceError):  # the whole series is then needed to move the window or offer a remedy
            return select(record, _at_time(record, selection, *place) if place else selection, counted=False)
    source = open_series(record, selection)
    if place is not None and source.length:
        source = source.with_window(moved_to(source, source.selection, *place))
    send_partial(source)
    return source.window()


def _at_time(record: Record, selection: Selection, start: float, stop: float | None) -> Selection:
    """As `moved_to`, but the start is a time, since its point could only be found from all earlier beats."""
    selection = replace(selection, start=time_text(math.ceil(start * 1000) / 1000), end=None)
    if stop is None:
        return selection
    stretch = replace(selection, points=time_text(stop - start))
    first, last = open_window(record, stretch, counted=False).bounds()
    return replace(selection, points=max(last - first, 1))


def evaluate_all(
    measure: Callable[[Feature, Series, dict[str, Value]], Outcome],
    series: Series,
    wanted: list[tuple[Feature, dict[str, Value]]],
) -> dict[str, Outcome]:
    """Quick values come together, since each delivery costs a repaint."""
    outcomes, sent_at = {}, time.monotonic()
    for done, (feature, parameters) in enumerate(wanted):
        report_progress(done / len(wanted), feature.name)
        with muted_progress():
            outcomes[feature.id] = measure(feature, series, parameters)
        if time.monotonic() - sent_at > _DELIVER_EVERY_S:
            send_partial(dict(outcomes))
            sent_at = time.monotonic()
    return outcomes
