"""The Cohort page."""

import json

import pytest
from PySide6.QtCore import QItemSelection, QItemSelectionModel
from PySide6.QtWidgets import QApplication

from ece_core.records.opening import open_record
from ece_core.study import cohort_run
from ece_core.support.tasks import checkpoint
from ece_core.survey.marks import marked, read_marks, save_marks
from ece_core.tables.reading import read_table
from tests.gui.files import write_cohort


@pytest.fixture
def page(user, tmp_path, monkeypatch):
    monkeypatch.setenv("ECE_THREADS", "1")
    user.open(*write_cohort(tmp_path))
    return user.go_to("Cohort")


def cell(page, row, heading):
    cells = page.grid.cells
    return cells.index(row, cells.headings.index(heading))


def sizes(user):
    sample = user.workspace.cohort.comparison.sample
    return dict(zip(sample.groups, sample.sizes, strict=True))


def test_the_grid_takes_typing_pasting_and_a_subjects_file_and_the_comparison_follows(user, page, tmp_path):
    grid = page.grid
    assert [cell(page, 0, name).data() for name in ("Record", "Group", "Removed")] == ["c0", "calm", "0%"]
    user.click(page.run_button)
    assert sizes(user) == {"calm": 6, "lively": 6}
    assert "RMSSD" in page.compare.headline.text() or "SDNN" in page.compare.headline.text()

    both = QItemSelection(cell(page, 0, "Subject"), cell(page, 1, "Subject"))
    grid.selectionModel().select(both, QItemSelectionModel.SelectionFlag.ClearAndSelect)
    grid.selectionModel().setCurrentIndex(
        cell(page, 0, "Subject"), QItemSelectionModel.SelectionFlag.NoUpdate
    )
    grid.setFocus()
    for key in ("P", "G", "Return"):  # the first two are also keys of the viewer
        user.press(key)
    assert [cell(page, row, "Subject").data().lower() for row in range(3)] == ["pg", "pg", "its own"]
    assert sizes(user) == {"calm": 5, "lively": 6}
    user.menu("Undo")
    grid.setCurrentIndex(cell(page, 4, "Group"))
    grid.setFocus()
    QApplication.clipboard().setText("lively\nlively\n")
    user.press("Ctrl+V")
    assert sizes(user) == {"calm": 4, "lively": 8}
    user.click(page.run_button)
    assert [row.label for row in read_table(user.workspace.table.path).rows] == ["calm"] * 4 + ["lively"] * 8

    lines = [f"{kind}{at};{'ab'[at % 2]};{20 + at * 7 % 11}" for kind in "cl" for at in range(6)]
    (tmp_path / "people.csv").write_text("\n".join(["record;class;age", *lines[:-1]]))
    user.workspace.cohort.load_subjects(tmp_path / "people.csv")
    user.wait()
    assert "l5" in page.notice.text()
    assert (sizes(user), cell(page, 1, "age").data()) == ({"a": 6, "b": 5}, "27")
    user.pick(page.compare.adjust, "age")
    assert user.workspace.cohort.comparison.adjusted_for == ("age",)


def test_a_closed_record_leaves_the_comparison_and_a_marked_one_is_run_again(user, page, tmp_path):
    user.click(page.run_button)
    library, table = user.workspace.library, user.workspace.table
    before = table.table.rows[0]
    library.close(library.entries[-1:])
    user.workspace.findings.mark(20, 50, "excluded")
    user.wait()
    assert sizes(user) == {"calm": 6, "lively": 5}
    assert cell(page, 0, "Rows").data() == "run again"
    user.click(page.run_button)
    (after,) = (row for row in table.table.rows if row.provenance["source"] == before.provenance["source"])
    assert after.provenance["shares"]["excluded"] == pytest.approx(0.1, abs=0.01)
    assert cell(page, 0, "Rows").data() == "1"

    run = table.path
    user.will_save_as(tmp_path / "mine.arff")
    user.click(user.go_to("HRV").numbers.adding.button)
    assert [len(read_table(path).rows) for path in (run, tmp_path / "mine.arff")] == [12, 1]


def test_a_run_follows_records_that_were_replaced_or_marked_elsewhere(user, page, tmp_path):
    def rows_of_first():
        user.click(page.run_button)
        rows = user.workspace.cohort.comparison.sample.rows
        return [row for row in rows if row.provenance["record"] == "calm/c0"]

    (first,) = rows_of_first()
    beats = next(path for path in (tmp_path / "calm").glob("c0.*") if path.suffix != ".hea")
    original = beats.read_bytes()
    beats.write_bytes(beats.with_stem("c1").read_bytes()[:-20] + bytes(2))
    (other,) = rows_of_first()
    assert other.values != first.values
    beats.write_bytes(original)
    assert [row.values for row in rows_of_first()] == [first.values]

    save_marks(record := open_record(beats), marked(read_marks(record), 20, 50, "excluded"))
    (corrected,) = rows_of_first()
    assert corrected.provenance["shares"]["excluded"] == pytest.approx(0.1, abs=0.01)


def test_a_run_shows_progress_and_can_be_cancelled(user, page, monkeypatch):
    def endless(*_):
        while True:
            checkpoint()

    with monkeypatch.context() as slow:
        slow.setattr(cohort_run, "run_batch", endless)
        page.run_button.click()
        user.wait(page.progress.isVisible)
        assert not page.report_button.isEnabled()
        user.click(page.progress.cancel_button)
    assert page.notice.text() == "Cancelled."
    user.click(page.run_button)
    assert user.workspace.cohort.comparison


def test_a_saved_study_is_what_the_command_runs_and_opens_again(user, page, ece, tmp_path):
    user.click(page.run_button)
    ours = {each.feature: each.p_adjusted for each in user.workspace.cohort.comparison.features}
    user.will_save_as(path := tmp_path / "study.toml")
    user.menu("Save the study…")
    assert str(tmp_path) not in path.read_text()
    assert len(read_table(tmp_path / "study.arff").rows) == 12
    (tmp_path / "study.arff").unlink()
    assert ece("run", path, "--jobs", 1).status == 0
    theirs = json.loads(ece("compare", tmp_path / "study.arff", "--json").out)
    assert {each["feature"]: each["p_adjusted"] for each in theirs["features"]} == ours

    user.menu("Close all records")
    user.go_to("Day")
    user.open("example:sinus")
    user.open(path)
    assert user.window.page is page
    assert (len(user.workspace.library.entries), sizes(user)) == (12, {"calm": 6, "lively": 6})


def test_the_cohort_is_classified_by_subject_and_gives_a_model(user, page, ece, tmp_path):
    user.click(page.run_button)
    user.menu("Study the table")
    user.will_save_as(tmp_path / "model.json")
    user.click(page.study.models.save_button)
    assert ",lively," in ece("predict", "model.json", tmp_path / "lively" / "l0.hea", "-o", "-").out
    assert "unseen subjects" in user.dialog().text.toPlainText()
    user.dialog().reject()

    user.will_open(tmp_path / "model.json")
    user.menu("Apply a model to all records…")
    dialog = user.dialog()
    assert [dialog.table.rows.cells(row)[1] for row in range(12)] == ["calm"] * 6 + ["lively"] * 6
    assert "trained on it" in dialog.warnings.text()
    user.will_save_as(tmp_path / "predicted.csv")
    user.click(dialog.save_button)
    assert len(read_table(tmp_path / "predicted.csv").rows) == 12
