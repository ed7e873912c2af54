"""From a record to a table that Weka classifies."""

import csv
import io
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import arff
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QApplication

from ece_core.tables.reading import read_table
from tests.gui.words import RR
from tests.x_server import add_a_row_in_the_window


def test_record_100_goes_from_the_trace_to_j48(user, data, weka, ece, tmp_path):
    window, table = user.window, tmp_path / "features.arff"
    user.will_open(data / "mitdb" / "100.hea")
    user.click(window.welcome.buttons[1])
    assert window.windowTitle().startswith("mitdb/100")
    assert [lane.name for lane in window.viewer.strip.lanes] == ["MLII", "V5"]

    user.drag(user.at(1.0), user.at(3.0))
    series = user.analysis.series
    assert series.start == pytest.approx(720, abs=5)
    assert user.form.fields["start"].text() == str(series.start)
    user.click(window.nonlinear.attractor.grid)
    attractor = window.nonlinear.attractor.view.chart
    assert list(attractor.layers[0].x) == list(series.values[:-1])
    assert "grid" in attractor.layers[-1].name

    user.click(user.side.check_button)
    dialog = window.nonlinear.determinism
    assert all(view.chart for view in dialog.views)
    assert "beats" in dialog.picked.text()
    proposed = dialog.verdict.value
    user.click(dialog.accept_button)
    user.will_save_as(table)
    user.add("normal")

    printed = ece("extract", data / "mitdb" / "100", "--start", series.start, "-o", "-").out
    by_command = next(csv.DictReader(io.StringIO(printed)))
    first = read_table(table).rows[0]
    assert len(first.values) > 20
    for name, value in first.values.items():
        assert name == "class" or ("?" if value is None else repr(value)) == by_command[name]
    assert float(user.shown("ctm")) == pytest.approx(first.values["ctm"], rel=1e-3)
    assert first.provenance["determinism"]["verdict"] == proposed
    assert first.provenance["determinism"]["decision"] == "confirmed"

    for record, label in (("100", "normal"), ("107", "paced")):
        user.open(data / "mitdb" / record)
        user.select(start=5000)
        for _ in range(6):
            user.add(label)
            user.menu("Next window")
    assert window.table.rows.rowCount() == 13
    assert "determinism" not in read_table(table).rows[1].provenance
    assert [row[-1] for row in arff.loads(table.read_text())["data"]] == ["normal"] * 7 + ["paced"] * 6

    output = subprocess.run(
        [*weka, "weka.classifiers.trees.J48", "-t", table], capture_output=True, text=True
    ).stdout
    assert int(re.findall(r"Correctly Classified Instances\s+(\d+)", output)[-1]) >= 11
    user.menu("Run J48 in Weka")
    assert "J48 pruned tree" in user.dialog().text.toPlainText()


def test_the_installed_program_adds_a_row_on_a_real_x_server(tmp_path):
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("install Xvfb and xdotool")
    program = str(Path(sys.executable).with_name("ece-gui"))
    add_a_row_in_the_window([program], "example:sinus", tmp_path / "table.arff", os.environ)
    assert read_table(tmp_path / "table.arff").rows[0].provenance["synthetic"]


def test_going_through_records_needs_no_mouse(user, tmp_path):
    user.open("example:sinus", "example:af", tmp_path / "t.arff")
    user.window.viewer.strip.setFocus()
    for keys in ("Ctrl+1", "Ctrl+Return", "]", "Ctrl+Return", "PgDown", "Ctrl+2", "Ctrl+Return"):
        user.press(keys)
    rows = read_table(tmp_path / "t.arff").rows
    assert [(row.provenance["source"], row.provenance["start"], row.label) for row in rows] == [
        ("example:sinus", 0, "normal"),
        ("example:sinus", 1000, "normal"),
        ("example:af", 0, "atrial"),
    ]
    assert "synthetic" in user.window.windowTitle()
    user.press("Ctrl+1")
    user.open("example:noise")
    assert [item.text(0) for item in user.window.records.tree.selectedItems()] == ["noise"]
    user.press("Shift+F1")
    assert ("PgDown", "Next record") in user.dialog().rows


def test_a_dropped_folder_opens_all_of_its_records(user, data):
    content = QMimeData()
    content.setUrls([QUrl.fromLocalFile(data / "mitdb")])
    event = QDropEvent(
        QPointF(),
        Qt.DropAction.CopyAction,
        content,
        Qt.MouseButton.LeftButton,
        Qt.KeyboardModifier.NoModifier,
    )
    user.window.dropEvent(event)
    user.wait()
    assert user.window.records.tree.topLevelItem(0).childCount() == 48
    assert user.workspace.library.record.name == "100"


def split_by_the_shell(line):
    echo = f'"{sys.executable}" -c "import json, sys; print(json.dumps(sys.argv[1:]))" {line}'
    return json.loads(subprocess.run(echo, shell=True, capture_output=True, check=True).stdout)


def test_copy_as_command_yields_the_same_row(user, ece, tmp_path):
    user.open("example:ectopic", tmp_path / "by window.arff")
    user.pick(user.form.lead, user.analysis.record.leads[1].name)
    user.select(start="20s", points="4s", dim=3, delay="auto")
    user.window.viewer.controls.set_filters(True, 50, True)
    user.side.list.setCurrentItem(user.side.list.items["apen"])
    user.click(user.side.notes.parameters_button)
    user.type(user.dialog().fields["m"], "3")
    user.add('it\'s "odd", $HOME')
    user.menu("Copy as command")
    words = split_by_the_shell(QApplication.clipboard().text())
    assert "apen.m=3" in words
    assert ece(*words[1:-1], tmp_path / "by command.arff").status == 0
    ours, theirs = (read_table(tmp_path / f"by {way}.arff") for way in ("window", "command"))
    assert (ours.settings, ours.rows) == (theirs.settings, theirs.rows)
    assert ours.settings["mains_filter"] == 50
    assert ece("verify", ours.path).status == 0


def test_records_form_and_table_come_back(user, tmp_path):
    user.open("example:sinus", "example:af", tmp_path / "t.arff")
    user.menu("Next record")
    user.pick(user.form.series, RR)
    user.select(start=40, points=300)
    user.add("my own class")
    user.window.choose_theme("dark")
    user.quit()
    user.start()
    user.wait()
    assert [entry.name for entry in user.workspace.library.entries] == ["sinus", "af"]
    series = user.analysis.series
    assert (series.record.source, series.kind, series.start, len(series.values)) == (
        "example:af",
        "rr",
        40,
        300,
    )
    assert user.window.table.rows.rowCount() == 1
    assert "my own class" in user.workspace.classes
    assert user.workspace.settings.theme == "dark"
    assert user.workspace.settings.recent == ["example:af", "example:sinus"]


def test_the_key_for_the_next_window_is_not_typed_into_a_field(user, tmp_path):
    user.open("example:noise", tmp_path / "t.arff")
    field = user.form.fields["points"]
    field.setFocus()
    user.type(field, "200")
    user.press("]")
    user.press("Ctrl+L")
    user.qtbot.keyClicks(QApplication.focusWidget(), "[mine]")
    for keys in ("Ctrl+Return", "]", "Ctrl+Return"):
        user.press(keys)
    rows = read_table(tmp_path / "t.arff").rows
    assert [(row.provenance["start"], row.label) for row in rows] == [(200, "[mine]"), (400, "[mine]")]
