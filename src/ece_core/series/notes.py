"""What a reader of a window's numbers must know. Each note reads "kind: sentence"."""

from collections import Counter
from collections.abc import Iterator, Mapping

from ece_core.beats.clean import CAUSES
from ece_core.series.model import REMOVED, Removed
from ece_core.series.selection import SIGNAL
from ece_core.support.arrays import Floats
from ece_core.support.phrases import percent
from ece_core.survey.model import AF, EXCLUDED, NOISE, PACED, STATE_NAMES, VENTRICULAR

LONGEST_PLAUSIBLE_RR_S = 3.0
GAP, UNMEASURED = "gap", "unmeasured"  # causes of removal, beside cleaning's own
NEVER_NORMAL = (NOISE, VENTRICULAR)  # the findings that nn leaves out unasked
_MUCH_REMOVED = 0.05
_EFFECTS = {
    AF: "the sinus node does not set the intervals there",
    VENTRICULAR: "the beats do not come from the sinus node there",
    PACED: "a pacemaker shapes the beats there",
    NOISE: "the beats cannot be trusted there",
}


def kind_of(note: str) -> str:
    return note.partition(":")[0]


def finding_notes(kind: str, shares: Mapping[str, float], excluded: tuple[str, ...]) -> Iterator[str]:
    for state, effect in _EFFECTS.items():
        if share := shares.get(state):
            name = STATE_NAMES[state]
            holds = f"{state}: {name[0].upper()}{name[1:]} fills {percent(share)} of the window"
            if state in excluded or (kind == "nn" and state in NEVER_NORMAL):
                yield f"{holds}, and is left out."
            else:
                yield f"{holds}, and {effect}; --exclude {state} leaves it out."
    if share := shares.get(EXCLUDED):
        yield f"{EXCLUDED}: The user excluded {percent(share)} of the window."


def removal_notes(kind: str, removed: Removed, shares: Mapping[str, float], left_out: float) -> Iterator[str]:
    """`left_out` is the part of the removed share that gaps, noise and exclusions take."""
    if not shares[REMOVED] and not len(removed):
        return
    causes = Counter(removed.causes.tolist())
    if causes[GAP]:
        yield f"{GAP}: Intervals that span a gap in the recording are left out ({causes[GAP]})."
    share = shares[REMOVED] - left_out
    if share < _MUCH_REMOVED or kind == SIGNAL:
        return
    if kind != "nn":
        yield f"{UNMEASURED}: No {kind} can be measured in {percent(share)} of the window; try another lead."
        return
    named = [
        f"{CAUSES.get(cause, cause)}: {count}"
        for cause, count in causes.most_common()
        if cause not in (GAP, NOISE, EXCLUDED)
    ]
    yield (
        f"cleaning: Intervals that take {percent(share)} of the window were removed ({'; '.join(named)}); "
        "look at them, or choose a window with fewer."
    )


def beatless_notes(share: float, shares: Mapping[str, float]) -> Iterator[str]:
    """For the `share` of a window before the first beat or after the last, unless a finding explains it."""
    if share - shares.get(NOISE, 0) - shares.get(EXCLUDED, 0) >= _MUCH_REMOVED:
        yield f"{GAP}: The record has no beats in {percent(share)} of the window; choose another window."


def long_interval_notes(intervals: Floats) -> Iterator[str]:
    """Warn of intervals that are too long to be a heart's."""
    long = intervals[intervals > LONGEST_PLAUSIBLE_RR_S]
    if len(long):
        yield (
            f"{GAP}: Intervals over {LONGEST_PLAUSIBLE_RR_S:g} s are kept, and may be gaps in the recording "
            f"({len(long)}, up to {long.max():.1f} s); the nn series leaves gaps out."
        )
