"""Computing a table's rows again from their provenance, for `ece verify` and `ece update`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain, groupby
from pathlib import Path
from typing import Any

from ece_core.determinism.model import Check
from ece_core.extraction import survey_table
from ece_core.extraction.beat_table import BeatRequest, choose_beats
from ece_core.extraction.provenance.corrections import was_corrected
from ece_core.extraction.provenance.origin import (
    check_of,
    is_uncounted,
    points_of,
    recipe_of_settings,
    selection_within,
    source_of,
    start_of,
)
from ece_core.extraction.provenance.relocation import RecordFinder
from ece_core.extraction.provenance.revisions import (
    CLEANING,
    DETECTOR,
    SURVEY,
    deciding_methods,
    revised_methods,
)
from ece_core.extraction.rhythm_labels import RhythmLabels
from ece_core.extraction.rows import COMMAND, RowMaker, Window, table_layout
from ece_core.records.lookup import find_lead
from ece_core.records.model import Record
from ece_core.rhythm.analysis import analyse_rhythm
from ece_core.rhythm.export import episode_table
from ece_core.rhythm.published import Thresholds
from ece_core.series.model import Series
from ece_core.series.selection import SIGNAL
from ece_core.series.source import open_series, open_window
from ece_core.series.windows import SeriesSource
from ece_core.support.errors import EceError, describe_error
from ece_core.support.tasks import muted_progress
from ece_core.tables.model import CLASS, SETTINGS, Head, Layout, Row, TableColumn

_LEAST_OVERLAP = 0.75  # of a window's time; with less, its class may no longer hold
# Rows that agree in these came from one reading of one record.
_READING = (
    *("source", "hash", "hints", "lead", "lead_number", "lead_alone", "beats", "detector", "exclude"),
    *(
        "survey_annotator",
        "survey_detector",
        "rhythm_annotator",
        "own_marks",
        "marks_hash",
        "beats_hash",
        SETTINGS,
    ),
)

# What a row was told, and cannot work out again.
TOLD = (CLASS, "by_rhythm", "subject", "about", "stretch", SETTINGS)

Numbered = tuple[int, Row]  # from 1
_Known = Mapping[str, Any]


@dataclass(frozen=True)
class Again:
    """A row of the table, and what it comes to now."""

    number: int
    old: Row
    new: Row | None = None
    failure: str = ""  # why there is no new row
    changes: Sequence[str] = ()  # what differs beside the values
    revised: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    is_identical: bool = False  # in each value and in all of its provenance, as most rows are


class Maker(ABC):
    """Knows how one command made its rows."""

    layout: Layout | None = None

    @abstractmethod
    def again(self, record: Record, known: _Known, rows: Iterable[Numbered]) -> Iterator[Again]: ...


class Windows(Maker):
    """A table of `ece extract`."""

    def __init__(self, settings: _Known, columns: Sequence[TableColumn], keeps_time: bool) -> None:
        """With `keeps_time`, a window stays where it was even if a revision has renumbered its points."""
        ids = any(column.name == "record" for column in columns)
        self._shared, self._keeps_time = recipe_of_settings(settings, columns, ids), keeps_time
        self.layout = table_layout(self._shared, str(self._shared.selection.series), is_ecg=True)

    def again(self, record: Record, known: _Known, rows: Iterable[Numbered]) -> Iterator[Again]:
        listed = list(rows)
        selection = selection_within(
            self._shared.selection, known, find_lead(record) if record.leads else None
        )
        opened = open_series if listed[1:] or self._keeps_time else open_window
        whole = opened(record, selection, counted=not is_uncounted(known))
        maker = RowMaker(whole, self._shared)
        is_corrected = self._keeps_time and was_corrected(record, known)
        rhythms = lru_cache(lambda: RhythmLabels(whole))
        ending_at = lru_cache(lambda end: whole.with_window(replace(selection, start=0, end=end)))

        def revised_since(before: _Known, now: _Known) -> dict[str, tuple[int, int]]:
            methods = deciding_methods(before, self._shared.features or ()) + deciding_methods(now, ())
            return revised_methods(before, methods)

        def source_of_row(before: _Known) -> SeriesSource:
            source = ending_at(before.get("to")).from_start(start_of(before))
            may_have_moved = self._keeps_time and (
                is_corrected or revised_since(before, {}).keys() & {DETECTOR, CLEANING, SURVEY}
            )
            return _at_the_same_time(source, before) if may_have_moved else source

        def cut(numbered: Numbered) -> Window:
            old = numbered[1]
            series = (source := source_of_row(old.provenance)).window()
            return Window(series, old.label, _check_again(source, series, old.provenance))

        for (number, old), new in zip(listed, maker.rows(listed, cut, points_of(known)), strict=True):
            before = old.provenance
            if isinstance(new, Exception):
                yield Again(number, old, failure=describe_error(new), revised=revised_since(before, {}))
                continue
            changes = (
                _rhythm_changes(before, source_of_row(before), rhythms()) if "by_rhythm" in before else []
            )
            if not changes and _is_identical(old, new):
                yield Again(number, old, new, is_identical=True)
            else:
                yield Again(number, old, new, changes=changes, revised=revised_since(before, new.provenance))


def _is_identical(old: Row, new: Row) -> bool:
    before, now = old.provenance, new.provenance
    are_the_same = now.items() <= before.items() and all(key in TOLD for key in before.keys() - now.keys())
    return are_the_same and old.values.items() <= new.values.items() and before.get(CLASS) == old.label


def _check_again(source: SeriesSource, series: Series, before: _Known) -> Check | None:
    """On what was checked, which may be a longer window than the row's, with another delay."""
    if (settings := check_of(before)) is None:
        return None
    from ece_core.determinism.check import check_determinism  # most tables need none of its imports

    if window := before["determinism"].get("window"):
        is_the_rows = series.kind != SIGNAL or window["points"] <= series.points
        if not is_the_rows:
            grown = replace(source.selection, start=window["start"], points=window["points"], end=None)
            series = source.with_window(grown).window()
        series = replace(series, delay=window["delay"])
    return check_determinism(series, settings)


