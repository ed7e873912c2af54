"""The selection, its values and its plots."""

import shlex
import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QRectF, Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtWidgets import QApplication

from ece_core.measures import approximate_entropy
from ece_core.series.source import open_series
from ece_core.support.charts import Chart, Line, Points
from ece_core.support.tasks import checkpoint
from ece_core.tables.reading import read_table
from ece_gui.model import analysis as analysis_module
from ece_gui.model import window_work
from ece_gui.plots.chart_view import Pointer
from ece_gui.plots.layers import paint_layers
from tests.gui.words import NN, RR
from tests.series.test_long_records import write_long_ecg


@pytest.fixture
def held_features(monkeypatch):
    """Features wait until the event is set, and can be cancelled meanwhile."""
    release, evaluate = threading.Event(), analysis_module.evaluate
    release.set()

    def held(*arguments):
        assert threading.current_thread() is not threading.main_thread()
        while not release.wait(0.005):
            checkpoint()
        return evaluate(*arguments)

    monkeypatch.setattr(analysis_module, "evaluate", held)
    return release


def test_values_of_an_older_selection_are_neither_shown_nor_added(user, held_features, tmp_path):
    user.open("example:noise", tmp_path / "t.arff")
    held_features.clear()
    for start in (100, 200):
        user.analysis.change(start=start)
        assert user.shown("apen_r20") == "…"
        user.wait(lambda: user.analysis.series)
    assert not user.side.adding.button.isEnabled()
    user.window.table_commands.add()
    held_features.set()
    user.wait()
    assert not (tmp_path / "t.arff").exists()
    user.add("normal")
    expected = approximate_entropy(user.analysis.record.read(0, 200, 1200))
    assert read_table(tmp_path / "t.arff").rows[0].values["apen_r20"] == pytest.approx(expected, abs=1e-12)


def test_long_work_shows_progress_and_can_be_cancelled(user, held_features):
    user.open("example:noise")
    held_features.clear()
    user.analysis.change(start=5)
    progress = user.window.status.progress
    user.wait(lambda: progress.isVisible() and "Computing features" in progress.text.full_text)
    user.click(progress.cancel_button)
    assert user.side.warning.text() == "Cancelled."
    assert not user.side.adding.button.isEnabled()
    held_features.set()
    user.click(user.side.retry_button)
    assert user.side.adding.button.isEnabled()


def test_a_bad_selection_is_explained_and_can_be_mended(user):
    form = user.form
    user.open("example:sinus")
    user.select(dim=0)
    assert "from 1 to 100" in form.problem.text()
    assert form.fields["dim"].text() == "2"
    user.pick(form.series, RR)
    user.select(points=9000)
    assert "past the end" in form.problem.text()
    assert user.window.nonlinear.attractor.view.chart is None
    user.click(form.fit_button)
    assert len(user.analysis.series.values) == len(user.workspace.marks.beats) - 1
    user.select(points=5)
    assert user.shown("d2") == "?"
    assert "too short" in user.side.notes.text.toPlainText()


def test_another_series_stays_on_the_same_stretch_of_time(user):
    user.open("example:sinus")
    user.pick(user.form.series, RR)
    assert user.analysis.series.span[1] < 3
    assert "lengthen to 300" in user.form.fit_button.text()
    user.pick(user.form.series, "Signal")
    assert (user.analysis.series.start, len(user.analysis.series.values)) == (0, 1000)

    user.analysis.tick(["ctm"])
    user.select(start=36_000, points=21_600)
    for kind in (NN, "R amplitude", "Signal", RR):
        user.pick(user.form.series, kind)
        assert user.analysis.series.span == pytest.approx((100, 160), abs=0 if kind == "Signal" else 1.1)
    assert user.side.list.items["lwm"].isHidden()
    user.side.list.items["hrv_time"].setCheckState(0, Qt.CheckState.Checked)
    user.wait()
    assert user.analysis.outcomes["hrv_time"].values


