"""The main window, and the pages Nonlinear, HRV and Day."""

import csv
import io
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QInputDialog, QWidget

from ece_core.extraction.provenance.revisions import is_outdated
from ece_core.survey.marks import read_marks
from ece_core.tables.reading import read_table
from ece_gui.dialogs.manual import Manual, anchor_of, manual_folder
from ece_gui.formatting import Clock, length_text
from ece_gui.panels.feature_list import BAND, PINNED
from ece_gui.plots.chart_view import Pointer
from tests.gui.files import write_example, write_intervals
from tests.gui.words import RR

SHIFT = Qt.KeyboardModifier.ShiftModifier


def first_row(ece, *arguments):
    return next(csv.DictReader(io.StringIO(ece("extract", *arguments, "-o", "-").out)))


def switch(menu, text):
    menu.aboutToShow.emit()
    next(item for item in menu.actions() if item.text().startswith(text)).trigger()


def test_every_page_fits_960_by_500_and_the_attractor_is_the_largest(user):
    window = user.window
    user.open("example:af", "example:sinus")
    attractor = window.nonlinear.attractor.view
    assert min(attractor.plot.width(), attractor.plot.height()) > 380
    for size in ((960, 500), (1366, 768)):
        window.resize(*size)
        for title in ("HRV", "Day", "Cohort", "Nonlinear"):
            user.go_to(title)
            assert window.size().toTuple() == size
            assert window.rect().contains(window.statusBar().geometry())
        areas = [part.width() * part.height() for part in (attractor, window.viewer.strip, user.side.list)]
        assert areas[0] == max(areas)
        assert user.side.rect().contains(user.side.adding.geometry())


def test_every_page_explains_a_record_that_it_cannot_use(user, tmp_path):
    (tmp_path / "empty.txt").touch()
    user.analysis.tick(["ctm"])
    user.open(write_example(tmp_path, "sinus", 20))
    user.workspace.findings.mark(0, 20, "excluded")
    user.wait()
    for source, cause in (
        ("sinus.hea", "excluded"),
        ("example:henon", "generic series"),
        ("empty.txt", "empty"),
    ):
        user.open(source)
        for title in ("Nonlinear", "Day", "HRV"):
            page = user.go_to(title)
            assert not page.grab().isNull()
        said = [page.numbers.notice.text(), page.plots.views[0].hint.text(), user.window.viewer.notice.text()]
        assert any(cause in text for text in said), said
        assert not page.numbers.list.cells["hrv_rmssd_ms"].text(1).endswith("ms")
    grid = user.go_to("Cohort").grid.cells
    assert [grid.index(row, 3).data() for row in range(3)] == ["100%", "?", "?"]


def test_each_record_keeps_its_selection_also_through_a_restart(user):
    user.open("example:sinus", "example:af", "example:ectopic")
    user.select(start=5000, points=400)
    user.menu("Next record")
    assert (user.analysis.series.start, len(user.analysis.series.values)) == (0, 400)
    user.pick(user.form.series, RR)
    user.select(start=7, points=200)
    user.menu("Previous record")
    assert (user.analysis.series.kind, user.analysis.series.start) == ("signal", 5000)
    user.quit()
    user.start()
    user.wait()
    user.menu("Next record")
    assert (user.analysis.series.kind, user.analysis.series.start) == ("rr", 7)


def test_a_drawn_selection_snaps_to_the_table_and_add_is_undone(user, tmp_path):
    user.open("example:sinus", path := tmp_path / "t.arff")
    user.drag(user.at(3.0), user.at(4.5), modifier=SHIFT)
    length = len(user.analysis.series.values)
    assert not user.form.snap.isVisible()
    user.add("normal")
    assert user.form.snap.isVisible()
    assert str(length) in user.form.snap.text()
    user.drag(user.at(0.5), user.at(2.8), modifier=SHIFT)
    user.add("normal")
    both = read_table(path).rows
    assert [row.provenance["points"] for row in both] == [length] * 2

    user.form.fields["start"].setFocus()
    user.press("Ctrl+Z")
    assert read_table(path).rows == both[:1]
    user.press("Ctrl+Y")
    assert read_table(path).rows == both
    user.click(user.form.snap)
    user.drag(user.at(5.0), user.at(6.0), modifier=SHIFT)
    assert len(user.analysis.series.values) == pytest.approx(360, abs=5)


