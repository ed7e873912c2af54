"""Tables that the first release wrote: verifying them, adding to them, and updating them."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from ece_core.extraction.recipes.options import with_options
from ece_core.extraction.recipes.recipe import Recipe
from ece_core.extraction.running.batch import run_batch
from ece_core.extraction.running.jobs import Jobs
from ece_core.extraction.running.summary import RunSummary
from ece_core.features.catalogue import FEATURES
from ece_core.records.opening import open_record
from ece_core.study.study_table import refresh_subjects
from ece_core.survey.marks import marked, save_marks
from ece_core.tables.editing import relabel_rows
from ece_core.tables.reading import read_table
from tests.extraction.cohorts import QUICK, write_cohort, write_marks, write_record

FIXTURES = Path(__file__).parents[1] / "fixtures"
SIGNAL = ("--features", "d2,sfi,pe", "--points", "1500", "--step", "3000", "--label", "well")
NN = ("--detect", "--series", "nn", "--features", "ctm,hrv_time,hrv_freq", "--points", "300", "--step", "500")


@pytest.fixture
def signal_table(tmp_path):
    """It names its record by an absolute path that is not on this machine."""
    write_record(tmp_path / "data", "00", 0, seconds=60)
    (tmp_path / "results").mkdir()
    for ending in ("csv", "csv.json"):
        shutil.copy(FIXTURES / f"revision-1-signal.{ending}", tmp_path / f"results/t.{ending}")
    return tmp_path / "results/t.csv"


@pytest.fixture
def nn_table(tmp_path):
    return Path(shutil.copy(FIXTURES / "revision-1-nn.arff", tmp_path / "t.arff"))


def test_verify_tells_a_revised_value_from_an_altered_one(ece, signal_table):
    run = ece("verify", signal_table)
    assert run.status == 1
    assert run.out.count("has been revised (d2 from 1)") == 2
    assert "2 rows of revised methods, which ece update" in run.out
    assert "difference" not in run.out

    value = repr(read_table(signal_table).rows[0].values["pe"])
    signal_table.write_text(signal_table.read_text().replace(value, "0.5"))
    altered = [line for line in ece("verify", signal_table).out.splitlines() if "revised" not in line]
    assert altered == [f"row 1 (data/00, start 0): pe is 0.5 in the table and {value} now."]


def test_an_update_equals_a_new_run_and_keeps_what_the_user_gave(ece, signal_table, tmp_path):
    lines = zip(signal_table.read_text().splitlines(), ("seen by", "first", ""), strict=True)
    signal_table.write_text("".join(f"{line},{cell}\n" for line, cell in lines))
    relabel_rows(read_table(signal_table), [1], "ill")
    before = signal_table.read_bytes()

    assert ece("update", signal_table).status == 0
    ece("extract", tmp_path / "data", *SIGNAL, "-o", tmp_path / "results/new.csv")
    updated, new = read_table(signal_table), read_table(tmp_path / "results/new.csv")
    assert [row.provenance for row in updated.rows] == [row.provenance for row in new.rows]
    assert (updated.cells("d2"), updated.settings) == (new.cells("d2"), new.settings)
    assert (updated.cells("class"), updated.cells("seen by")) == (["well", "ill"], ["first", None])
    assert '"source": "../data/00.hea"' in signal_table.with_suffix(".csv.json").read_text()
    assert "archive" not in signal_table.with_suffix(".csv.json").read_text()
    assert ece("verify", signal_table).status == 0

    old = signal_table.with_name("t.before-update.csv")
    assert old.read_bytes() == before
    assert read_table(old).rows[0].provenance["start"] == 0
    files = sorted(signal_table.parent.iterdir())
    assert "unchanged" in ece("update", signal_table).out
    assert sorted(signal_table.parent.iterdir()) == files


def test_an_update_keeps_a_verdict_that_the_user_gave(ece, nn_table):
    lines = nn_table.read_text().splitlines(keepends=True)
    place = next(number for number, line in enumerate(lines) if '"determinism"' in line)
    known = json.loads(lines[place][2:])
    known["determinism"] |= {"verdict": "periodic", "decision": "overruled"}
    lines[place] = f"% {json.dumps(known)}\n"
    nn_table.write_text("".join(lines))
    run = ece("verify", nn_table)
    assert (run.status, "difference" in run.out) == (1, False)
    assert "detector from 1" in run.out

    assert ece("update", nn_table).status == 0
    first, second, *_ = (row.provenance for row in read_table(nn_table).rows)
    assert (first["determinism"]["verdict"], first["determinism"]["decision"]) == ("periodic", "overruled")
    assert second["determinism"]["decision"] == "proposed"
    assert first["revisions"].keys() >= {"detector", "cleaning", "survey", "hrv_time"}
    assert ece("verify", nn_table).status == 0


def test_an_append_works_and_warns_once_of_the_mixture(ece, nn_table):
    held = len(read_table(nn_table).rows)
    again = ece("extract", "example:ectopic", *NN, "--label", "ectopic", "-o", nn_table)
    assert f"Skipped {held} windows" in again.err
    run = ece("extract", "example:sinus", *NN, "--label", "normal", "-o", nn_table)
    assert (run.status, run.err.count("mixes revisions")) == (0, 1)
    assert len(read_table(nn_table).rows) > held
    ece("update", nn_table)
    assert "mixes" not in ece("extract", "example:af", *NN, "--label", "af", "-o", nn_table).err
    refused = ece(
        "extract", "example:af", *NN, "--set", "hrv_freq.method=lomb", "-o", FIXTURES / "revision-1-nn.arff"
    )
    assert "hrv_freq.method is welch in the table and lomb here" in refused.err


def test_a_row_whose_record_is_gone_or_changed_stays_as_it_was(ece, signal_table, tmp_path):
    before = read_table(signal_table).cells("d2")
    write_record(tmp_path / "data", "00", 1, seconds=60)
    run = ece("update", signal_table)
    assert (run.status, read_table(signal_table).cells("d2")) == (1, before)
    assert "the file has changed" in run.err
    shutil.rmtree(tmp_path / "data")
    assert "--records" in ece("update", signal_table).err


def test_a_later_revision_touches_only_its_own_rows(ece, tmp_path, monkeypatch):
    table = tmp_path / "t.arff"
    ece("extract", write_cohort(tmp_path / "cohort", 2), *QUICK, "-o", table)
    old = FEATURES["ctm"]
    monkeypatch.setitem(
        FEATURES, "ctm", replace(old, revision=old.revision + 1, function=lambda *_, **__: {"ctm": 2})
    )
    assert ece("verify", table).out.count(f"revised (ctm from {old.revision})") == 2
    ece("update", table)
    assert read_table(table).cells("ctm") == [2, 2]


def test_a_window_keeps_its_time_when_a_revision_renumbers_the_points(ece, tmp_path):
    record = tmp_path / "00.hea"
    record.write_text("00 0 100 60000\n")
    write_marks(tmp_path, "00", 0, seconds=600)
    table = tmp_path / "t.arff"
    ece(
        "extract",
        record,
        "--series",
        "nn",
        "--cleaning",
        "none",
        "--start",
        "400",
        "--points",
        "100",
        *QUICK,
        "-o",
        table,
    )
    begins = read_table(table).rows[0].provenance["start_s"]
    text = table.read_text().replace('"start": 400', '"start": 250')
    table.write_text(text.replace('"cleaning": 2', '"cleaning": 1'))
    assert ece("update", table).status == 0
    known = read_table(table).rows[0].provenance
    assert (known["start"], known["start_s"]) == (400, begins)


def test_a_table_of_findings_is_verified_and_updated(ece, tmp_path):
    table = tmp_path / "t.csv"
    ece("survey", "example:af", "-o", table)
    assert ece("verify", table).status == 0
    whole, side = table.read_text(), table.with_suffix(".csv.json")
    table.write_text(whole.replace(",af,", ",other,"))
    assert "state is other in the table and af now" in ece("verify", table).out
    side.write_text(side.read_text().replace('"survey": 2', '"survey": 1'))
    assert "revised (survey from 1)" in ece("verify", table).out
    assert (ece("update", table).status, table.read_text()) == (0, whole)


def test_a_sorted_list_of_older_beats_is_not_doubled(ece, tmp_path):
    table, side = tmp_path / "t.csv", tmp_path / "t.csv.json"
    ece("beats", write_cohort(tmp_path / "c", 2), "--classify", "-o", table)
    head, *lines = table.read_text().splitlines(keepends=True)
    table.write_text("".join([head, *sorted(lines, key=lambda line: int(line.split(",")[1]))]))
    side.write_text(side.read_text().replace('"detector": 2', '"detector": 1'))
    assert f"Computed {len(lines)} of" in ece("update", table).out
    assert sorted(table.read_text().splitlines(keepends=True)[1:]) == sorted(lines)


def test_a_study_that_is_run_again_takes_new_marks(ece, tmp_path):
    cohort = write_cohort(tmp_path / "c", 4, seconds=200)
    recipe = with_options(
        Recipe(), {"series": "rr", "points": "all", "features": "quality", "label_from": "folder"}
    )
    table = tmp_path / "t.arff"
    run_batch([cohort], recipe, table, jobs=1)
    save_marks(open_record(cohort / "ill/01"), marked((), 10, 60, "excluded"))
    refresh_subjects(table, recipe, Jobs([cohort], recipe, RunSummary(), table))
    assert run_batch([cohort], recipe, table, jobs=1).rows == 1
    assert sorted(read_table(table).cells("quality_removed_pct")) == pytest.approx([0, 0, 0, 25], abs=1)