def _at_the_same_time(source: SeriesSource, before: _Known) -> SeriesSource:
    """The window from the same point, as a new run would cut it, unless that now lies elsewhere in time."""
    selection, (begins, ends) = source.selection, (before["start_s"], before["end_s"])
    if source.beats is None or not isinstance(selection.start, int) or not selection.start:
        return source
    try:
        now = source.reach(selection.start)
        if min(now[1], ends) - max(now[0], begins) >= _LEAST_OVERLAP * (ends - begins):
            return source
    except EceError:
        pass  # the series has become shorter
    first = source.index_at(begins + 1e-3)
    if isinstance(selection.points, int):
        first = max(min(first, source.length - selection.points), 0)
    return source.from_start(first)


def _rhythm_changes(before: _Known, source: SeriesSource, rhythms: RhythmLabels) -> list[str]:
    if rhythms.from_survey and before.get(CLASS) is None and "shares" not in before:
        return []  # the first release had no survey to ask
    rhythm, is_mixed = rhythms.of_window(source, source.selection.start)
    old = f"{before.get(CLASS) or '?'}{' (mixed)' if before['by_rhythm'] == 'mixed' else ''}"
    new = f"{rhythm or '?'}{' (mixed)' if is_mixed else ''}"
    origin = "survey's findings" if rhythms.from_survey else "rhythm annotations"
    return [] if old == new else [f"the {origin} gave it {old} and give it {new} now"]


