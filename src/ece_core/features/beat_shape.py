"""The shape of a window's beats, and their QT interval."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ece_core.beats.lwm import REVISION
from ece_core.beats.lwm.boundaries import find_boundaries, interval_leads
from ece_core.beats.lwm.fit import BEATS_A_BLOCK, NO_P, NO_T, NO_T_END, fit_beats
from ece_core.beats.lwm.intervals import QTC_COLUMNS, corrected_qt
from ece_core.beats.lwm.model import P_COLUMNS, PARAMETERS
from ece_core.beats.lwm.segments import FAILURES
from ece_core.beats.lwm.view import view_beat, view_boundaries
from ece_core.beats.lwm.windows import WindowBeats, window_beats
from ece_core.features.declaration import Column, Outcome, feature
from ece_core.records.model import Beats, Record
from ece_core.series.model import Series
from ece_core.series.presets import ECG
from ece_core.series.selection import SIGNAL
from ece_core.support.arrays import Floats
from ece_core.support.charts import Chart, Points
from ece_core.support.errors import EceError, Undefined
from ece_core.support.phrases import counted
from ece_core.support.tasks import parallel_map

_POOR_R2 = 0.8
_CONDUCTED = tuple("NLRB")
_WITHOUT_QT = ("noise", "excluded", "paced", "ventricular")  # states of the survey
_LONGEST_RR_MS = 2500
_WIDE_QRS_MS = 130
_BAZETT_RATES = (45, 100)  # a minute


@feature(
    id="lwm",
    name="LWM beat model",
    meaning="The location, width and magnitude of the P, Q, R, S and T waves as seven Gaussians, "
    "each the median over the window's beats.",
    source="Zhu, He & Gao",
    columns=tuple(Column(name, label, unit) for name, (label, unit) in PARAMETERS.items()),
    least_points=100,
    series=(SIGNAL,),
    needs_ecg=True,
    from_papers=True,
    revision=REVISION,
)
def lwm(series: Series) -> Outcome:
    window, lead = _beats_of(series)
    rows = window.measured((lead,), _shapes)
    failures = [FAILURES[int(code)] for code in rows[:, -1].tolist() if code]
    fitted = np.flatnonzero(rows[:, -1] == 0)
    if not len(fitted):
        raise Undefined(f"No beat can be fitted, since {Counter(failures).most_common(1)[0][0]}.")

    table = rows[fitted, :-1]
    *medians, (r2, _) = _medians(table)
    values, reasons = {}, {}
    for name, (median, known) in zip(PARAMETERS, medians, strict=True):
        if 2 * known >= len(table):
            values[name] = round(median, 7)
        else:
            why = NO_P if name in P_COLUMNS else NO_T
            reasons[name] = f"In {len(table) - known} of {len(table)} beats {why}."
    return Outcome(
        values,
        reasons,
        note=_note(series, len(failures), len(rows), r2),
        detail=f"{_counted_beats(window, len(fitted))}, R² {r2:.3f}",
        charts=lambda: _charts_of(
            window, lead, series.selection.lead is not None, int(fitted[_most_typical(table[:, :-1], values)])
        ),
    )


@feature(
    id="qtc",
    name="QT and QTc",
    meaning="The time from the onset of the QRS to the end of T, as measured and corrected for rate. "
    "Each is the median over the window's normal beats that follow a normal one.",
    source="Bazett 1920; Fridericia 1920",
    columns=(
        Column("qtc_qt_ms", "QT", "ms"),
        Column("qtc_rr_ms", "RR before those beats", "ms"),
        *(Column(name, label, unit) for name, (label, unit) in QTC_COLUMNS.items()),
    ),
    least_points=100,
    series=(SIGNAL,),
    needs_ecg=True,
)
def qtc(series: Series) -> Outcome:
    window, lead = _beats_of(series)
    beats, own = window.beats, slice(window.start, window.stop)
    times, rr = beats.times[own], np.diff(beats.times, prepend=np.nan)[own] * 1000
    is_normal = np.isin(beats.labels, _CONDUCTED) | ((beats.labels == "Q") & (beats.origin == "detected"))
    follows_normal = np.r_[False, is_normal[:-1] & (True if beats.gaps is None else ~beats.gaps)]
    is_eligible = (is_normal & follows_normal)[own] & (rr <= _LONGEST_RR_MS)
    for finding in series.findings:
        if finding.state in _WITHOUT_QT:
            is_eligible &= (times < finding.start) | (times >= finding.end)
    if not is_eligible.any():
        raise Undefined(
            "No normal beat follows a normal one here, outside noise, pacing and ventricular runs."
        )
    leads = interval_leads(window.record, lead, series.selection.lead is not None)
    onset, end, t_end = window.measured(leads, _boundaries).T
    used = is_eligible & np.isfinite(t_end)
    if 2 * used.sum() < is_eligible.sum():
        unclear = is_eligible.sum() - used.sum()
        raise Undefined(f"In {unclear} of {is_eligible.sum()} beats {NO_T_END}; try another lead.")
    qt = (t_end - onset)[used]
    by_beat = {"qtc_qt_ms": qt, "qtc_rr_ms": rr[used], **corrected_qt(qt, rr[used])}
    values = {name: round(float(np.median(column)), 3) for name, column in by_beat.items()}
    return Outcome(
        values,
        note=_qtc_note(float(np.median((end - onset)[used])), 60_000 / values["qtc_rr_ms"]),
        detail=_counted_beats(window, len(qt)),
        charts=lambda: _qt_charts(
            window, leads, int(np.flatnonzero(used)[np.abs(qt - np.median(qt)).argmin()]), by_beat
        ),
    )


def _beats_of(series: Series) -> tuple[WindowBeats, int]:
    """The beats around a window of an ECG, and its lead."""
    lead, survey = series.lead, series.survey
    assert lead is not None and series.fs is not None and survey is not None  # an ECG has them
    start, stop = float(series.times[0]) - 0.5 / series.fs, float(series.times[-1]) + 0.5 / series.fs
    try:
        window = window_beats(series.record, survey.beats, max(start, 0), stop)
    except EceError as error:
        raise Undefined(str(error)) from error
    if window.start == window.stop:
        raise Undefined("The window holds no beat.")
    return window, lead


def _shapes(record: Record, leads: tuple[int, ...], beats: Beats, start: int, stop: int) -> Floats:
    """Each beat's `PARAMETERS`, its R², and its place in `FAILURES`."""
    fits = fit_beats(record, leads[0], beats, start, stop, intervals=False)
    failures = [FAILURES.index(failure) for failure in fits.failures]
    return np.column_stack([*(fits.values[name] for name in (*PARAMETERS, "r2")), failures])


