"""A long table is only outlined, and must get the same rows and warnings as one that is read."""

import shutil
from pathlib import Path

import pytest

from ece_core.extraction.running.held import HeldWindows
from ece_core.tables import reading
from ece_core.tables.outline import outline_of
from ece_core.tables.reading import read_table
from tests.extraction.cohorts import QUICK, SLIDING, write_cohort, write_marks

WINDOW = (*QUICK, "--points", "200")
FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(params=["arff", "csv"])
def table(ece, tmp_path, request):
    write_cohort(tmp_path / "cohort")
    table = tmp_path / f"t.{request.param}"
    assert ece("extract", tmp_path / "cohort/well", *SLIDING, "--label", "a", "-o", table).status == 0
    return table


@pytest.fixture
def reads(monkeypatch):
    """Counts the full readings, once every table is long."""
    monkeypatch.setattr(reading, "_LONG_BYTES", 0)
    calls, read = [], HeldWindows._read
    monkeypatch.setattr(HeldWindows, "_read", lambda held: calls.append(1) or read(held))
    return calls


@pytest.mark.parametrize(
    ("record", "options", "added", "read", "said"),
    [
        ("ill/01", ("--label", "a"), 1, 0, ""),
        ("ill", ("--label", "a", "--step", "100"), 38, 0, ""),
        ("well/02", ("--label", "a", "--start", "150"), 1, 0, ""),
        ("well/02", ("--label", "a", "--start", "1800"), 0, 1, "Skipped 1 window"),
        ("well/02", ("--label", "a", "--start", "3s"), 0, 1, "Skipped 1 window"),
        ("well/02", ("--label", "b", "--start", "300"), 1, 1, "under two classes"),
        ("well/00", ("--label", "a", "--step", "50"), 18, 1, "Skipped 19 windows"),
    ],
)
def test_only_a_window_that_may_be_held_has_the_rows_read(
    ece, table, reads, record, options, added, read, said
):
    run = ece("extract", table.parent / "cohort" / record, *WINDOW, *options, "-o", table)
    assert (len(read_table(table).rows) - 38, len(reads)) == (added, read)
    assert said in run.err


def test_a_copy_of_a_held_recording_is_known(ece, table, reads):
    shutil.copytree(table.parent / "cohort/well", table.parent / "copy")
    run = ece("extract", table.parent / "copy", *SLIDING, "--label", "a", "-o", table)
    assert "copy/02 is the same recording as well/02" in run.err
    assert len(read_table(table).rows) == 38


def test_a_stretch_of_time_is_known_after_its_beats_have_changed(ece, tmp_path, reads):
    write_cohort(tmp_path, records=1, seconds=200)
    options = ("--series", "rr", "--features", "ctm", "--points", "30s", "-o", tmp_path / "t.arff")
    ece("extract", tmp_path / "well/00", *options, "--step", "30s")
    write_marks(tmp_path / "well", "00", seed=7, seconds=200)
    run = ece("extract", tmp_path / "well/00", *options, "--start", "150s")
    assert "Skipped 1 window" in run.err
    assert "other beats than it has now" in run.err


def test_a_row_without_provenance_leaves_no_outline(table):
    assert [run.provenance["record"] for run in outline_of(table).runs] == ["well/00", "well/02"]
    with table.open("a") as stream:
        stream.write(table.read_text().splitlines()[-1] + "\n")
    assert outline_of(table) is None


@pytest.mark.parametrize("name", ["revision-1-nn.arff", "revision-1-signal.csv"])
def test_tables_of_the_first_release_have_one(name):
    path = FIXTURES / name
    runs, rows = outline_of(path).runs, read_table(path).rows
    assert runs[0].provenance == rows[0].provenance
    assert {run.provenance["hash"] for run in runs} == {row.provenance["hash"] for row in rows}
