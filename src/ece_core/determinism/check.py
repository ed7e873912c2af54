"""The determinism check: a rank test against surrogates, and D2 against the embedding dimension."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ece_core.determinism.cautions import cautions, confounders
from ece_core.determinism.heartbeats import Heartbeats, heartbeats_of, suitable_surrogates
from ece_core.determinism.model import TOO_SHORT, Check, Verdict
from ece_core.determinism.saturation import DimensionCurve, fit_curve, unfolding_dim
from ece_core.determinism.settings import AUTO, D2, PREDICTION, CheckSettings
from ece_core.determinism.statistics import SurrogateTest, prediction_error, reversal_asymmetry
from ece_core.determinism.verdict import inconclusive, judge
from ece_core.measures.dimension import Radii, Stretch, choose_radii, measure_scaling
from ece_core.measures.embedding import auto_theiler, require_distances
from ece_core.measures.iaaft import Iaaft
from ece_core.measures.randomised import (
    CYCLE,
    IAAFT,
    PHASE,
    Cycles,
    cycles_by_crossings,
    matched_ends,
    phase_randomised,
    random_stream,
)
from ece_core.series.model import Series
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import Undefined
from ece_core.support.tasks import muted_progress, parallel_map, report_progress, thread_count

_FEWEST_POINTS = 100
_FEWEST_DIMS = 4
_FEWEST_CYCLES = 8
_BAND_SURROGATES = 19
_ECG_LINEAR_SURROGATES = 5  # their bands lie far above any ECG's D2
_MOST_BAND_POINTS = 20_000  # counting pairs takes time in proportion to their square
_ECG_BAND_POINTS = 3000  # its D2 is that of the beat's shape, which a few beats show
_DEFAULTS = CheckSettings()


def check_determinism(
    series: Series,
    settings: CheckSettings = _DEFAULTS,
    on_partial: Callable[[Check], None] | None = None,
    picked: str = "",
) -> Check:
    """Check a window. `on_partial` hears the evidence as it grows, on the calling thread.

    A window that cannot be checked gets a verdict that says why. `picking.pick_check` finds one that can.
    """
    tell = on_partial or (lambda _: None)
    if settings.surrogate_kind == AUTO:
        settings = replace(settings, surrogate_kind=suitable_surrogates(series))
    notes = series.notes
    if series.breaks:
        whole, series = len(series.values), series.longest_piece()
        notes += (f"Only the longest unbroken piece is checked: {len(series.values):,} of {whole:,} points.",)
    check = Check(series, settings, notes, picked)
    if obstacle := _obstacle(series, settings):
        return replace(check, verdict=obstacle)
    report_progress(0, "Correlation sums")
    with muted_progress():
        plan = _make_plan(series, settings)
        if isinstance(plan, Verdict):
            return replace(check, verdict=plan)
        scaling = measure_scaling(series.values, plan.radii, plan.max_dim, series.delay, plan.theiler)
        confounding = confounders(series, plan.beats)
        check = replace(
            check,
            warnings=(*notes, *confounding, *cautions(series, settings, plan.radii, plan.beats)),
            is_confounded=bool(confounding),
            cycle_lengths=plan.cycles.lengths if plan.cycles else None,
            theiler=plan.theiler,
            curve=fit_curve(scaling, settings.stretch),
            first_dim=unfolding_dim(series.values, series.delay, plan.max_dim),
            tested=plan.tested,
        )
        tell(check)
        tested_curve = plan.curve_of(plan.tested) if settings.statistic == D2 else None
        test = SurrogateTest(plan.statistic_of(plan.tested, tested_curve), np.empty(0), settings.two_sided)
        check = replace(check, tested_curve=tested_curve, test=test)
    jobs, batch = plan.jobs(), 4 * thread_count()
    for done in range(0, len(jobs), batch):
        report_progress((done + 1) / (len(jobs) + 1), "Surrogates")
        with muted_progress():
            for trial in parallel_map(plan.run, jobs[done : done + batch]):
                check = _with_trial(check, trial)
        tell(check)
    return _judged(check)


def refit(check: Check, stretch: Stretch | None) -> Check:
    """A finished check as it would be with this stretch for every d, or with None the automatic ones.

    No pairs are counted again.
    """
    r_from, r_to = stretch or (None, None)
    settings = replace(check.settings, r_from=r_from, r_to=r_to)
    if check.curve is None or check.test is None:
        return replace(check, settings=settings)
    curves = {
        kind: tuple(fit_curve(curve.scaling, stretch, None) for curve in curves)
        for kind, curves in check.surrogate_curves.items()
    }
    curve = fit_curve(check.curve.scaling, stretch)
    refitted = replace(check, settings=settings, curve=curve, surrogate_curves=curves)
    if check.tested_curve is not None:
        tested = fit_curve(check.tested_curve.scaling, stretch, None)
        values = np.array([_tested_d2(curve, check.series) for curve in curves[settings.surrogate_kind]])
        test = replace(check.test, observed=_tested_d2(tested, check.series), surrogates=values)
        refitted = replace(refitted, tested_curve=tested, test=test)
    return _judged(refitted)


def _judged(check: Check) -> Check:
    assert check.curve is not None and check.test is not None
    return replace(check, verdict=judge(check, check.curve, check.test))


def _too_short(reason: str) -> Verdict:
    return Verdict(TOO_SHORT, f"The window is too short to check: {reason}.")


def _obstacle(series: Series, settings: CheckSettings) -> Verdict | None:
    x = series.values
    needed = max(_FEWEST_POINTS, 2 * _FEWEST_DIMS * series.delay, 4 * (settings.theiler or 0))
    if len(x) < needed:
        cause = "the check needs" if needed == _FEWEST_POINTS else "this delay and Theiler window need"
        return _too_short(f"it has {len(x)} points, and {cause} {needed}")
    try:
        require_distances(x)
    except Undefined as reason:
        return inconclusive(str(reason)[0].lower() + str(reason)[1:-1])
    return None


def _test_dim(series: Series, max_dim: int) -> int:
    """The selection's d, but enough to unfold a simple flow."""
    return min(max(series.dim, 3), max_dim)


