"""Draw the manual's plots from synthetic records: all of them, or those of the named features and pages.

python docs/make_pictures.py [NAME...]
"""

import sys
from collections.abc import Sequence
from contextlib import chdir
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import ece_core
from ece_core.cli.main import main as ece
from ece_core.features.catalogue import FEATURES, resolve_parameters
from ece_core.features.evaluate import evaluate
from ece_core.features.geometry import sfi_grid
from ece_core.records.model import Hints
from ece_core.records.opening import array_record, open_record
from ece_core.report.figures import draw_chart, paper_style
from ece_core.rhythm.analysis import analyse_rhythm
from ece_core.series.model import Series
from ece_core.series.portrait import attractor_chart
from ece_core.series.selection import Selection
from ece_core.series.source import select
from ece_core.series.tachogram import tachogram_chart
from ece_core.support.charts import PALETTE, Chart, Line, Span
from ece_core.survey.charts import day_charts
from ece_core.survey.findings import survey_of
from ece_core.survey.summary import Summary

FOLDER = Path(__file__).resolve().parents[1] / "resources" / "screenshots"
_SINUS = "sinus", Selection(series="nn", points="all")
_ECTOPIC = "ectopic", Selection(series="nn", points="all")
_ECG = "sinus", Selection(points="10s")
_HENON = "henon", Selection(points=3000)
# The entries name the example wherever it is not _SINUS.
_WINDOWS = {
    **dict.fromkeys(("d2", "lyapunov", "wolf"), _HENON),
    **dict.fromkeys(("lwm", "qtc", "rd", "mf_area"), _ECG),
    **dict.fromkeys(("turbulence", "quality"), _ECTOPIC),
    "rqa": ("lorenz", Selection(points=400, dim=3, delay=3)),
}


def window(example: str, selection: Selection) -> Series:
    return select(open_record(f"example:{example}"), selection)


