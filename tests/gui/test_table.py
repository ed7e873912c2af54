"""The table in the app, and the study of it."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QTextDocumentFragment
from PySide6.QtWidgets import QInputDialog, QLabel

from ece_core.extraction.recipes.recipe import load_recipe
from ece_core.tables import writing
from ece_core.tables.model import TableUnavailable
from ece_core.tables.reading import read_table
from ece_gui.model import table as table_module
from ece_gui.plots.chart_view import Pointer
from tests.gui.words import RR

OF_RR = ("--series", "rr", "--points", "200", "--step", "200", "--features", "ctm,pe")


@pytest.fixture
def cohort(ece, tmp_path):
    path = tmp_path / "cohort.arff"
    for name, label in (("sinus", "normal"), ("af", "atrial")):
        assert ece("extract", f"example:{name}", *OF_RR, "--label", label, "-o", path).status == 0
    return path


def column(user, name):
    rows = user.window.table.rows
    index = [each.name for each in rows.columns].index(name)
    return [rows.data(rows.index(row, index)) for row in range(rows.rowCount())]


def test_rows_sort_filter_relabel_and_delete_with_undo(user, cohort, monkeypatch):
    original, panel = cohort.read_bytes(), user.window.table
    user.open(cohort)
    user.menu("Show or hide the table")
    panel.view.sortByColumn(
        [each.name for each in panel.rows.columns].index("ctm"), Qt.SortOrder.DescendingOrder
    )
    user.type(panel.filter, "NORMAL")
    values = [float(text) for text in column(user, "ctm")]
    assert values == sorted(values, reverse=True)
    assert set(column(user, "class")) == {"normal"}

    highest = max(
        (row for row in read_table(cohort).rows if row.label == "normal"), key=lambda row: row.values["ctm"]
    )
    monkeypatch.setattr(QInputDialog, "getItem", lambda *_: ("flutter", True))
    for command in (panel.relabel_action, panel.delete_action):
        panel.view.selectRow(0)
        command.trigger()
        user.wait()
    assert [row.values["ctm"] for row in read_table(cohort).rows if row.label == "flutter"] == [
        highest.values["ctm"]
    ]
    assert len(column(user, "class")) == len(values) - 2
    user.menu("Undo")
    user.menu("Undo")
    assert cohort.read_bytes() == original
    user.menu("Redo")
    assert b"flutter" in cohort.read_bytes()


def test_a_double_click_returns_to_the_row_and_a_repeat_is_asked_about(user, cohort):
    user.open(cohort)
    rows = read_table(cohort).rows
    user.window.table.view.doubleClicked.emit(user.window.table.rows.index(len(rows) - 1, 0))
    user.wait()
    series = user.analysis.series
    assert (series.record.source, series.kind, series.start) == (
        "example:af",
        "rr",
        rows[-1].provenance["start"],
    )
    assert user.analysis.outcomes["pe"].values["pe"] == rows[-1].values["pe"]
    for answer, added in (("Cancel", 0), ("Add it again", 1)):
        questions = user.will_answer(answer)
        user.add("normal")
        assert "already, as atrial" in questions[0]
        assert len(read_table(cohort).rows) == len(rows) + added


def test_a_row_that_does_not_fit_goes_elsewhere_or_takes_the_tables_settings(user, cohort, tmp_path):
    original = cohort.read_bytes()
    user.open("example:ectopic", cohort)
    questions = user.will_answer("Use the table's settings")
    user.add("normal")
    assert "points" in questions[0]
    assert cohort.read_bytes() == original
    user.add("ventricular")
    assert read_table(cohort).rows[-1].label == "ventricular"
    user.select(points=300)
    user.will_answer("Add to another table…")
    user.will_save_as(tmp_path / "other.arff")
    user.add("ventricular")
    assert read_table(tmp_path / "other.arff").settings["points"] == 300


@pytest.mark.parametrize("name", ["t.arff", "t.csv"])
def test_an_added_row_is_taken_in_alone_unless_another_program_wrote(user, ece, tmp_path, monkeypatch, name):
    def extract(record):
        assert ece("extract", record, "--features", "ctm", "--label", "normal", "-o", path).status == 0

    def add(start, label, reads):
        user.select(start=start)
        user.add(label)
        assert len(read) == reads
        held = user.workspace.table.snapshot
        fresh = table_module._grown(table_module.Snapshot(), read_table(path), held.stamp)
        assert replace(held, mixture=fresh.mixture) == fresh
        assert held.mixture.warnings() == fresh.mixture.warnings()
        assert column(user, "class")[-1] == label

    path, read = tmp_path / name, []
    extract("example:henon")
    user.workspace.table.stop()
    user.workspace.table.open(path)
    user.open("example:noise")
    user.analysis.tick(["ctm"])
    monkeypatch.setattr(table_module, "read_table", lambda path: read.append(path) or read_table(path))
    add(1, "new, é", reads=0)
    monkeypatch.setattr(writing, "is_long", lambda _: True)  # so that rows go in place
    add(2, "normal", reads=0)

    def write_first(table, row):
        extract("example:lorenz")
        return []

    monkeypatch.setattr(table_module, "rows_of_same_window", write_first)
    add(3, "normal", reads=1)
    assert len(column(user, "class")) == 5


def test_a_row_waits_through_a_restart_while_the_table_is_locked(user, tmp_path, monkeypatch):
    def refuse(path, *_):
        raise TableUnavailable(f"{path.name} is locked.")

    user.open("example:noise", tmp_path / "t.arff")
    with monkeypatch.context() as locked:
        locked.setattr(table_module, "append_rows", refuse)
        locked.setattr(table_module.waiting, "deliver", lambda batch, _: refuse(batch.table))
        user.add("normal")
        user.quit()
        user.start()
        user.wait()
        assert "1 row kept safe" in user.window.table.waiting.text()
        assert "t.arff is locked" in user.window.table.waiting.text()
    user.will_save_as(tmp_path / "elsewhere.arff")
    user.click(user.window.table.elsewhere_button)
    assert [row.label for row in read_table(tmp_path / "elsewhere.arff").rows] == ["normal"]
    assert not user.window.table.waiting.isVisible()


def test_the_app_and_seven_other_writers_lose_no_row(user, tmp_path):
    path = tmp_path / "shared.arff"
    user.open("example:noise", path)
    user.analysis.tick(["ctm"])
    script = (
        "import sys; from ece_core.cli.main import main\n"
        "for start in range(3): assert main([*sys.argv[1:], '--start', str(start)]) == 0"
    )
    command = [sys.executable, "-c", script, "extract", "example:henon", "--features", "ctm", "-o", path]
    settings = os.environ | {"ECE_KERNELS": "python"}  # loading numba would take most of each writer's time
    writers = [
        subprocess.Popen([*command, "--label", f"w{n}"], stderr=subprocess.DEVNULL, env=settings)
        for n in range(7)
    ]
    added = 0
    while any(writer.poll() is None for writer in writers):
        user.select(start=(added := added + 1))
        user.add("window")
    assert [writer.returncode for writer in writers] == [0] * 7
    user.wait(lambda: user.window.table.rows.rowCount() == 21 + added)
    assert sum(row.label == "window" for row in read_table(path).rows) == added


def test_apply_to_all_records_matches_its_saved_recipe(user, ece, tmp_path):
    user.open("example:sinus", "example:af", tmp_path / "missing", tmp_path / "window.arff")
    user.pick(user.form.series, RR)
    user.select(points=400)
    user.analysis.tick(["ctm", "poincare"])
    user.menu("Apply to all records…")
    user.pick(user.dialog().classes, "The rhythm annotations")
    user.click(user.dialog().accept_button)
    assert "1 of 3 records failed" in user.dialog().text.toPlainText()
    assert set(column(user, "class")) == {"N", "AFIB"}
    user.will_save_as(tmp_path / "recipe.toml")
    user.menu("Save as a recipe…")
    assert load_recipe(tmp_path / "recipe.toml").step == 400
    ece("extract", "example:sinus", "example:af", "--recipe", "recipe.toml", "-o", "command.arff")
    assert read_table(tmp_path / "command.arff").rows == read_table(tmp_path / "window.arff").rows
    user.will_save_as(tmp_path / "window.csv")
    user.menu("Export as CSV…")
    assert len(read_table(tmp_path / "window.csv").rows) == user.window.table.rows.rowCount()


def test_the_study_scores_the_table_and_leads_back_to_the_trace(user, cohort):
    user.open(cohort)
    user.menu("Study the table")
    study, last = user.window.cohort.study, read_table(cohort).rows[-1]
    assert "Too few subjects" in study.warnings.text()
    study.explore.views[1].picked.emit(Pointer(last.values["pe"], last.values["ctm"], 1e-9, 1e-9))
    user.wait()
    assert user.window.page is user.window.nonlinear
    assert (user.analysis.record.source, user.analysis.series.start) == (
        "example:af",
        last.provenance["start"],
    )

    user.go_to("Cohort")
    user.click(study.models.run_button)
    assert study.models.scores.table.rowCount() == 6
    assert study.models.confusion.table.rowCount() == 2
    assert study.models.roc.chart
    assert study.structure.clusters.table.rowCount() == 2


def test_markup_in_names_stays_text(user, tmp_path):
    markup = "<b>x&amp;"
    source = tmp_path / ("x&amp;.txt" if os.name == "nt" else f"{markup}.txt")
    source.write_text("\n".join(str(800 + index * 37 % 90) for index in range(1100)))
    user.open(source, tmp_path / "t.arff")
    user.dialog().accept()
    user.add(markup)
    rows = user.window.table.rows
    tips = [
        user.window.records.tree.currentItem().toolTip(0),
        rows.data(rows.index(0, 0), Qt.ItemDataRole.ToolTipRole),
    ]
    assert all(source.stem in QTextDocumentFragment.fromHtml(tip).toPlainText() for tip in tips)
    assert column(user, "class") == [markup]
    user.select(points=5000)
    naming = [label for label in user.window.findChildren(QLabel) if source.stem in label.text()]
    assert naming
    assert all(label.textFormat() == Qt.TextFormat.PlainText for label in naming)
