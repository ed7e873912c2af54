"""The states that a stretch of a recording can be in, and how findings are laid over each other."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ece_core.beats.filters import runs
from ece_core.support.arrays import Bools, Floats
from ece_core.support.charts import Tone

REVISION = 2  # rows made without a survey count as revision 1

AF, VENTRICULAR, PACED, NOISE, EXCLUDED, OTHER = "af", "ventricular", "paced", "noise", "excluded", "other"
STATES = (AF, VENTRICULAR, PACED, NOISE, EXCLUDED, OTHER)
UNUSABLE = (NOISE, EXCLUDED)
ANNOTATED, DETECTED, USER = "annotated", "detected", "user"
SOURCES = (ANNOTATED, DETECTED, USER)

STATE_NAMES = {
    AF: "atrial fibrillation or flutter",
    VENTRICULAR: "ventricular rhythm",
    PACED: "pacing",
    NOISE: "noise",
    EXCLUDED: "excluded by the user",
    OTHER: "no finding",
}
# For legends and lists.
STATE_LABELS = {
    AF: "AF",
    VENTRICULAR: "Ventricular",
    PACED: "Paced",
    NOISE: "Noise",
    EXCLUDED: "Excluded",
    OTHER: "No finding",
}
STATE_TONES: dict[str, Tone] = {AF: 4, VENTRICULAR: 1, PACED: 8, NOISE: "muted", EXCLUDED: "ink", OTHER: 2}

Stretch = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Finding:
    """A stretch in one state, in seconds from the record's start."""

    start: float
    end: float
    state: str
    source: str

    @property
    def seconds(self) -> float:
        return self.end - self.start


def overlay(findings: Sequence[Finding], start: float, end: float) -> list[Finding]:
    """What shows between two times when each finding is laid over those before it, in order of time."""
    inside = [item for item in findings if item.end > start and item.start < end]
    if not inside or end <= start:
        return []
    top = inside[-1]
    if top.start <= start and top.end >= end:  # as in most windows
        return [Finding(float(start), float(end), top.state, top.source)]
    bounds = [(float(max(item.start, start)), float(min(item.end, end))) for item in inside]
    edges = sorted({time for pair in bounds for time in pair})
    places = {time: place for place, time in enumerate(edges)}
    showing: list[Finding | None] = [None] * (len(edges) - 1)
    for item, (first, last) in zip(inside, bounds, strict=True):
        showing[places[first] : places[last]] = [item] * (places[last] - places[first])
    return joined(
        Finding(left, right, item.state, item.source)
        for (left, right), item in zip(pairwise(edges), showing, strict=True)
        if item
    )


def joined(findings: Iterable[Finding]) -> list[Finding]:
    """Make one of neighbours that touch and agree."""
    result: list[Finding] = []
    for item in findings:
        last = result[-1] if result else None
        if last and (last.end, last.state, last.source) == (item.start, item.state, item.source):
            result[-1] = Finding(last.start, item.end, item.state, item.source)
        else:
            result.append(item)
    return result


def shares(findings: Iterable[Finding]) -> dict[str, float]:
    """Each state's share of the findings' time, from 0 to 1."""
    seconds = dict.fromkeys(STATES, 0.0)
    for item in findings:
        seconds[item.state] += item.seconds
    total = sum(seconds.values()) or 1.0
    return {state: value / total for state, value in seconds.items()}


def touches(findings: Iterable[Finding], states: Sequence[str], starts: Floats, ends: Floats) -> Bools:
    """For each stretch, whether it overlaps one of these states. The findings are in order of time."""
    chosen = np.array([(item.start, item.end) for item in findings if item.state in states]).reshape(-1, 2)
    if not len(chosen):
        return np.zeros(len(starts), bool)
    return np.searchsorted(chosen[:, 0], ends, "left") > np.searchsorted(chosen[:, 1], starts, "right")


def stretches_where(chosen: Bools, edges: Floats) -> list[Stretch]:
    """The runs of chosen cells. Cell i lies between `edges[i]` and `edges[i + 1]`."""
    return [(start, end) for start, end in edges[runs(chosen)].tolist()]
