"""The ways in which a table can make a score look better, or surer, than it is."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from ece_core.extraction.provenance.origin import is_uncounted
from ece_core.extraction.provenance.revisions import mixing_warnings
from ece_core.records.lookup import LIST_ANNOTATOR
from ece_core.series.selection import SIGNAL
from ece_core.study.dataset import UNKNOWN_RECORD, Dataset
from ece_core.support.arrays import Floats
from ece_core.support.phrases import listed
from ece_core.tables.model import Row, Table

_ENOUGH_SUBJECTS = 5
_MISMATCH = 0.4  # the share of a class's rows that would need another rate or lead to match the other class
_TELLING_FRACTIONS = 4  # so many equal values that are not whole numbers are no accident


def find_cautions(dataset: Dataset, table: Table, rows: Sequence[Row]) -> list[str]:
    """`rows` are the dataset's, as the table holds them."""
    facts = [{**row.values, **row.provenance} for row in rows]
    owners = [None if n == UNKNOWN_RECORD else dataset.subject_names[n] for n in dataset.subjects.tolist()]
    return [
        *_few_subjects(dataset),
        *_overlap(dataset, facts),
        *mixed_origins(table, rows, [dataset.classes[code] for code in dataset.codes]),
        *copied_rows(dataset.values, owners, "subjects" if dataset.subjects_named else "records"),
    ]


def _few_subjects(dataset: Dataset) -> Iterator[str]:
    counts = dict(zip(dataset.classes, dataset.subjects_per_class.tolist(), strict=True))
    few = [f"{name} has {count}" for name, count in counts.items() if count < _ENOUGH_SUBJECTS]
    if not few or not dataset.record_names:
        return
    if not dataset.splits_by_subject:
        effect = "There is no score by subject, which needs two classes of two subjects or more"
    elif min(counts.values()) < 2:
        effect = "A class of one subject is never recognised, as it is never both learnt and tested"
    else:
        effect = f"With under {_ENOUGH_SUBJECTS} in a class, the score is very uncertain"
    yield f"Too few subjects: {listed(few)}. {effect}."


def _extent(fact: Mapping[str, Any], by_time: bool) -> tuple[float, float] | None:
    if by_time:
        begins, ends = _number(fact, "start_s"), _number(fact, "end_s")
        # Two windows that touch share a beat, whose time may be rounded either way.
        return None if begins is None or ends is None else (begins + 1e-3, ends)
    start, points = _number(fact, "start"), _number(fact, "points")
    return None if start is None or points is None else (start, start + points)


def _overlap(dataset: Dataset, facts: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    # The same stretch of two leads counts too: it holds the same beats.
    tracks: dict[tuple[int, str, str], list[tuple[float, float, int]]] = defaultdict(list)
    by_time = any(map(is_uncounted, facts))
    for place, (record, fact) in enumerate(zip(dataset.records.tolist(), facts, strict=True)):
        if record != UNKNOWN_RECORD and (extent := _extent(fact, by_time)):
            source = str(fact.get("hash") or fact.get("record"))  # a group may hold several recordings
            tracks[record, source, str(fact.get("series"))].append((*extent, place))
    overlapping: set[int] = set()
    for windows in tracks.values():
        reach, reaching = -np.inf, 0
        for start, stop, place in sorted(windows):
            if start < reach:
                overlapping |= {place, reaching}
            if stop > reach:
                reach, reaching = stop, place
    if overlapping:
        yield (
            f"Overlapping windows: {len(overlapping)} of {len(facts)} rows share a stretch of their record "
            "with another row, so the score by row tests on what was learnt, and is too high."
        )


def _worst_mismatch(kinds: Sequence[str | None], sides: Sequence[str]) -> str:
    """How two sides differ in the kinds of their rows, if they mostly do."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for kind, side in zip(kinds, sides, strict=True):
        if kind:
            counts[side][kind] += 1

    def mismatch(pair: tuple[str, str]) -> float:
        one, other = (counts[side] for side in pair)
        return 1 - sum(min(one[kind] / one.total(), other[kind] / other.total()) for kind in one)

    def described(side: str) -> str:
        shares = [f"{n / counts[side].total():.0%} {kind}" for kind, n in counts[side].most_common(3)]
        return f"{side} is {listed(shares)}"

    worst = max(combinations(counts, 2), key=mismatch, default=None)
    return ", while ".join(map(described, worst)) if worst and mismatch(worst) >= _MISMATCH else ""


def sampling_rate(row: Row) -> float | None:
    """The rate that limits a row's detail: resampling can lower it, but not raise it."""
    known = row.provenance
    rate = min(filter(None, (_number(known, "fs"), _number(known, "lead_fs"))), default=None)
    if rate is None or (known.get("beats") == LIST_ANNOTATOR and rate in (1e3, 1e4, 1e5, 1e6)):
        return None  # a list's ticks say nothing of its recorder
    return float(f"{rate:.3g}")


def mixed_origins(table: Table, rows: Sequence[Row], sides: Sequence[str]) -> Iterator[str]:
    """Rows that were not recorded or computed alike. `sides` has each row's class."""
    rates = list(map(sampling_rate, rows))
    if how := _worst_mismatch([f"at {rate:g} Hz" if rate else None for rate in rates], sides):
        yield (
            f"The class goes with the sampling rate: {how}. A difference may be that of the recorders, not "
            f"of the hearts. Extract the rows again with --resample {min(filter(None, rates)):g}."
        )
    has_news = not how and any(rates)  # of the sampling rates
    mixed = mixing_warnings((row.provenance for row in rows), table.settings)
    yield from (warning for warning in mixed if has_news or "--resample" not in warning)
    known = [row.provenance for row in rows]
    leads = [f"from {k['lead']}" if k.get("series") == SIGNAL and k.get("lead") else None for k in known]
    if how := _worst_mismatch(leads, sides):
        yield f"The class goes with the lead: {how}. Features of a signal differ from lead to lead (--lead)."
    origins = [k.get("beats") and ("detected" if k["beats"] == "detected" else "annotated") for k in known]
    if how := _worst_mismatch(origins, sides):
        yield f"The class goes with the origin of the beats: {how}. Find them all in one way (--detect)."


def copied_rows(values: Floats, owners: Sequence[str | None], what: str) -> Iterator[str]:
    """Find a recording that was saved twice in different forms, which its hash cannot show."""
    firsts: dict[bytes, str] = {}
    for place in np.flatnonzero((values % 1 > 0).sum(axis=1) >= _TELLING_FRACTIONS).tolist():
        if (owner := owners[place]) and (first := firsts.setdefault(values[place].tobytes(), owner)) != owner:
            yield (
                f"The {what} {first} and {owner} have a row with the very same values. If one is a copy of "
                "the other, the result looks surer than it is."
            )
            return


def _number(fact: Mapping[str, Any], name: str) -> float | None:
    value = fact.get(name)
    return float(value) if isinstance(value, int | float) else None