def test_an_overruled_verdict_warns_and_is_recorded(user, tmp_path):
    user.open("example:henon", tmp_path / "t.arff")
    user.menu("Check determinism…")
    dialog = user.window.nonlinear.determinism
    assert dialog.verdict.value == "deterministic"
    layers = len(dialog.views[2].chart.layers)
    dialog.overlays["noise"].setChecked(True)
    user.wait()
    assert len(dialog.views[2].chart.layers) > layers
    dialog.handles[0].region.setRegion(np.log10([0.02, 0.2]))
    user.wait()
    assert dialog.check.settings.stretch == (0.02, 0.2)
    user.pick(dialog.verdict, "inconclusive")
    assert dialog.accept_button.text() == "Overrule"
    user.click(dialog.accept_button)
    assert "inconclusive" in user.side.warning.text()
    user.add("normal")
    entry = read_table(tmp_path / "t.arff").rows[0].provenance["determinism"]
    assert (entry["verdict"], entry["proposed"], entry["decision"]) == (
        "inconclusive",
        "deterministic",
        "overruled",
    )
    user.menu("Summarise the verdicts")
    assert "inconclusive" in user.dialog().text.toPlainText()
    user.menu("Next window")
    assert user.side.verdict.full_text == "not checked"


def test_the_check_follows_the_selection_and_shows_results_as_they_come(user):
    user.open("example:noise")
    user.menu("Check determinism…")
    dialog = user.window.nonlinear.determinism
    user.analysis.change(start=3000)
    assert dialog.check is None
    assert not dialog.accept_button.isEnabled()
    seen, take = [], dialog._take
    dialog._take = lambda check: (seen.append(check.verdict), take(check))
    user.wait()
    assert dialog.check.series.start == 3000
    assert seen[0] is None
    assert seen[-1].name != "deterministic"
    user.type(dialog.form.fields["surrogates"], "many")
    assert "many" in dialog.sentence.text()


def test_a_suggestion_applies_with_one_click(user):
    user.open("example:lorenz")
    user.select(points=3000)
    view = user.window.nonlinear.embedding
    user.window.nonlinear.views.setCurrentWidget(view)
    user.wait()
    for index, each in enumerate(list(view.suggestions)):
        if each.value is not None:
            value = view.suggestions[index].value
            user.click(view.list.cellWidget(index, 1))
            series, settings = user.analysis.series, user.analysis.check_settings
            assert {"delay": series.delay, "dim": series.dim, "theiler": settings.theiler}[each.sets] == value
    assert user.analysis.series.dim > 2
    assert user.analysis.parameters["d2"]["theiler"] == user.analysis.check_settings.theiler


def test_pointing_at_the_attractor_marks_its_moment_and_dragging_turns_it(user):
    user.open("example:henon")
    user.select(start=50)
    x, plots = user.analysis.series.values, user.window.nonlinear
    plots.attractor.view.pointed.emit(Pointer(x[123], x[124], 0.01, 0.01))
    assert user.window.viewer.strip.moment == 173
    plots.views.setCurrentWidget(plots.attractor_3d)
    user.wait()
    before = plots.attractor_3d.view.chart.layers[0].x
    user.drag(QPoint(200, 60), QPoint(280, 70), plots.attractor_3d.view.plot.viewport())
    assert not np.allclose(plots.attractor_3d.view.chart.layers[0].x, before)


def test_each_fitted_feature_shows_its_plot_and_d2_takes_a_dragged_stretch(user):
    user.open("example:sinus")
    user.pick(user.form.series, NN)
    user.select(points=1000)
    evidence, features = user.window.nonlinear.evidence, user.side.list
    for feature_id in (
        "hurst",
        "rd",
        "mf_area",
        "dfa",
        "lyapunov",
        "higuchi",
        "mse",
        "hrv_freq",
        "rqa",
        "d2",
    ):
        features.itemClicked.emit(features.items[feature_id], 1)
        user.wait()
        assert evidence.isVisible()
        assert evidence.charts.views[0].chart, feature_id
        assert not evidence.grab().isNull()
    before = user.analysis.outcomes["d2"].values["d2"]
    evidence.handle.region.setRegion(np.log10([0.04, 0.12]))
    user.wait()
    assert user.analysis.parameters["d2"] == {"r_from": 0.04, "r_to": 0.12}
    assert user.analysis.outcomes["d2"].values["d2"] < before


