"""The same command adds nothing twice, whatever has happened to the table or to the recording's header."""

import os
import shutil
import subprocess
import sys

import edfio
import numpy as np
import pytest

from ece_core.tables.paths import relative_path
from ece_core.tables.reading import read_table
from tests.extraction.cohorts import QUICK, write_cohort, write_record

SLIDING = (*QUICK, "--points", "400", "--step", "400", "--label", "a")


def count(table):
    return len(read_table(table).rows)


def write_edf(path, patient):
    samples = np.sin(np.arange(2000) / 9) + np.random.default_rng(0).normal(0, 0.2, 2000)
    signal = edfio.EdfSignal(samples, 100, label="ECG", physical_dimension="mV")
    edfio.Edf([signal], patient=edfio.Patient(code=patient)).write(path)


@pytest.mark.parametrize("is_of_the_first_release", [False, True])
def test_an_anonymised_header_is_the_same_recording(ece, tmp_path, is_of_the_first_release):
    record, table = tmp_path / "r.edf", tmp_path / "t.arff"
    write_edf(record, "P-0042")
    ece("extract", record, *SLIDING, "-o", table)
    if is_of_the_first_release:
        table.write_text(table.read_text().replace('"samples"', '"unknown"'))
    write_edf(record, "X")
    assert "Skipped 5 windows" in ece("extract", record, *SLIDING, "-o", table).err
    assert count(table) == 5
    assert ece("verify", table).status == is_of_the_first_release
    ece("extract", record, *SLIDING, "--again", "-o", table)
    assert count(table) == 10


def test_a_renamed_recording_is_known_and_another_under_its_name_is_not(ece, tmp_path):
    write_edf(tmp_path / "a.edf", "X")
    table = tmp_path / "t.csv"
    ece("extract", tmp_path / "a.edf", *SLIDING, "-o", table)
    run = ece("extract", (tmp_path / "a.edf").rename(tmp_path / "b.edf"), *SLIDING, "-o", table)
    assert (count(table), "is the same recording as" in run.err) == (5, True)
    for seed, rows in ((0, 10), (1, 15)):
        ece("extract", write_record(tmp_path, "c", seed), *SLIDING, "-o", table)
        assert count(table) == rows


@pytest.mark.parametrize("ids", [(), ("--ids",)])
def test_a_table_that_weka_saved(ece, weka, tmp_path, ids):
    cohort, ours, saved = write_cohort(tmp_path / "c", 2), tmp_path / "ours.arff", tmp_path / "saved.arff"
    ece("extract", cohort / "ill", *SLIDING, *ids, "-o", ours)
    subprocess.run([*weka, "weka.filters.AllFilter", "-i", ours, "-o", saved], check=True)
    for _ in range(2):
        run = ece("extract", cohort, *SLIDING, *ids, "-o", saved)
        assert (count(saved), "does not say with which settings" in run.err) == (10, True)
    assert read_table(saved).settings is None
    assert "5 of 10 rows came out the same" in ece("verify", saved).out
    assert (
        "dim is 2 in the table and 3 here"
        in ece("extract", cohort, *SLIDING, *ids, "--dim", "3", "-o", saved).err
    )


def test_a_csv_file_without_its_json_file_and_with_a_column_of_the_users(ece, tmp_path):
    cohort, table = write_cohort(tmp_path / "c", 3), tmp_path / "t.csv"

    def add_column(name):
        head, *lines = table.read_text().splitlines()
        table.write_text(
            "".join([f"{name},{head}\n", *(f"{number},{line}\n" for number, line in enumerate(lines))])
        )

    ece("extract", cohort / "well/00", *SLIDING, "-o", table)
    add_column("age")
    assert ece("extract", cohort / "well", *SLIDING, "-o", table).status == 0
    assert read_table(table).cells("age") == [0, 1, 2, 3, 4, *[None] * 5]
    assert ece("verify", table).status == 0
    table.with_suffix(".csv.json").unlink()
    add_column("weight")
    for _ in range(2):
        assert ece("extract", cohort, *SLIDING, "-o", table).status == 0
        assert read_table(table).cells("weight") == [*range(10), *[None] * 5]
    table.with_suffix(".csv.json").unlink()
    assert "no column pe" in ece("extract", cohort, *SLIDING, "--features", "sfi,ctm", "-o", table).err


def test_a_table_that_excel_holds_is_refused_before_any_work(ece, tmp_path, monkeypatch):
    monkeypatch.setattr("ece_core.extraction.running.parts.PartTask.run", None)
    (tmp_path / "~$t.csv").touch()
    run = ece("extract", "example:sinus", "-o", tmp_path / "t.csv")
    assert (run.status, "is open in Excel" in run.err) == (2, True)


def test_an_append_keeps_the_owner_and_the_group(ece, tmp_path):
    if sys.platform == "win32":
        pytest.skip("Windows has no such owners")
    is_root = os.getuid() == 0
    owner, group = (1234, 4321) if is_root else (os.getuid(), os.getgroups()[-1])
    table = tmp_path / "t.arff"
    ece("extract", "example:henon", *QUICK, "-o", table)
    os.chown(table, owner, group)
    ece("extract", "example:henon", *QUICK, "--start", "5", "-o", table)
    assert (count(table), table.stat().st_uid, table.stat().st_gid) == (2, owner, group)


@pytest.mark.parametrize("name", ["t.arff", "t.csv"])
def test_a_study_holds_no_absolute_path_and_verifies_elsewhere(ece, tmp_path, name, monkeypatch):
    study = tmp_path / "private-name"
    record = write_record(study / "data/deep", "00", 0, seconds=100)
    (study / "results").mkdir()
    record.with_suffix(".atr").rename(study / "beats.atr")
    monkeypatch.chdir(study)
    options = ("--series", "rr", "--points", "100", "--annotator", "beats.atr")
    assert ece("extract", "data", *QUICK, *options, "-o", f"results/{name}").status == 0
    assert not any("private-name" in file.read_text() for file in (study / "results").iterdir())
    monkeypatch.chdir(tmp_path)
    assert ece("verify", shutil.move(study, tmp_path / "sent") / "results" / name).status == 0


def test_the_way_to_a_record_does_not_spell_out_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "users/me"))
    assert relative_path(tmp_path / "users/me/ecg/1.hea", tmp_path / "shared") == "~/ecg/1.hea"
    assert relative_path(tmp_path / "users/me/ecg/1.hea", tmp_path / "users/me/results") == "../ecg/1.hea"


@pytest.mark.parametrize("key", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
def test_a_recipe_with_a_very_deep_key_is_refused(ece, tmp_path, key):
    (tmp_path / "r.toml").write_text("format = 1\n" + key.format(".".join(["a", "'b'", '"c"'] * 5000)))
    run = ece("extract", "example:sinus", "--recipe", tmp_path / "r.toml", "-o", "-")
    assert (run.status, "more than 16 parts" in run.err) == (2, True)


def test_a_namesake_of_an_older_record_is_not_taken_for_it(ece, data, tmp_path):
    """Some of these two people's windows have the same pNN50."""
    table, options = tmp_path / "t.arff", ("--points", "100", "--step", "100", "--features", "hrv_time")
    for folder, path in zip("ab", sorted((data / "rr-lists/normal").glob("*.txt")), strict=False):
        (tmp_path / folder / "s").mkdir(parents=True)
        ece(
            "extract", shutil.copy(path, tmp_path / folder / "s/rr.txt"), *options, "--jobs", "1", "-o", table
        )
        table.write_text(table.read_text().replace('"samples"', '"unknown"'))
    assert count(table) == 80