def _boundaries(record: Record, leads: tuple[int, ...], beats: Beats, start: int, stop: int) -> Floats:
    parts = parallel_map(
        lambda low: find_boundaries(record, leads, beats, low, min(low + BEATS_A_BLOCK, stop)),
        range(start, stop, BEATS_A_BLOCK),
    )
    return np.concatenate(parts, axis=1).T


def _medians(table: Floats) -> list[tuple[float, int]]:
    """Each column's median and count, without NaN. For a few rows `np.nanmedian` takes ten times as long."""
    ordered, counts = np.sort(table, axis=0), np.isfinite(table).sum(axis=0)
    columns = np.arange(table.shape[1])
    medians = (ordered[(counts - 1) // 2, columns] + ordered[counts // 2, columns]) / 2
    return list(zip(medians.tolist(), counts.tolist(), strict=True))


def _counted_beats(window: WindowBeats, count: int) -> str:
    return counted(count, "detected beat" if window.beats.origin == "detected" else "beat")


def _charts_of(window: WindowBeats, lead: int, lead_alone: bool, index: int) -> tuple[Chart, ...]:
    """The fit of one of the window's beats, and its residual."""
    charts = view_beat(window.record, lead, window.beats, window.start + index, lead_alone).charts
    time = window.beats.times[window.start + index]
    return (*(replace(fit, title=f"Beat at {time:.2f} s: {fit.title}") for fit in charts[:1]), *charts[1:])


def _qt_charts(
    window: WindowBeats, leads: tuple[int, ...], index: int, by_beat: dict[str, Floats]
) -> tuple[Chart, ...]:
    points = Points("Beats", by_beat["qtc_rr_ms"], by_beat["qtc_qt_ms"], 0)
    beat = view_boundaries(window.record, leads, window.beats, window.start + index)
    return beat, Chart("QT against RR", "RR before the beat (ms)", "QT (ms)", (points,))


def _qtc_note(qrs_ms: float, rate: float) -> str:
    notes = []
    if qrs_ms >= _WIDE_QRS_MS:
        notes.append(f"The QRS is wide ({qrs_ms:.0f} ms), which lengthens QT; compare with like beats only.")
    if not _BAZETT_RATES[0] <= rate <= _BAZETT_RATES[1]:
        notes.append(f"At {rate:.0f} beats a minute Bazett's correction is far off; prefer Fridericia's.")
    return " ".join(notes)


def _most_typical(table: Floats, medians: dict[str, float]) -> int:
    """The row nearest the medians, each column counted in its own mean distance from them."""
    known = [name in medians for name in PARAMETERS]
    distances = np.abs(table[:, known] - list(medians.values()))
    distances /= np.maximum(np.nanmean(distances, axis=0), np.finfo(float).tiny)
    return int(np.nan_to_num(distances, nan=len(table)).sum(axis=1).argmin())


def _note(series: Series, failed: int, count: int, r2: float) -> str:
    notes = []
    if failed:
        notes.append(f"{failed} of {count} beats could not be fitted.")
    if r2 < _POOR_R2:
        notes.append(f"The model fits these beats poorly (median R² {r2:.2f}).")
    if (series.selection.baseline_filter and series.selection.preset != ECG) or series.selection.mains_filter:
        notes.append(
            "The filters do not apply: the model denoises each beat and removes its baseline itself."
        )
    return " ".join(notes)