class Listing(Maker):
    """A table that lists all of something in each record, so that a revision can change its rows' count."""

    @abstractmethod
    def rows_of(self, record: Record, known: _Known) -> list[Row]: ...

    def key(self, row: Row) -> object:
        return row.values.get("start_s")

    def absence(self, row: Row) -> str:
        return f"nothing starts at {self.key(row)} s now"

    def paired(self, rows: Iterable[Numbered], new_rows: Sequence[Row]) -> Iterator[Again]:
        by_key = {self.key(row): row for row in new_rows}
        methods = new_rows[0].provenance.get("revisions", ()) if new_rows else ()
        for number, old in rows:
            new, revised = by_key.get(self.key(old)), revised_methods(old.provenance, methods)
            yield Again(number, old, new, "" if new else self.absence(old), revised=revised)

    def again(self, record: Record, known: _Known, rows: Iterable[Numbered]) -> Iterator[Again]:
        with muted_progress():
            new_rows = self.rows_of(record, known)
        return self.paired(rows, new_rows)


class _Beats(Listing):
    def __init__(self, settings: _Known) -> None:
        self._request = BeatRequest.of_settings(settings)
        self.layout = self._request.layout

    def rows_of(self, record: Record, known: _Known) -> list[Row]:
        return list(choose_beats(record, self._request.of_row(known)).measure().rows())

    def key(self, row: Row) -> object:
        return row.provenance.get("sample")

    def absence(self, row: Row) -> str:
        return "there is no beat at this sample now"


class _Episodes(Listing):
    def __init__(self, settings: _Known) -> None:
        try:
            self._how = settings["method"], Thresholds(**settings.get("thresholds", {}))
        except (KeyError, TypeError) as error:
            raise EceError(f"The table's settings are damaged ({error}).") from None

    def rows_of(self, record: Record, known: _Known) -> list[Row]:
        return episode_table(analyse_rhythm(record, known.get("lead_number", known.get("lead")), *self._how))[
            1
        ]


class _Findings(Listing):
    def __init__(self, _: _Known) -> None:
        self.layout = survey_table.LAYOUT

    def rows_of(self, record: Record, known: _Known) -> list[Row]:
        return survey_table.survey_rows(survey_table.survey_again(record, known))


_LISTINGS: dict[object, Callable[[_Known], Listing]] = {
    "beats": _Beats,
    "rhythm": _Episodes,
    survey_table.COMMAND: _Findings,
}


class Recomputer:
    def __init__(self, path: Path, head: Head, folders: Sequence[Path], keeps_time: bool = False) -> None:
        self._path, self._head, self._keeps_time = path, head, keeps_time
        self._find = lru_cache(maxsize=2)(RecordFinder(path, folders).find)
        self.maker = None if head.settings is None else self._maker_for(head.settings)

    def _maker_for(self, settings: _Known) -> Maker:
        command = settings.get("command")
        if command == COMMAND:
            return Windows(settings, self._head.columns, self._keeps_time)
        if command in _LISTINGS:
            return _LISTINGS[command](settings)
        raise EceError(f"{self._path} is a table of ece {command}, whose rows cannot be computed again here.")

    def maker_of(self, known: _Known) -> Maker:
        """The table's, or the row's own where the table has lost its settings."""
        if self.maker is None and not isinstance(known.get(SETTINGS), Mapping):
            raise EceError("Its rows do not say with which settings they were made.")
        return self.maker or self._maker_for(known[SETTINGS])

    def record_of(self, known: _Known) -> tuple[Record, str]:
        """The record, and a sentence if it is no longer what the row was made of."""
        record = self._find(*source_of(known), str(known.get("hash")), known.get("samples"))
        if (now := record.content_hash()) == known.get("hash"):
            return record, ""
        if record.samples_hash() == known.get("samples"):
            return record, ""  # such as an anonymised header; the values show if more has changed
        return record, f"the file has changed: its hash was {known.get('hash')} and is {now}."


def reading_of(row: Row) -> list[object]:
    return [*map(row.provenance.get, _READING), is_uncounted(row.provenance)]


def readings(rows: Iterable[Row]) -> Iterator[tuple[_Known, Iterator[Numbered]]]:
    """Runs of rows that came from one reading of one record, each with its first row's provenance."""
    for _, group in groupby(enumerate(rows, 1), lambda pair: reading_of(pair[1])):
        first = next(group)
        yield first[1].provenance, chain([first], group)  # noqa: B031
