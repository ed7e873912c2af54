"""From the evidence to one sentence."""

import numpy as np

from ece_core.determinism.heartbeats import has_sharp_beats
from ece_core.determinism.model import (
    DETERMINISTIC,
    INCONCLUSIVE,
    LINEAR,
    NONLINEAR,
    PERIODIC,
    Check,
    Verdict,
)
from ece_core.determinism.saturation import DimensionCurve, Plateau, band_of, period_of
from ece_core.determinism.settings import STATISTICS, SURROGATE_KINDS
from ece_core.determinism.statistics import SurrogateTest, prediction_error
from ece_core.measures.randomised import CYCLE

_IRREGULAR = 0.1
_CLEAR_RISE = 1.25  # from the lower half of the d to the upper
_CLEAR_STEP = 0.2  # from one d to the next


def judge(check: Check, curve: DimensionCurve, test: SurrogateTest) -> Verdict:
    settings, plateau = check.settings, check.plateau
    repeat = period_of(check.series.values, curve)
    if repeat:
        loop = f" and {_levelling(plateau)}" if plateau else ""
        return Verdict(
            PERIODIC,
            f"The series is periodic: it repeats after {repeat} points{loop}, so it is regular and not "
            "chaotic, whatever the surrogates say.",
        )
    if settings.surrogates < settings.fewest_surrogates:
        return inconclusive(
            f"this test needs {settings.fewest_surrogates} surrogates to reject at {settings.alpha:g}, "
            f"and had {settings.surrogates}"
        )
    rejected = test.p_value <= settings.alpha
    if not rejected and (np.isnan(test.observed) or np.isnan(test.surrogates).mean() > settings.alpha):
        whose = "the series" if np.isnan(test.observed) else "some of its surrogates"
        return inconclusive(
            f"no {STATISTICS[settings.statistic]} can be measured on {whose}, so use the prediction error"
        )
    evidence = (
        f"its {STATISTICS[settings.statistic]} {'sets' if rejected else 'does not set'} it apart from "
        f"{settings.surrogates} {SURROGATE_KINDS[settings.surrogate_kind]} surrogates "
        f"(p = {test.p_value:.3g})"
    )
    if settings.surrogate_kind != CYCLE and has_sharp_beats(check.series):
        return inconclusive(
            f"{evidence}, but a raw ECG differs from linear noise merely by having beats, so use "
            "cycle-shuffled surrogates or the RR series"
        )
    if settings.surrogate_kind == CYCLE and not rejected:
        return _independent_cycles(check, evidence)
    if (
        settings.surrogate_kind == CYCLE
        and check.series.is_ecg
        and (not plateau or _doubt_about(plateau, check, curve))
    ):
        # The beat's shape sets an ECG's D2, so a plateau that shuffled beats share says nothing.
        return Verdict(
            NONLINEAR,
            f"The beats depend on each other, with no sign of a low dimension: {evidence}, but D2 does not "
            "level off below theirs. Breathing alone does that; check the nn series to see whether the "
            "dependence is more than linear.",
        )
    if plateau is not None:
        doubt = _doubt_about(plateau, check, curve) if rejected else evidence
        if doubt:
            return inconclusive(f"{_levelling(plateau)}, but {doubt}")
        return Verdict(
            DETERMINISTIC,
            f"The series behaves as a low-dimensional deterministic system: {evidence} and "
            f"{_levelling(plateau)}, below the surrogates, though that alone does not prove chaos.",
        )
    if not rejected:
        return Verdict(
            LINEAR,
            f"The series cannot be told from linear noise: {evidence} and D2 is not seen to level off, which "
            "does not prove that it is noise.",
        )
    if not _keeps_rising(curve):
        return inconclusive(f"{evidence}, but D2 neither levels off nor clearly keeps rising")
    null = (
        "its own cycles in a random order" if settings.surrogate_kind == CYCLE else "stationary linear noise"
    )
    return Verdict(
        NONLINEAR,
        f"The series is more than {null}, with no sign of a low dimension: {evidence} but D2 keeps rising "
        "with d, which does not rule out determinism masked by noise, or a mere change within the window.",
    )


def _independent_cycles(check: Check, evidence: str) -> Verdict:
    assert check.cycle_lengths is not None
    cycle = "beat" if check.series.is_ecg else "cycle"
    spread = check.cycle_lengths.std() / check.cycle_lengths.mean()
    irregular = (
        f" Their lengths vary by {spread:.0%}, so the rhythm is not regular." if spread > _IRREGULAR else ""
    )
    return Verdict(
        PERIODIC,
        f"The series cannot be told from a {cycle} that repeats with random changes: {evidence}, which does "
        f"not prove that the {cycle}s are independent.{irregular}",
    )


def inconclusive(reason: str) -> Verdict:
    return Verdict(INCONCLUSIVE, f"The check cannot decide: {reason}.")


def _levelling(plateau: Plateau) -> str:
    return f"D2 levels off at {plateau.d2:.2f} ± {plateau.error:.2f} from d = {plateau.dims[0]}"


def _doubt_about(plateau: Plateau, check: Check, curve: DimensionCurve) -> str:
    """Why this plateau is not evidence of determinism, or ""."""
    if plateau.d2 > check.limit:
        return f"{len(check.series.values):,} points support no more than {check.limit:.1f}"
    rows = np.array(plateau.dims) - 1
    for kind, curves in check.surrogate_curves.items():
        lowest = band_of(curves)[0][rows]
        # Surrogates with too few close pairs for any slope are more spread out than the series.
        clear = ~(lowest <= curve.d2[rows] + plateau.error)
        if clear.mean() <= 0.5:
            return f"that is not clearly below the {SURROGATE_KINDS[kind]} surrogates"
    if check.is_confounded and not _is_far_more_predictable(check):
        return "a change within the window, or its ectopic beats, may be all that causes it"
    return ""


def _is_far_more_predictable(check: Check) -> bool:
    """Whether it has under half the prediction error of its first surrogate, which drift or ectopy lack."""
    assert check.tested is not None and check.example is not None
    delay, theiler = check.series.delay, check.theiler or 0
    own, other = (prediction_error(x, 3, delay, delay, theiler) for x in (check.tested, check.example))
    return own < other / 2


def _keeps_rising(curve: DimensionCurve) -> bool:
    """Whether the slopes climb on after the first few d. Poor ones count, but only to withhold a verdict."""
    slopes = curve.slopes[np.isfinite(curve.slopes)]
    if not np.isfinite(curve.d2).any() or len(slopes) < 4:
        return False
    middle, early = len(slopes) // 2, slopes[:5]
    # In a short window, any slope climbs at high d, for want of close pairs.
    rises_early = early[-1] - early[-3] > _CLEAR_STEP * 2
    return bool(rises_early and np.median(slopes[middle:]) > _CLEAR_RISE * np.median(slopes[1:middle]))
