"""Which revision of each method made a row, and what a table should not mix."""

import importlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from ece_core.features.catalogue import FEATURES
from ece_core.series.model import REMOVED
from ece_core.series.selection import SIGNAL
from ece_core.support.phrases import listed

REVISIONS = "revisions"
DETECTOR, CLEANING, RHYTHM, SURVEY, DETERMINISM = "detector", "cleaning", "rhythm", "survey", "determinism"
_DECLARED_IN = {
    DETECTOR: ("ece_core.beats.source", "DETECTOR_REVISION"),
    CLEANING: ("ece_core.beats.clean", "REVISION"),
    RHYTHM: ("ece_core.rhythm", "REVISION"),
    SURVEY: ("ece_core.survey.model", "REVISION"),
    DETERMINISM: ("ece_core.determinism", "REVISION"),
}
_FINE_TIMING_HZ = 500  # beats timed more finely than this are as good as exact

Provenance = Mapping[str, Any]


@cache
def _declared(method: str) -> int:
    module, name = _DECLARED_IN[method]
    return getattr(importlib.import_module(module), name)


def current_revision(method: str) -> int | None:
    """Of a feature or a step before it. None for a plug-in that is not installed."""
    if method in _DECLARED_IN:
        return _declared(method)
    return FEATURES[method].revision if method in FEATURES else None


def _recorded(provenance: Provenance) -> Mapping[str, Any]:
    recorded = provenance.get(REVISIONS)
    return recorded if isinstance(recorded, Mapping) else {}


def revised_methods(old: Provenance, methods: Iterable[str]) -> dict[str, tuple[int, int]]:
    """Those that have changed since the row was made, from and to. An unrecorded revision is the first."""
    pairs = {method: (_recorded(old).get(method, 1), current_revision(method)) for method in methods}
    return {method: (then, now) for method, (then, now) in pairs.items() if now not in (None, then) and now}


def is_outdated(provenance: Provenance) -> bool:
    """Whether `ece update` has anything to do for the row."""
    recorded = _recorded(provenance)
    return bool(provenance) and (REVISIONS not in provenance or bool(revised_methods(provenance, recorded)))


def deciding_methods(provenance: Provenance, features: Iterable[str]) -> list[str]:
    """The methods that a window's values rest on. The survey is one only where it can remove anything."""
    is_cleaned, features = provenance.get("series") == "nn", list(features)
    removes = is_cleaned or "quality" in features or bool(provenance.get("shares", {}).get(REMOVED))
    steps = {
        DETECTOR: provenance.get("beats") == "detected",
        CLEANING: is_cleaned,
        SURVEY: removes,
        DETERMINISM: DETERMINISM in provenance or DETERMINISM in _recorded(provenance),
    }
    return [*features, *(method for method, applies in steps.items() if applies)]


class Mixture:
    """Gathers the revisions and sampling rates of a table's rows."""

    def __init__(self, settings: Mapping[str, Any] | None = None) -> None:
        self.settings = settings
        self._revisions: defaultdict[str, set[int]] = defaultdict(set)
        self._rates: set[float] = set()
        self._last: object = None

    def add(self, provenance: Provenance) -> None:
        known = provenance.get
        removes = bool(known("shares", {}).get(REMOVED))
        state = known(REVISIONS), known("fs"), known("beats"), removes, DETERMINISM in provenance
        if not provenance or state == self._last:
            return
        self._last, recorded = state, _recorded(provenance)
        stated = (known("settings") or self.settings or {}).get("parameters", ())
        for method in deciding_methods(provenance, [name for name in recorded if name in FEATURES] or stated):
            self._revisions[method].add(recorded.get(method, 1))
        if isinstance(fs := known("fs"), int | float):
            self._rates.add(fs if known("series") == SIGNAL else min(fs, _FINE_TIMING_HZ))

    def warnings(self) -> list[str]:
        found = []
        if mixed := [method for method, numbers in self._revisions.items() if len(numbers) > 1]:
            found.append(
                f"The table mixes revisions of {listed(mixed)}, whose values are not comparable; "
                "ece update computes the older rows again."
            )
        if self._rates and max(self._rates) > 1.01 * min(self._rates):
            lowest = min(self._rates)
            found.append(
                f"The table mixes sampling rates, from {lowest:g} Hz up, and many features follow the rate; "
                f"give --resample {lowest:g} to make them comparable."
            )
        return found


def mixing_warnings(provenances: Iterable[Provenance], settings: Mapping[str, Any] | None) -> list[str]:
    mixture = Mixture(settings)
    for provenance in provenances:
        mixture.add(provenance)
    return mixture.warnings()