def test_beat_fit_steps_from_beat_to_beat(user):
    user.open("example:sinus")
    view = user.window.nonlinear.beat_fit
    user.window.nonlinear.views.setCurrentWidget(view)
    user.wait()
    first = view.charts.views[0].chart
    user.click(view.next)
    assert view.charts.views[0].chart.title != first.title
    assert user.window.viewer.strip.moment == user.workspace.marks.beats.times[1]
    assert view.readings.rowCount() >= 15


def test_a_found_episode_becomes_the_selection_and_exports(user, tmp_path):
    user.open("example:vf-onset")
    user.menu("Find ventricular arrhythmia")
    view = user.window.day.rhythm
    assert [name for name, _ in user.window.viewer.strip.bands] == ["Rhythm", "Found"]
    strip = user.window.viewer.strip
    assert {"PE", "RD"} <= {lane.name for lane in strip.lanes}
    assert all(strip.body.contains(lane.area.center()) for lane in strip.lanes[:4])
    index, episode = next(
        (i, each) for i, each in enumerate(view.result.episodes) if each.rhythm.startswith("V")
    )
    assert episode.start == pytest.approx(900, abs=6)
    view.list.setCurrentCell(index, 0)
    user.wait()
    assert user.analysis.series.times[[0, -1]] == pytest.approx([episode.start, episode.end], abs=0.01)
    for name, export in (("found.csv", view.export_table), ("found.rhy", view.export_annotations)):
        user.will_save_as(tmp_path / name)
        export()
        user.wait()
        assert episode.rhythm.encode() in (tmp_path / name).read_bytes()
    user.open("example:sinus")
    assert view.result is None
    assert not {"PE", "RD"} & {lane.name for lane in strip.lanes}


def test_a_trend_leads_back_to_its_windows(user):
    user.open("example:af")
    view = user.go_to("Day").trend
    user.pick(view.windows, "windows like the selection")
    user.type(view.step, "60s")
    user.pick(view.value, "Permutation entropy")
    user.click(view.in_strip)
    assert len(view.trend.times) == 20
    assert user.window.viewer.strip.lanes[-1].name == "PE"
    view.view.picked.emit(Pointer(301, 0, 1, 1))
    user.wait()
    assert user.analysis.series.times[0] == 300
    assert user.analysis.outcomes["pe"].values["pe"] == view.trend.values["pe"][5]
    user.select(points=500)
    assert view.trend.source.selection.points == 500


def test_a_series_that_is_still_opening_takes_nothing_from_the_one_before(user):
    user.open("example:sinus")
    user.select(start="100s", points=2000)
    user.analysis.change(series="rr")
    assert user.workspace.recipe().selection.series == "rr"
    assert "lwm" not in user.workspace.recipe().features
    user.analysis.change(series="nn")
    user.analysis.change(dim=3)
    user.wait()
    assert (user.analysis.series.kind, user.analysis.series.dim) == ("nn", 3)
    assert 100 <= user.analysis.series.times[0] < 101.5


def test_a_window_of_intervals_stays_where_it_is_when_they_are_counted_anew(user):
    user.open("example:sinus")
    user.analysis.change(series="nn")
    user.select(start=200, points=100)
    times = user.analysis.series.times.tolist()
    for change in ({"cleaning": "light"}, {"cleaning": "none"}, {"exclude": "10s-20s"}):
        user.analysis.change(**change)
        user.wait()
        assert user.analysis.series.times.tolist() == times
    assert user.analysis.selection.start < 195


