"""Which windows a table holds already. A recording is known by its samples, whatever its name or header."""

import hashlib
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ece_core.beats.detect.methods import true_name
from ece_core.extraction.provenance.revisions import Mixture
from ece_core.extraction.rows import ID_COLUMNS
from ece_core.tables.model import CLASS, SETTINGS, Row, Table
from ece_core.tables.outline import Run, outline_of
from ece_core.tables.reading import holds_a_table, is_long, open_table

Digests = NDArray[np.uint64]  # sorted
NO_DIGESTS: Digests = np.empty(0, dtype=np.uint64)

_IDS = tuple(column.name for column in ID_COLUMNS)
_DECIMALS_IN_WEKA = 6
_TELLING_VALUES = 3  # two windows do not share so many by chance
_MOST_SOUGHT = 3  # windows; for more, reading the rows once is quicker

_GIVEN = {
    "marks_hash": ("other marks than it has now", "ece update computes them again"),
    "beats_hash": ("other beats than it has now", "ece update computes them again"),
    "exclude": ("other excluded times", "delete them, or write a new table"),
    "subject": ("another subject", "give --subjects to compare and study too"),
    "about": ("other facts about its subject", "give --subjects to compare and study too"),
}

_Known = Mapping[str, Any]


def _digest(*parts: object) -> int:
    return int.from_bytes(hashlib.blake2b(repr(parts).encode(), digest_size=8).digest())


_class_digest = lru_cache(_digest)


def _spellings(source: str) -> tuple[str, str]:
    return source, str(Path(source).with_suffix(""))


def _recordings(known: _Known) -> list[str]:
    """Rows of the first release have only the hash of the whole file."""
    return [str(known[name]) for name in ("samples", "hash") if known.get(name)]


def _windows(known: _Known, recordings: Iterable[str]) -> list[int]:
    """A digest for each way of naming the window: as it was asked for, and by the points that it got."""
    beats, fs = known.get("beats"), known.get("fs")
    if beats == "detected":
        origin = true_name(str(known.get("detector") or "network"))
    else:
        origin = f"{beats and Path(str(beats)).name} {float(fs) if isinstance(fs, int | float) else None}"
    series = known.get("lead_number"), known.get("series"), origin
    names = [("asked", known.get("from") or known.get("start"), known.get("to"))]
    if known.get("points") and known.get("start") is not None:
        names.append(("got", known["start"], known["points"]))
    return [_digest(recording, series, name) for recording in recordings for name in names]


def row_digests(provenance: _Known, label: str | None) -> list[int]:
    """Any of them stands for the window together with its class."""
    return [window ^ _class_digest(label) for window in _windows(provenance, _recordings(provenance))]


def is_among(wanted: Sequence[int], digests: Digests) -> bool:
    if not len(digests):
        return False
    sought = np.array(wanted, np.uint64)
    return bool((digests.take(digests.searchsorted(sought), mode="clip") == sought).any())


def _numbers(row: Row) -> list[tuple[str, float | None]]:
    """The features, as far as Weka keeps them."""
    return [
        (name, None if value is None else round(float(value), _DECIMALS_IN_WEKA) + 0.0)
        for name, value in sorted(row.values.items())
        if name not in (*_IDS, CLASS, "notes") and not isinstance(value, str)
    ]


def _ids(row: Row) -> str:
    cells = [row.values.get(name, row.provenance.get(name)) for name in _IDS]
    # Without its first point, only its values tell a window from others of its length.
    values = _numbers(row) if cells[_IDS.index("start")] is None else ()
    return repr([*(str(cell).removesuffix(".0") for cell in cells), *values])


def _ids_with_a_value(row: Row) -> list[int]:
    """A digest for each value that is not a whole number, under the row's name, place and class."""
    ids, values = _ids(row), [pair for pair in _numbers(row) if pair[1] is not None and pair[1] % 1]
    return [_digest(ids, row.label, pair) for pair in values]


def rows_of_same_window(table: Table, row: Row) -> list[int]:
    """The indices of the table's rows that are of the same window as `row`, whatever their class."""
    known = row.provenance
    recordings = _recordings(known)
    windows, numbers = set(_windows(known, recordings)), _numbers(row)
    starts = {known.get("start"), known.get("from") or known.get("start")}

    def is_same(held: Row) -> bool:
        if not held.provenance:
            return _ids(held) == _ids(row) if "record" in held.values else _numbers(held) == numbers
        if starts.isdisjoint((held.provenance.get("start"), held.provenance.get("from"))):
            return False  # which spares most rows their digests
        own = _recordings(held.provenance)[:1]
        return bool(own) and own[0] in recordings and not windows.isdisjoint(_windows(held.provenance, own))

    return [index for index, held in enumerate(table.rows) if is_same(held)]