def test_presets_and_resampling_give_the_commands_values(user, ece):
    user.open("example:sinus")
    for name in ("ecg", "rr"):
        user.click(user.form.presets[name])
        printed = first_row(ece, "example:sinus", "--preset", name, "--features", "ctm")
        assert user.analysis.outcomes["ctm"].values["ctm"] == float(printed["ctm"])
    user.click(user.form.presets["ecg"])
    user.select(resample=200)
    assert (user.analysis.series.fs, user.analysis.series.span) == (200, (0, 10))
    user.analysis.tick(["ctm"])
    user.open("example:henon")
    assert (user.analysis.selection.preset, len(user.analysis.series.values)) == (None, 1000)


def test_values_stand_on_their_surrogates_bands_and_beside_pinned_ones(user):
    def z_of_apen():
        user.wait(lambda: not user.workspace.surrogates.missing())
        return cell.data(BAND, Qt.ItemDataRole.UserRole)

    user.workspace.settings.surrogate_bands = True
    user.analysis.tick(["apen"])
    cell, view = user.side.list.cells["apen_r20"], user.window.nonlinear.attractor
    user.open("example:henon")
    assert z_of_apen() < -10
    henon = user.shown("apen_r20")
    user.click(view.pin_button)
    user.open("example:noise")
    assert abs(z_of_apen()) < 3
    assert cell.text(PINNED) == henon != user.shown("apen_r20")
    assert view.pinned.chart.title.startswith("Pinned: henon")
    assert view.pinned.chart.view == view.view.chart.view
    user.click(view.pin_button)
    assert not view.pinned.isVisible()


def test_the_check_picks_a_window_that_answers_and_offers_it(user):
    user.open("example:sinus")
    user.analysis.tick(["ctm"])
    user.menu("Check determinism…")
    dialog = user.window.nonlinear.determinism
    assert dialog.verdict.value not in ("inconclusive", "too-short")
    assert dialog.check.null in dialog.null.full_text
    picked = dialog.check.series
    user.click(dialog.exact_button)
    assert (dialog.verdict.value, len(dialog.check.series.values)) == ("too-short", 1000)
    user.click(dialog.pick_button)
    user.click(dialog.adopt_button)
    assert (len(user.analysis.series.values), user.analysis.series.delay) == (
        len(picked.values),
        picked.delay,
    )


def test_an_excluded_stretch_is_saved_reaches_the_commands_and_is_undone(user, ece, tmp_path):
    user.open(source := write_example(tmp_path, "sinus", 120))
    viewer, record = user.window.viewer, user.analysis.record
    user.menu("Tool: Mark")
    user.drag(user.at(1.0), user.at(4.0))
    switch(viewer.mark_tool.menu, "Excluded")
    viewer.mark_tool.menu.close()
    user.wait()
    (mark,) = read_marks(record)
    assert (mark.start, mark.end) == pytest.approx((1, 4), abs=0.02)
    assert "excluded" in user.form.problem.text()
    assert "excluded,user" in ece("survey", source, "-o", "-").out
    assert viewer.legend.entries["excluded"].isVisible()
    viewer.timeline.pan_to(60)
    user.menu("Previous finding")
    assert viewer.timeline.start < 1
    user.menu("Undo")
    assert (read_marks(record), viewer.strip.findings, user.form.problem.text()) == ((), [], "")
    user.menu("Redo")
    assert read_marks(record) == (mark,)


def test_af_is_a_band_and_a_note_and_can_be_left_out(user, tmp_path):
    user.open("example:af", tmp_path / "t.arff")
    page = user.go_to("HRV")
    assert user.window.viewer.legend.entries["af"].text() == "AF 100%"
    assert "Atrial fibrillation" in page.numbers.notice.text()
    assert "--" not in page.numbers.notice.text()
    assert page.numbers.notes.text.toPlainText().startswith("SDANN and SDNN index: ")
    user.click(page.numbers.adding.button)
    assert user.window.table.rows.index(0, 2).data().startswith("⚠ af: Atrial fibrillation")
    switch(page.leave_out.choices, "Atrial")
    user.wait()
    assert user.workspace.hrv.recipe().selection.exclude == "af"
    assert page.numbers.list.cells["hrv_rmssd_ms"].text(1) == "?"


