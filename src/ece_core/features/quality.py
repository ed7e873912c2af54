"""What a window held, as columns."""

from ece_core.features.declaration import Column, Outcome, feature
from ece_core.series.model import REMOVED, Series
from ece_core.survey.model import AF, EXCLUDED, NOISE, PACED, STATE_LABELS, VENTRICULAR

_STATES = (AF, VENTRICULAR, PACED, NOISE)
_WHOLE = 0.999


@feature(
    id="quality",
    name="Quality of the window",
    meaning="The shares of the window's time that each finding takes, and that were removed from the series.",
    source="none",
    columns=(
        *(Column(f"quality_{state}_pct", STATE_LABELS[state], "%") for state in _STATES),
        Column(f"quality_{REMOVED}_pct", "Removed", "%"),
    ),
    least_points=0,
)
def quality(series: Series) -> Outcome:
    is_excluded = series.shares.get(EXCLUDED, 0.0) > _WHOLE
    known = (*_STATES, REMOVED) if series.is_surveyed and not is_excluded else (REMOVED,)
    reason = "The whole window is marked as excluded." if is_excluded else "It needs an ECG lead or beats."
    reasons = {f"quality_{state}_pct": reason for state in _STATES}
    return Outcome({f"quality_{name}_pct": 100 * series.shares[name] for name in known}, reasons)