class HeldWindows:
    """A table's windows, in a few digests a row. A relabelled row counts under its first class too.

    Of a long table only the outline is taken, until it may hold a window that is asked for.
    """

    def __init__(self, table: Path | None = None, sources: Iterable[str] = ()) -> None:
        """`sources` are the run's own: two of them that are copies of each other both get their rows."""
        self._in_run = {name for source in sources for name in _spellings(source)}
        self.mixture = Mixture()
        self.row_settings: _Known | None = None  # of the last row that has its own
        self.titles: dict[str, str] = {}  # the first of each recording
        self._sources: defaultdict[str, set[str]] = defaultdict(set)  # by recording
        self._given: defaultdict[str, list[_Known]] = defaultdict(list)  # by source, each kind once
        self._bare: Counter[int] = Counter()  # rows without provenance, by their ids or their values
        self._columns: set[str] = set()  # of those rows
        self._digests: dict[str, Digests] = {}  # by source
        self._older = NO_DIGESTS  # of the first release's rows, by their ids and values
        self._table = table
        self._outline = outline_of(table) if table and is_long(table) else None
        self._runs: defaultdict[str, list[Run]] = defaultdict(list)  # the outline's, by recording
        self._absent: set[str] = set()  # windows that were sought in the outline
        if table and self._outline:
            with open_table(table) as opened:
                self.mixture.settings = opened.head.settings
            for run in self._outline.runs:
                self._note(known := run.provenance)
                for name in _recordings(known)[:1] + [str(known.get("record"))] * ("samples" not in known):
                    self._runs[name].append(run)
        elif table and holds_a_table(table):
            self._read()

    @property
    def is_read(self) -> bool:
        return self._outline is None

    def _note(self, known: _Known) -> None:
        self.mixture.add(known)
        self.row_settings = known.get(SETTINGS, self.row_settings)
        source = str(known.get("source"))
        for name in _recordings(known)[:1]:
            self.titles.setdefault(name, str(known.get("record")))
            self._sources[name].add(source)
        given = {key: known.get(key) for key in ("beats", *_GIVEN)}
        if given not in self._given[source]:
            self._given[source].append(given)

    def _read(self) -> None:
        assert self._table
        found: defaultdict[str, array[int]] = defaultdict(lambda: array("Q"))
        older = array("Q")
        with open_table(self._table) as table:
            self.mixture.settings = table.head.settings
            for row in table.rows():
                if not (known := row.provenance):
                    self._add_bare(row)
                    continue
                self._note(known)
                windows = _windows(known, _recordings(known)[:1])
                classes = [0, *map(_class_digest, {row.label, known.get(CLASS)})]
                found[str(known.get("source"))].extend(
                    window ^ each for window in windows for each in classes
                )
                if "samples" not in known:
                    older.extend(_ids_with_a_value(row))
        self._digests = {name: np.sort(np.array(found.pop(name), dtype=np.uint64)) for name in list(found)}
        self._older, self._outline = np.sort(np.array(older, dtype=np.uint64)), None

    def _read_if_near(self, known: _Known) -> None:
        """Read all rows, unless the outline shows that none is of this window."""
        if self._outline is None:
            return
        runs = [run for name in {*_recordings(known), known["record"]} for run in self._runs.get(name, ())]
        place = {name: known[name] for name in ("start", "from") if known.get(name) is not None}
        if not runs or (window := repr((known["source"], place))) in self._absent:
            return
        if len(self._absent) >= _MOST_SOUGHT or self._outline.may_hold(runs, place):
            self._read()
        self._absent.add(window)

    def _add_bare(self, row: Row) -> None:
        self._columns.update(row.values)
        self._bare[_digest(row.label, _ids(row) if "record" in row.values else _numbers(row))] += 1

    def near(self, source: str) -> Digests:
        """Those of the record at `source`, as far as its path tells."""
        if self._outline and any(self._given.get(name) for name in _spellings(source)):
            self._read()
        return next((self._digests[name] for name in _spellings(source) if name in self._digests), NO_DIGESTS)

    def staleness(self, now: _Known) -> Iterator[str]:
        """What a record's rows were made with that differs from what it has or was given `now`."""
        held = [given for given in self._given.get(now["source"], ()) if given["beats"] == now.get("beats")]
        for key, (what, advice) in _GIVEN.items():
            is_open = key in ("subject", "about") and not now.get(key)  # no subjects file says otherwise
            is_open |= key == "beats_hash" and now.get("beats") == "detected"
            if not is_open and any(given[key] != now.get(key) for given in held):
                yield f"The table's rows of {now['record']} were made with {what}; {advice}."

    def _holds(self, known: _Known, wanted: Sequence[int]) -> bool:
        sources = {source for name in _recordings(known) for source in self._sources.get(name, ())}
        own = (source for source in sources if source == known["source"] or source not in self._in_run)
        return any(is_among(wanted, self._digests.get(source, NO_DIGESTS)) for source in own)

    def has_row(self, row: Row) -> bool:
        self._read_if_near(row.provenance)
        if self._digests and self._holds(row.provenance, row_digests(row.provenance, row.label)):
            return True
        if not len(self._older):
            return False
        # The first release knew a recording only by its whole file. Where the header has changed since, the
        # values of the methods that were not revised are still equal. A count or a share can be by chance.
        equal = [is_among([digest], self._older) for digest in _ids_with_a_value(row)]
        return sum(equal) >= _TELLING_VALUES or (len(equal) > 0 and all(equal))

    def has_window(self, row: Row) -> bool:
        self._read_if_near(known := row.provenance)
        return bool(self._digests) and self._holds(known, _windows(known, _recordings(known)))

    def without_bare(self, rows: Sequence[Row]) -> Sequence[Row]:
        """Consecutive rows of a record, less those that the table holds without provenance. Each counts once.

        Where only a few values can tell, all of the rows must be there.
        """
        if not self._bare:
            return rows
        by_ids = "record" in self._columns
        marks = [_digest(row.label, _ids(row) if by_ids else _numbers(row)) for row in rows]
        are_all_there = Counter(marks) <= self._bare
        new = []
        for row, mark in zip(rows, marks, strict=True):
            fractions = {value for _, value in _numbers(row) if value is not None and value % 1}
            if self._bare[mark] and (by_ids or are_all_there or len(fractions) >= _TELLING_VALUES):
                self._bare[mark] -= 1
            else:
                new.append(row)
        return new