def _tested_d2(curve: DimensionCurve, series: Series) -> float:
    return float(curve.slopes[_test_dim(series, len(curve.fits)) - 1])


@dataclass(frozen=True, eq=False)
class _Trial:
    """What one surrogate adds to the evidence."""

    kind: str
    curve: DimensionCurve | None
    statistic: float | None
    example: Floats | None


@dataclass(frozen=True, eq=False)
class _Plan:
    series: Series
    settings: CheckSettings
    radii: Radii
    max_dim: int
    theiler: int
    band_points: int  # of each surrogate's correlation sums
    loop: Floats  # the part of the window whose ends match
    iaaft: Iaaft
    cycles: Cycles | None  # where they are to be shuffled
    beats: Heartbeats | None  # where those are an ECG's

    @property
    def tested(self) -> Floats:
        return self.cycles.values if self.cycles else self.loop

    def jobs(self) -> list[tuple[str, int]]:
        """Each surrogate's kind and number. The kinds take turns, so that all bands appear early."""
        linear = _ECG_LINEAR_SURROGATES if self.beats else _BAND_SURROGATES
        counts = dict.fromkeys((IAAFT, PHASE), min(linear, self.settings.surrogates))
        counts[self.settings.surrogate_kind] = self.settings.surrogates
        numbers = range(self.settings.surrogates)
        return [(kind, number) for number in numbers for kind, count in counts.items() if number < count]

    def run(self, job: tuple[str, int]) -> _Trial:
        kind, number = job
        random = random_stream(kind, number, self.settings.seed)
        order = None
        if kind == CYCLE and self.cycles:
            order = random.permutation(self.cycles.count)
            x = self.cycles.in_order(order)
        else:
            x = self.iaaft.draw(random) if kind == IAAFT else phase_randomised(self.loop, random)
        if kind != self.settings.surrogate_kind:
            return _Trial(kind, self.curve_of(x), None, None)
        curve = self.curve_of(x) if number < _BAND_SURROGATES or self.settings.statistic == D2 else None
        return _Trial(kind, curve, self.statistic_of(x, curve, order), x if number == 0 else None)

    def curve_of(self, x: Floats) -> DimensionCurve:
        """Where a stretch given by hand holds no pairs of a surrogate, its own straightest one serves."""
        scaling = measure_scaling(
            x[: self.band_points], self.radii, self.max_dim, self.series.delay, self.theiler
        )
        return fit_curve(scaling, self.settings.stretch, None)

    def statistic_of(self, x: Floats, curve: DimensionCurve | None, order: Ints | None = None) -> float:
        if self.settings.statistic == D2 and curve:
            return _tested_d2(curve, self.series)
        if self.beats:
            return self.beats.statistic(self.settings.statistic, order)
        dim, delay, horizon = _test_dim(self.series, self.max_dim), self.series.delay, self.series.delay
        if self.cycles:  # shuffling keeps all that happens within a cycle, so look from one to the next
            horizon = len(x) // self.cycles.count
            dim, delay = 4, max(horizon // 4, 1)
        if self.settings.surrogate_kind == IAAFT:
            x = self.iaaft.straightened(x)
        if self.settings.statistic == PREDICTION:
            return prediction_error(x, dim, delay, horizon, self.theiler)
        return reversal_asymmetry(x, horizon)


def _make_plan(series: Series, settings: CheckSettings) -> _Plan | Verdict:
    x, beats, cycles = series.values, None, None
    if settings.surrogate_kind == CYCLE:
        if not series.is_ecg:
            cycles = cycles_by_crossings(x)
        elif beats := heartbeats_of(series):
            cycles = beats.cycles
        if (count := cycles.count if cycles else 0) < _FEWEST_CYCLES:
            return _too_short(f"shuffling needs {_FEWEST_CYCLES} whole cycles, and it has {count}")
    max_dim = min(settings.max_dim, len(x) // (2 * series.delay))
    theiler = auto_theiler(x) if settings.theiler is None else settings.theiler
    band_points = max(
        _ECG_BAND_POINTS if beats else _MOST_BAND_POINTS, 2 * max_dim * series.delay, 4 * theiler
    )
    loop = x[:band_points] if cycles else x
    loop = loop[matched_ends(loop)]
    if np.ptp(loop) == 0:
        return inconclusive("the window is flat but for its ends")
    radii = choose_radii(x, series.is_ecg)
    plan = _Plan(series, settings, radii, max_dim, theiler, band_points, loop, Iaaft(loop), cycles, beats)
    if len(plan.tested) < max_dim * series.delay + theiler + _FEWEST_POINTS // 4:
        part = "its whole cycles hold" if cycles else "with its ends matched it holds"
        return _too_short(f"{part} only {len(plan.tested)} points")
    return plan


def _with_trial(check: Check, trial: _Trial) -> Check:
    curves, test = dict(check.surrogate_curves), check.test
    if trial.curve is not None:
        curves[trial.kind] = (*curves.get(trial.kind, ()), trial.curve)
    if test is not None and trial.statistic is not None:
        test = replace(test, surrogates=np.append(test.surrogates, trial.statistic))
    example = check.example if trial.example is None else trial.example
    return replace(check, surrogate_curves=curves, test=test, example=example)