def test_a_cancelled_series_can_be_read_again(user, monkeypatch):
    def never(*_):
        while True:
            checkpoint()

    user.open("example:noise")
    with monkeypatch.context() as slow:
        slow.setattr(window_work, "open_series", never)
        user.analysis.change(start=7, dim=3)
        user.workspace.jobs.cancel("window")
        user.wait()
    user.click(user.side.retry_button)
    assert user.analysis.series.start == 7


def test_no_row_is_added_past_a_refused_entry(user, tmp_path):
    user.open("example:noise", tmp_path / "t.arff")
    features = user.side
    for add in (lambda: user.press("Ctrl+Return"), lambda: user.click(features.adding.button)):
        field = features.form.fields["start"]
        field.setFocus()
        user.qtbot.keyClicks(field, "5oo")
        add()
        assert "5oo" in features.form.problem.text()
        assert not (tmp_path / "t.arff").exists()
    user.type(field, "0")
    assert not features.form.problem.isVisible()


def test_a_hand_fitted_stretch_is_copied_but_stays_with_its_window(user, ece, tmp_path):
    user.open("example:henon", tmp_path / "t.arff")
    user.menu("Check determinism…")
    dialog = user.window.nonlinear.determinism
    dialog.handles[0].region.setRegion(np.log10([0.02, 0.2]))
    user.wait()
    user.click(dialog.accept_button)
    user.add("normal")
    user.menu("Copy as command")
    assert "not your decision" in user.heard[-1]
    assert ece(*shlex.split(QApplication.clipboard().text())[1:-1], tmp_path / "copy.arff").status == 0
    ours, theirs = (read_table(tmp_path / name).rows[0] for name in ("t.arff", "copy.arff"))
    assert ours.provenance["determinism"] == theirs.provenance["determinism"] | {"decision": "confirmed"}
    user.window.table_commands.return_to_row(0)
    user.wait()
    assert user.analysis.check_settings.stretch is None


@pytest.mark.parametrize(
    "layer", [Line("line", [0, 9], [1, 1], "ink"), Points("dots", [4] * 500, [1] * 500, "ink")]
)
def test_lines_and_dots_keep_their_weight_on_a_dense_screen(user, layer):
    def ink(density):
        """In pixels of the layout."""
        image = QImage(40 * density, 40 * density, QImage.Format.Format_RGBA8888)
        image.setDevicePixelRatio(density)
        image.fill(0)
        with QPainter(image) as painter:
            painter.scale(4, 4)
            paint_layers(painter, Chart("", "", "", (layer,)), QRectF(0, 0, 10, 10))
        return np.array(image.constBits())[3::4].sum() / 255 / density**2

    assert ink(2) == pytest.approx(ink(1), rel=0.25)
    assert ink(1) > 5


def test_late_in_a_long_ecg_the_values_come_before_the_whole_series(user, ece, monkeypatch, tmp_path):
    record, may_open = write_long_ecg(tmp_path, hours=2), threading.Event()

    def held_back(*arguments):
        while not may_open.wait(0.01):
            checkpoint()
        return open_series(*arguments)

    user.open(record, tmp_path / "t.arff")
    user.select(start="100min", points="200s")
    for module in (analysis_module, window_work):
        monkeypatch.setattr(module, "open_series", held_back)
    user.analysis.change(series="nn")
    user.wait(lambda: user.analysis.is_complete)
    assert user.analysis.source is None
    assert user.form.fields["start"].text() == "6000s"
    assert user.analysis.series.span == (6000, 6200)
    user.side.adding.button.click()
    may_open.set()
    user.wait()
    window = ("--series", "nn", "--start", "100min", "--points", "200s", "--label", "normal")
    ece("extract", record, *window, "-o", tmp_path / "u.arff")
    (added,), (extracted,) = (read_table(tmp_path / name).rows for name in ("t.arff", "u.arff"))
    assert added.provenance["start"] == extracted.provenance["start"] > 4000
    assert added.values == extracted.values