def day_of_intervals(beats: int = 100_000) -> Series:
    """1/f noise with a rhythm of breathing."""
    phases = np.random.default_rng(0).random(beats // 2 + 1)
    drift = np.fft.irfft(np.exp(2j * np.pi * phases) / np.sqrt(1 + np.arange(len(phases))))
    intervals = 0.85 + 0.08 * drift / drift.std() + 0.02 * np.sin(1.4 * np.arange(beats))
    return select(array_record(intervals, Hints("rr", units="s")), Selection(series="rr", points="all"))


def plot(feature_id: str) -> Chart:
    series = day_of_intervals() if feature_id == "hrv_day" else window(*_WINDOWS.get(feature_id, _SINUS))
    if feature_id == "quality":
        return tachogram_chart(series)
    feature = FEATURES[feature_id]
    return evaluate(feature, series, resolve_parameters(feature, {}, None)).charts()[0]


def save(name: str, charts: Sequence[Chart], rows: int, size: tuple[float, float]) -> None:
    with paper_style():
        figure = Figure(figsize=size, layout="constrained")
        grid = figure.subplots(rows, len(charts) // rows, squeeze=False)
        for axes, chart in zip(grid.flat, charts, strict=True):
            draw_chart(axes, chart)
        write(name, figure)


def write(name: str, figure: Figure) -> None:
    figure.savefig(drawn := BytesIO(), dpi=90)
    path = FOLDER / f"{name}.png"
    path.parent.mkdir(exist_ok=True)
    Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def attractors() -> list[Chart]:
    intervals = window("sinus", Selection(series="rr"))
    charts = {
        "RR by density, with SFI's grid": attractor_chart(intervals, overlay=(sfi_grid(intervals),)),
        "RR by time": attractor_chart(intervals, "time"),
        "RR by beat class": attractor_chart(window("ectopic", Selection(series="rr")), "class"),
        "ECG by beat class": attractor_chart(window("ectopic", Selection(points="40s", delay=4)), "class"),
    }
    return [replace(chart, title=title) for title, chart in charts.items()]


def hrv_plots() -> list[Chart]:
    return [tachogram_chart(window(*_ECTOPIC)), plot("hrv_peaks")]


def survey_day() -> Sequence[Chart]:
    """A day of intervals with a night, three episodes of AF and a gap."""
    random, beats = np.random.default_rng(0), np.arange(100_000)
    night = np.exp(-(((beats - 62_000) / 15_000) ** 4))
    drift = np.convolve(random.normal(size=len(beats)), np.exp(-np.arange(600) / 90), "same")
    rr = np.exp(-0.28 + 0.3 * night + 0.009 * drift + (0.015 + 0.025 * night) * np.sin(1.5 * beats))
    for first, stop in ((14_000, 25_000), (41_000, 43_000), (88_000, 92_000)):
        rr[first:stop] *= random.lognormal(-0.3, 0.2, stop - first)
    rr[33_000] = 900
    record = array_record(rr.round(3), Hints("rr", units="s"))
    record.clock_start = 10.5 * 3600
    return day_charts(Summary(survey_of(record)))


def beats() -> None:
    """The S and the V beat that lie nearest to each other."""
    found = ece_core.find_beats("example:ectopic", detect=True)
    s, v = (found.time[found.label == label].to_numpy() for label in "SV")
    apart = np.abs(s[:, None] - v)
    middle = (s[:, None] + v).flat[np.where(apart > 2.5, apart, np.inf).argmin()] / 2
    start, stop = middle - 5, middle + 5
    ecg = ece_core.read_series("example:ectopic").loc[start:stop]
    nn = ece_core.read_series("example:ectopic", series="nn", detect=True)
    shown = found[found.time.between(start, stop)]
    with paper_style():
        figure = Figure(figsize=(9, 2.4), layout="constrained")
        axes = figure.subplots()
        draw_chart(axes, Chart("", "Time (s)", "mV", (Line("_ECG", ecg.index, ecg),)))
        for beat in shown.itertuples():
            axes.text(beat.time, 1.02, beat.label, ha="center", size=11, transform=axes.get_xaxis_transform())
            if np.abs(nn.index - beat.time).min() > 0.01:
                removed = axes.axvspan(beat.time - beat.rr_ms / 1000, beat.time, color="0.9", zorder=0)
        axes.legend([removed], ["removed from nn"], loc="upper left", bbox_to_anchor=(1, 1))
        write("beats", figure)


def rhythm(start: float = 890, stop: float = 945) -> list[Chart]:
    ecg = ece_core.read_series("example:vf-onset").loc[start:stop]
    spans = [
        Span(each.rhythm, max(each.start, start), min(each.end, stop), {"VT": 4, "VF": 1}.get(each.rhythm, 3))
        for each in analyse_rhythm(open_record("example:vf-onset")).episodes
        if each.rhythm != "SR" and each.start < stop
    ]
    return [Chart("", "Time (s)", "mV", (*spans, Line("_ECG", ecg.index, ecg, 0)))]


def windows() -> list[Chart]:
    rr = ece_core.read_series("example:sinus", series="rr")
    spans = [Span(f"row {row + 1}", 2 + 6 * row, 6 + 6 * row, row + 1) for row in range(3)]
    ticks = tuple((minute, str(minute)) for minute in range(0, 21, 2))
    title = "--start 2min   --points 4min   --step 6min"
    return [Chart(title, "Time (min)", "RR (s)", (*spans, Line("_RR", rr.index / 60, rr)), x_ticks=ticks)]


def folds() -> None:
    """A sketch of one fold: a column for each subject, and a dot for each of its rows."""
    row, subject = np.indices((5, 8)).reshape(2, -1)
    at_random = np.random.default_rng(4).permutation(len(row)) < 10
    with paper_style():
        figure = Figure(figsize=(8, 2), layout="constrained")
        for axes, (title, tested) in zip(
            figure.subplots(1, 2), (("By subject", subject >= 6), ("By row", at_random)), strict=True
        ):
            axes.scatter(subject[~tested], row[~tested], 90, "0.75", label="trained on")
            axes.scatter(subject[tested], row[tested], 90, PALETTE[1], label="tested")
            axes.set(title=title, xlabel="Subject", ylabel="Its rows", yticks=[], ylim=(-0.8, 4.8))
            axes.set_xticks(range(8), list("ABCDEFGH"))
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        write("folds", figure)


def comparison() -> None:
    """The figure that compare.md's commands draw, at a size for the screen."""
    with TemporaryDirectory() as folder, chdir(folder):
        ece(["run", "example:cohort", "--jobs", "1"])
        table = "example-study/results/features.csv"
        ece(["compare", table, "--features", "hrv_rmssd_ms,hrv_rate_bpm", "-o", "plots.png"])
        picture = Image.open("plots.png").convert("RGB")
    picture.thumbnail((520, 520), Image.Resampling.LANCZOS)
    picture.save(FOLDER / "comparison.png", optimize=True)


def main(names: Sequence[str]) -> None:
    pages = {
        "attractors": lambda: save("attractors", attractors(), 2, (9, 6)),
        "hrv-plots": lambda: save("hrv-plots", hrv_plots(), 2, (9, 5)),
        "survey-day": lambda: save("survey-day", charts := survey_day(), len(charts), (9, 2 * len(charts))),
        "beats": beats,
        "rhythm": lambda: save("rhythm", rhythm(), 1, (9, 2.4)),
        "windows": lambda: save("windows", windows(), 1, (9, 2.4)),
        "folds": folds,
        "comparison": comparison,
    }
    for name in names or [*FEATURES, *pages]:
        if name in pages:
            pages[name]()
        else:
            chart = plot(name)
            save(
                f"features/{name}",
                [chart],
                1,
                (3.7 if name == "rqa" else 6.4, 3.4 if chart.equal_axes else 3),
            )


if __name__ == "__main__":
    main(sys.argv[1:])