def test_hrv_shows_the_cleanest_five_minutes_as_the_command_measures_them(user, ece, tmp_path):
    user.open(source := write_example(tmp_path, "ectopic", 700))
    user.workspace.findings.mark(100, 130, "noise")
    user.wait()
    page, hrv = user.go_to("HRV"), user.workspace.hrv
    start, end = hrv.series.span
    assert (start >= 130, end - start) == (True, 300)
    assert all(view.chart for view in (page.plots.tachogram, *page.plots.views))
    assert page.numbers.stretch.full_text.startswith(Clock(22.5 * 3600).text(start))
    assert page.numbers.removed.rows.count == len(hrv.series.removed) > 0
    assert "ventricular beat" in page.numbers.removed.rows.cells(0)[2]

    window, values = (source, "--series", "nn", "--start", f"{start}s", "--points", "300s"), []
    for change, options in (
        (lambda: None, ()),
        (lambda: user.click(page.interpolate), ("--interpolate",)),
        (lambda: user.pick(page.cleaning, "None"), ("--interpolate", "--cleaning", "none")),
    ):
        change()
        values.append(hrv.outcomes["hrv_time"].values["hrv_rmssd_ms"])
        assert values[-1] == float(
            first_row(ece, *window, *options, "--features", "hrv_time")["hrv_rmssd_ms"]
        )
    assert len(set(values)) == 3

    user.go_to("Nonlinear")
    user.analysis.tick(["ctm"])
    user.select(start="200s", points="40s")
    user.pick(user.go_to("HRV").stretch, "The Nonlinear page's selection")
    assert hrv.series.span == (200, 240)


def test_the_day_has_its_hours_and_relabels_a_group_in_one_step(user, tmp_path):
    user.open(write_example(tmp_path, "ectopic", 400, clock="22:57:00"))
    page, marks = user.go_to("Day"), user.workspace.marks
    assert [page.hours.table.rows.cells(row)[0] for row in (-2, -1)] == ["22:57", "23:00"]
    assert dict(page.rate.plot.getAxis("bottom").ticks())[180].startswith("23:00")
    page.rate.picked.emit(Pointer(250, 60, 1, 1))
    assert user.window.viewer.strip.moment == 250
    page.views.setCurrentWidget(page.groups)
    user.wait()
    before = marks.beats.labels
    index = next(index for index, group in enumerate(page.groups.groups) if set(group.labels) == {"V"})
    page.groups.cards.setCurrentRow(index)
    page.groups.cards.setFocus()
    user.press("F")
    assert np.count_nonzero(marks.beats.labels == "F") == len(page.groups.groups[index]) > 5
    assert page.groups.cards.item(index).text().endswith(" F")
    user.press("Ctrl+Z")
    assert np.array_equal(marks.beats.labels, before)


def test_twelve_leads_stand_three_by_four_above_a_rhythm_strip(user, data):
    user.open(data / "ludb" / "1")
    strip = user.window.viewer.strip
    assert [[part.name for part in lane.parts] for lane in strip.lanes[:4]] == [
        ["i", "avr", "v1", "v4"],
        ["ii", "avl", "v2", "v5"],
        ["iii", "avf", "v3", "v6"],
        ["ii"],
    ]
    assert not strip.verticalScrollBar().maximum()
    user.qtbot.mouseDClick(
        strip.viewport(), Qt.MouseButton.LeftButton, pos=strip.lanes[1].parts[2].area.center().toPoint()
    )
    user.wait()
    assert (user.analysis.series.lead_name, strip.lanes[3].name) == ("v2", "v2")


def test_an_interval_off_the_scale_is_marked_and_flattens_nothing(user, tmp_path):
    write_intervals(path := tmp_path / "rr.txt", 20, 0)
    lines = path.read_text().split()
    path.write_text("\n".join([*lines[:100], "9000", *lines[100:]]))
    user.open(path)
    user.dialog().accept()
    strip = user.window.viewer.strip
    strip.grab()
    (lane,) = strip.lanes
    assert [lane.reading(time) for time in lane.off_scale] == [9]
    assert lane.value_at(lane.area.top()) < 1.1


