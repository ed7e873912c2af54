"""What a verification finds: which differences a revised method explains, and which nothing does."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ece_core.extraction.checking.recompute import Again
from ece_core.extraction.provenance.origin import is_uncounted
from ece_core.extraction.provenance.revisions import (
    CLEANING,
    DETECTOR,
    DETERMINISM,
    SURVEY,
    is_outdated,
    revised_methods,
)
from ece_core.extraction.rows import NOTES
from ece_core.features.catalogue import FEATURES
from ece_core.series.selection import SIGNAL
from ece_core.support.phrases import listed
from ece_core.support.version import __version__
from ece_core.tables.model import CLASS, Row, json_line

# Processors differ in the last digits of exp, log and sums.
_RELATIVE_TOLERANCE = 1e-9
_ABSOLUTE_TOLERANCE = 1e-12
# A record's title names its folder, which may have been renamed. Classes are the user's to change.
_NOT_COMPARED = ("record", CLASS, NOTES)
_ROW_SETTINGS = ("series", "lead", "fs", "start", "points", "start_s", "end_s", "dim", "delay", "predicted")
_MOST_RELABELLED_NAMED = 20
_CHECK_RESULTS = ("proposed", "p_value", "saturates", "d2_saturated")
_FEATURE_OF = {column.name: feature for feature in FEATURES.values() for column in feature.columns}

_Difference = tuple[str, str]  # what it is in, and the clause that says how


def _shown(value: Any) -> str:
    return "?" if value is None else value if isinstance(value, str) else json_line(value)


def _compare(
    old: Mapping[str, Any], new: Mapping[str, Any], names: Iterable[str], of: str = ""
) -> Iterator[_Difference]:
    for name in names:
        before, now = old.get(name), new.get(name)
        if before == now:
            continue
        if isinstance(now, float) and not math.isfinite(now):
            now = None
        if isinstance(before, int | float) and isinstance(now, int | float):
            is_same = math.isclose(before, now, rel_tol=_RELATIVE_TOLERANCE, abs_tol=_ABSOLUTE_TOLERANCE)
        else:
            is_same = before == now
        if not is_same:
            yield name, f"{of}{name} is {_shown(before)} in the table and {_shown(now)} now"


def _differences(old: Row, new: Row) -> Iterator[_Difference]:
    before, now = old.provenance, new.provenance
    yield from _compare(before, now, _ROW_SETTINGS)
    old_derived, new_derived = (known.get("derived", {}) for known in (before, now))
    yield from _compare(old_derived, new_derived, old_derived)
    columns = (name for name in old.values if name in new.values and name not in _NOT_COMPARED)
    yield from _compare(old.values, new.values, columns)
    if "shares" in before:
        yield from _compare(before["shares"], now["shares"], now["shares"], "the share of ")
    old_check, new_check = (known.get("determinism", {}) for known in (before, now))
    for _, clause in _compare(old_check, new_check, _CHECK_RESULTS, "the determinism check's "):
        yield DETERMINISM, clause


def _explaining(name: str, again: Again) -> list[str]:
    """The revised methods that a column, a derived parameter or a setting rests on."""
    known = again.old.provenance
    if "series" not in known:  # a list of beats or episodes rests on all of its methods
        return list(again.revised)
    feature = (
        _FEATURE_OF.get(name) or _FEATURE_OF.get(name.removesuffix("_z")) or FEATURES.get(name.split(".")[0])
    )

    def explains(method: str) -> bool:
        if method in FEATURES:
            return feature is not None and feature.id == method
        if method == DETERMINISM:
            return name == DETERMINISM or name.endswith("_z")
        if method == DETECTOR and known["series"] == SIGNAL:
            return feature is not None and feature.needs_ecg
        return name not in ("series", "lead", "dim")

    if name in known.get("shares", ()):
        return list(revised_methods(known, (SURVEY, DETECTOR, CLEANING)).keys() & known["revisions"].keys())
    return list(filter(explains, again.revised))


def _renamed(row: Row) -> list[str]:
    cell, known = row.values.get("record"), row.provenance.get("record")
    if cell is None or str(cell) == known:
        return []
    return [f"record is {cell} in the table and {known} in its provenance"]


def of_row(number: int, row: Row, clause: str) -> str:
    known = row.provenance
    names = "from" if is_uncounted(known) else "start", "sample"
    places = [f"{name} {known[name]}" for name in names if name in known]
    return f"row {number} ({', '.join([str(known.get('record')), *places])}): {clause.rstrip('.')}."


class _Sentence(NamedTuple):
    text: str
    once: bool = False
    counts: bool = True


@dataclass
class Differences:
    listener: Callable[[str], None] | None = None  # hears each finding as a sentence
    rows: int = 0
    agreeing: int = 0
    revised: int = 0  # rows that differ since a method has been revised
    outdated: int = 0  # rows that agree, but that `ece update` would add to
    relabelled: int = 0
    first_relabelled: list[str] = field(default_factory=list)  # a sentence for each of the first few
    count: int = 0  # of the findings that no revision explains: about rows, files and settings
    versions: set[str] = field(default_factory=set)  # the other releases that made rows
    _told: set[str] = field(default_factory=set)
    _unheard: list[_Sentence] = field(default_factory=list)  # without a listener

    def _say(self, sentence: _Sentence) -> None:
        if sentence.text in self._told:
            return
        if sentence.once:
            self._told.add(sentence.text)
        self.count += sentence.counts
        if self.listener:
            self.listener(sentence.text)
        else:
            self._unheard.append(sentence)

    def tell(self, finding: str) -> None:
        self._say(_Sentence(finding))

    def tell_once(self, finding: str) -> None:
        self._say(_Sentence(finding, once=True))

    def extend(self, later: "Differences") -> None:
        """Take in those of the next rows."""
        for sentence in later._unheard:
            self._say(sentence)
        self.rows += later.rows
        self.agreeing += later.agreeing
        self.revised += later.revised
        self.outdated += later.outdated
        self.relabelled += later.relabelled
        self.first_relabelled = [*self.first_relabelled, *later.first_relabelled][:_MOST_RELABELLED_NAMED]
        self.versions |= later.versions

    def compare(self, again: Again) -> None:
        if again.is_identical:
            self.agreeing += 1
            return
        old, new = again.old, again.new
        if old.provenance.get("version") != __version__:
            self.versions.add(str(old.provenance.get("version")))
        self._compare_class(again)
        if new is None:
            found = [(list(again.revised), again.failure)]
        else:
            self._compare_beats(again, new)
            found = [(_explaining(name, again), clause) for name, clause in _differences(old, new)]
            found += [(_explaining(CLASS, again), clause) for clause in again.changes]
        found += [([], clause) for clause in _renamed(old)]
        for clause in dict.fromkeys(clause for methods, clause in found if not methods):
            self.tell(of_row(again.number, old, clause))
        if methods := dict.fromkeys(method for methods, _ in found for method in methods):
            self.revised += 1
            steps = listed(
                [f"{name} from {old.provenance.get('revisions', {}).get(name, 1)}" for name in methods]
            )
            first, *more = dict.fromkeys(clause.rstrip(".") for methods, clause in found if methods)
            others = f", and {len(more)} more" if more else ""
            clause = f"its method has been revised ({steps}): {first}{others}"
            self._say(_Sentence(of_row(again.number, old, clause), counts=False))
        self.agreeing += not found
        self.outdated += not found and is_outdated(old.provenance)

    def _compare_class(self, again: Again) -> None:
        """Classes are the user's to change, so this is not a difference."""
        old = again.old
        if "series" in old.provenance:
            first = old.provenance.get(CLASS)
        elif CLASS in old.values and again.new and not again.revised:
            first = again.new.label
        else:
            return
        if old.label != first:
            self.relabelled += 1
            if self.relabelled <= _MOST_RELABELLED_NAMED:
                clause = f"its class was {first or '?'} and is {old.label or '?'}"
                self.first_relabelled.append(of_row(again.number, old, clause))

    def _compare_beats(self, again: Again, new: Row) -> None:
        before, now = again.old.provenance, new.provenance
        if before.get("marks_hash") != now.get("marks_hash"):
            self.tell_once(f"{now['source']}: your marks have changed; ece update computes its rows again.")
        if before.get("beats_hash") != now.get("beats_hash") and DETECTOR not in again.revised:
            origin = now.get("beats") or before.get("beats")
            what = (
                "the detected beats" if origin == "detected" else f"the beats of the annotations '{origin}'"
            )
            self.tell_once(f"{now['source']}: {what} have changed.")
