"""Find ventricular arrhythmia in one lead of a record, and name its kind."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ece_core.beats.blocks import DetectedBeats, detect_beats
from ece_core.beats.detect.leads import LOWEST_RATE
from ece_core.beats.detect.pace import slowing_of
from ece_core.records.lookup import find_lead
from ece_core.records.model import Episode, Record
from ece_core.rhythm import kinds
from ece_core.rhythm.context import Description, describe_lead
from ece_core.rhythm.episodes import to_episodes
from ece_core.rhythm.logistic import Logistic, load_logistic
from ece_core.rhythm.published import Curves, Thresholds, TimeCurve, measure_curves, run_cascade
from ece_core.rhythm.short_runs import short_runs_of
from ece_core.rhythm.trace import SHORTEST_LEAD_S, Trace, read_trace
from ece_core.rhythm.trained import load_model, score_seconds, ventricular_seconds
from ece_core.support.arrays import Floats
from ece_core.support.blas import one_blas_thread
from ece_core.support.charts import Chart, Guide, Line
from ece_core.support.errors import EceError, unknown_choice
from ece_core.support.tasks import muted_progress

METHODS = ("trained", "published")
CAUTION = "For research only, not for diagnosis or monitoring."
_FULL_DETAIL_RATE = 100
_SHORTEST_ONSET_S = 18  # one window of PE, and 10 s for its slope


@dataclass(frozen=True, eq=False)
class RhythmAnalysis:
    record: Record
    lead: int
    method: str
    thresholds: Thresholds
    episodes: tuple[Episode, ...]  # in order, covering the lead; `episodes.MEANINGS` explains their names
    curves: Curves  # NaN where unreadable
    probability: TimeCurve | None  # of a ventricular rhythm, before smoothing; the trained method's alone
    notes: tuple[str, ...]  # what a reader of the episodes must know

    @property
    def charts(self) -> tuple[Chart, ...]:
        """PE, its slope, RD and, for the trained method, its probability, on the record's time axis."""
        cuts = self.thresholds
        charts = (
            _chart("Permutation entropy", "PE", self.curves.entropy, 0),
            _chart("Slope of PE", "Slope (1/s)", self.curves.slope, 1, ("onset", cuts.pe_slope)),
            _chart(
                "Regularization dimension",
                "RD",
                self.curves.dimension,
                2,
                ("SR above", cuts.rd_sinus),
                ("VFL below", cuts.rd_flutter),
            ),
        )
        if self.probability is None:
            return charts
        title = "Probability of a ventricular rhythm"
        return (*charts, _chart(title, "Probability", self.probability, 3, ("ventricular above", 0.5)))


def _chart(title: str, y_label: str, curve: TimeCurve, tone: int, *cuts: tuple[str, float]) -> Chart:
    guides = (Guide(f"{name} {position:g}", "y", position) for name, position in cuts)
    return Chart(title, "Time (s)", y_label, (Line(title, curve.times, curve.values, tone), *guides))


def trained_episodes(
    trace: Trace,
    description: Description,
    scores: Floats,
    beats: DetectedBeats,
    kind_model: Logistic | None = None,
    run_model: Logistic | None = None,
) -> tuple[Episode, ...]:
    """Sustained episodes from the score of each second, and short runs from the beats."""
    is_ventricular = ventricular_seconds(scores[None], description.readable[None])
    inputs = kinds.kind_inputs(description, beats, is_ventricular)
    rhythms = kinds.name_seconds(kind_model or load_logistic(kinds.MODEL_PATH), inputs, is_ventricular)
    return to_episodes(rhythms, trace, short_runs_of(beats, run_model))


@one_blas_thread
def analyse_rhythm(
    record: Record,
    lead: str | int | None = None,
    method: str = "trained",
    thresholds: Thresholds = Thresholds(),  # noqa: B008 (frozen)
) -> RhythmAnalysis:
    """Divide a lead into episodes. `thresholds` steer the published method, and are only drawn otherwise."""
    if method not in METHODS:
        raise unknown_choice("method", method, METHODS)
    index = find_lead(record, lead)
    chosen = record.leads[index]
    what = f"Lead {chosen.name} of {record.title}"
    if chosen.fs is None or not chosen.is_ecg:
        ecgs = ", ".join(item.name for item in record.leads if item.is_ecg and item.fs)
        raise EceError(f"{what} is not an ECG, so it has no rhythm{f'; choose from {ecgs}' if ecgs else ''}.")
    if chosen.fs < LOWEST_RATE:
        raise EceError(
            f"{what} is sampled at {chosen.fs:g} Hz, and a rhythm needs {LOWEST_RATE:g} Hz or more."
        )
    if (seconds := chosen.length / chosen.fs) < SHORTEST_LEAD_S:
        raise EceError(f"{what} lasts {seconds:.3g} s, and a rhythm needs {SHORTEST_LEAD_S} s or more.")

    trace = read_trace(partial(record.read, index), chosen.length, chosen.fs)
    curves = measure_curves(trace)
    notes = []
    if slowing_of(record, (index,)) > 1:
        notes.append(
            "This looks like a small animal's ECG. Both methods are made for humans, and mean nothing here."
        )
    if method == "published":
        episodes, probability = to_episodes(run_cascade(trace, curves, thresholds), trace), None
        if seconds < _SHORTEST_ONSET_S:
            notes.append(f"The published method can find no onset in less than {_SHORTEST_ONSET_S} s.")
    else:
        model, description = load_model(), describe_lead(trace)
        scores = score_seconds(model, trace, description)
        with muted_progress():
            beats = detect_beats(record, index)
        episodes = trained_episodes(trace, description, scores, beats)
        probability = TimeCurve(trace.middles, 1 / (1 + np.exp(-scores))).where_readable(trace, 1)
        if chosen.fs < _FULL_DETAIL_RATE:
            notes.append(f"At {chosen.fs:g} Hz, beats lose detail that the model relies on.")
    return RhythmAnalysis(
        record, index, method, thresholds, episodes, curves.where_readable(trace), probability, tuple(notes)
    )
