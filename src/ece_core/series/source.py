"""From a record and a selection to a series."""

import math
from dataclasses import replace

from ece_core.records.lookup import duration, find_lead
from ece_core.records.model import Record
from ece_core.series.beat_source import ALL_BEATS, BeatSource
from ece_core.series.model import Series
from ece_core.series.selection import SHAPE_SERIES, SIGNAL, Selection
from ece_core.series.signal_source import SignalSource
from ece_core.series.times import seconds_of
from ece_core.series.windows import SeriesSource
from ece_core.support.errors import EceError
from ece_core.survey.model import Stretch

__all__ = ["SeriesSource", "default_series", "open_series", "open_window", "select", "with_count"]

_MARGIN_S = 600.0  # on either side of a window, at the first try


def default_series(record: Record) -> str:
    return SIGNAL if record.leads else "rr"


def open_series(record: Record, selection: Selection, counted: bool = True) -> SeriesSource:
    """The whole series, from which windows are cut."""
    return _opened(record, selection, ALL_BEATS, counted)


def _opened(record: Record, selection: Selection, between: Stretch, counted: bool) -> SeriesSource:
    kind = selection.series or default_series(record)
    if kind == SIGNAL:
        return SignalSource(record, selection, _lead_with_signal(record, selection))
    has_lead = kind in SHAPE_SERIES or selection.lead is not None or any(lead.is_ecg for lead in record.leads)
    lead = _lead_with_signal(record, selection) if has_lead else None
    return BeatSource(record, selection, lead, kind, between, counted)


def open_window(record: Record, selection: Selection, counted: bool = True) -> SeriesSource:
    """As much of the series as the selection's own window needs, and good for no other window.

    Points count from the record's start, so a series by beat needs all earlier beats, unless its window
    starts at a time and is not to be `counted`.
    """
    selection = selection.off_the_clock(record)
    if not record.leads:
        return open_series(record, selection, counted)
    begins = seconds_of(selection.start) or 0.0
    if selection.points == "all":
        ends = seconds_of(selection.end or 0) or math.inf
    else:
        ends = begins + (seconds_of(selection.points) or 0.0)
    since, until, margin = 0.0 if counted else begins, ends, _MARGIN_S
    while True:
        since, until = max(since - margin, 0.0), until + margin
        source = _opened(record, selection, (since, until), counted)
        if not isinstance(source, BeatSource) or source.is_settled:
            return source
        margin = max(_MARGIN_S, (min(until, duration(record)) - since) / 4)


def select(record: Record, selection: Selection, counted: bool = True) -> Series:
    """The one window that `selection` names."""
    return open_window(record, selection, counted).window()


def with_count(series: Series) -> Series:
    """The same window with its `start`, which waits for all of the beats before it."""
    if series.start is not None:
        return series
    return replace(series, start=open_window(series.record, series.selection).bounds()[0])


def _lead_with_signal(record: Record, selection: Selection) -> int:
    if not record.leads:
        reason = record.no_signal_reason or "It holds only beats."
        raise EceError(f"{record.title} has no signal, so its series are rr and nn. {reason}")
    return find_lead(record, selection.lead)