def test_a_text_file_opens_through_a_preview_whose_choice_holds_for_the_folder(user, tmp_path):
    (folder := tmp_path / "exports").mkdir()
    for name in ("a.csv", "b.csv"):
        lines = (f"{np.sin(at / 9):.3f},{np.cos(at / 40):.3f}" for at in range(2000))
        (folder / name).write_text("\n".join(["left,right", *lines]))
    user.open(folder)
    dialog = user.dialog()
    assert list(dialog.numbers.rows.header) == ["left", "right"]
    user.pick(dialog.column, "right")
    user.pick(dialog.kind, "Any other series")
    assert dialog.preview.chart.layers[0].y[0] == 1
    user.click(dialog.accept_button)
    user.menu("Next record")
    assert (user.analysis.record.name, user.analysis.series.values[0]) == ("b", 1)


def test_a_table_of_older_revisions_warns_and_is_updated(user, tmp_path):
    shutil.copy(Path(__file__).parents[1] / "fixtures" / "revision-1-nn.arff", path := tmp_path / "old.arff")
    original, panel = path.read_bytes(), user.window.table
    user.open(path)
    assert panel.outdated.isVisible()
    user.click(panel.update_button)
    assert "Computed 2 of 2 rows again" in user.dialog().text.toPlainText()
    assert not any(is_outdated(row.provenance) for row in read_table(path).rows)
    assert not panel.outdated.isVisible()
    assert original in [each.read_bytes() for each in tmp_path.glob("*.arff")]


def test_the_manual_lays_out_the_text_between_its_pictures(user):
    manual = Manual(user.window)
    manual.resize(1100, 900)
    manual.show()
    manual.go_to("features.md#hurst-exponent")
    assert all(block.layout().lineCount() for block in manual.reader.blocks())


def test_f1_opens_the_manual_at_the_place_in_front(user):
    def helped():
        user.activate()
        user.press("F1")
        manual = user.window.findChild(Manual)
        return manual.page, manual.heading

    user.open("example:sinus")
    user.go_to("HRV").stretch.setFocus()
    assert helped() == ("app.md", "HRV")
    user.go_to("Nonlinear")
    user.side.list.setCurrentItem(user.side.list.items["hurst"])
    user.side.list.setFocus()
    page, heading = helped()
    assert (page, "Hurst" in heading) == ("features.md", True)
    assert user.window.findChild(Manual).reader.verticalScrollBar().value() > 0
    user.menu("Manual")
    assert user.window.findChild(Manual).page == "index.md"

    for topic in {
        part.help_topic for part in user.window.findChildren(QWidget) if hasattr(part, "help_topic")
    }:
        page, _, anchor = topic.partition("#")
        headings = re.findall(r"^#+ (.*)", (manual_folder() / page).read_text(encoding="utf-8"), re.MULTILINE)
        assert any(anchor in anchor_of(each) for each in headings), topic


def test_clock_times_are_written_and_read_across_midnight(user, tmp_path, monkeypatch):
    clock = Clock(23.5 * 3600)
    assert [clock.text(1799.96, 1), clock.text(3725), Clock().stamp(65.5, 1)] == [
        "00:00:00.0",
        "00:32:05",
        "0:01:05.5",
    ]
    assert [clock.moment_of(text) for text in ("0:15", "23:30:10", "5min")] == [2700, 10, 300]
    assert clock.ticks(0, 7200, 2) == [(1800, "00:00"), (5400, "01:00")]
    assert [length_text(each) for each in (2.44, 300, 3599.7, 5460)] == [
        "2.4 s",
        "5 min",
        "1 h",
        "1 h 31 min",
    ]
    user.open(write_example(tmp_path, "sinus", 120))
    monkeypatch.setattr(QInputDialog, "getText", lambda *_: ("22:31", True))
    user.menu("Go to a time…")
    viewer = user.window.viewer
    viewer.strip.hovered.emit(QPointF(viewer.timeline.x_of(60), 50))
    assert viewer.readout.full_text.startswith("22:31:00.000")
