import subprocess

import arff
import numpy as np
import pytest
import wfdb

from ece_core import measures
from ece_core.tables.editing import relabel_rows
from ece_core.tables.reading import read_table
from tests.extraction.cohorts import QUICK, SLIDING, printed_rows, write_cohort, write_marks, write_record

LWM = "p_amp p_amp2 p_loc p_width q_amp q_width r_amp r_loc r_width s_amp s_width t_amp t_amp2 t_loc t_width"


@pytest.fixture
def record(tmp_path):
    return write_record(tmp_path / "db", "one", 1)


def test_the_default_columns_and_a_value_from_the_samples_that_wfdb_reads(ece, data):
    run = ece("extract", data / "mitdb/100", "--lead", "V5", "--start", "10s", "-o", "-")
    (row,) = printed_rows(run)
    assert run.status == 0
    assert list(row) == [
        *("record", "lead", "series", "start", "points", "d2", "sfi", "ctm"),
        *("apen_r10", "apen_r15", "apen_r20", "apen_r25", "pe", "hurst", "rd", "mf_area"),
        *(f"lwm_{name}" for name in LWM.split()),
        *("class", "notes"),
    ]
    assert list(row.values())[:5] == ["mitdb/100", "V5", "signal", "3600", "1000"]
    samples = wfdb.rdsamp(data / "mitdb/100", 3600, 4600)[0][:, 1]
    assert float(row["apen_r20"]) == pytest.approx(measures.approximate_entropy(samples), abs=1e-12)
    assert row["class"] == "?"


def test_j48_runs_on_a_table_as_it_stands(ece, data, weka, tmp_path):
    table = tmp_path / "t.arff"
    for name, label in (("100", "normal"), ("107", "paced, {wide}")):
        options = (*QUICK, "--step", "90s", "--label", label)
        assert ece("extract", data / "mitdb" / name, *options, "-o", table).status == 0
    printed = subprocess.run(
        [*weka, "weka.classifiers.trees.J48", "-t", table], capture_output=True, text=True, check=True
    ).stdout
    assert "b = paced, {wide}" in printed
    assert ["Total", "Number", "of", "Instances", "42"] in [line.split() for line in printed.splitlines()]


def test_only_ids_adds_attributes_that_are_not_numeric(ece, record, tmp_path):
    ece("extract", record, *QUICK, "--label", "a", "-o", tmp_path / "plain.arff")
    ece("extract", record, "example:henon", *QUICK, "--ids", "-o", tmp_path / "ids.arff")
    plain, ids = (arff.loads((tmp_path / name).read_text()) for name in ("plain.arff", "ids.arff"))
    assert plain["attributes"] == [
        ("sfi", "NUMERIC"),
        ("ctm", "NUMERIC"),
        ("pe", "NUMERIC"),
        ("class", ["a"]),
    ]
    assert ids["data"][0][:8] == ["db/one", "II", "signal", 0, 1000, *plain["data"][0][:3]]
    assert "synthetic" in ids["data"][1][0]


def test_a_short_window_gives_a_reason_for_each_missing_value(ece, record, tmp_path):
    run = ece("extract", record, "--features", "d2,ctm", "--points", "50", "-o", tmp_path / "t.csv")
    (row,) = read_table(tmp_path / "t.csv").rows
    assert (run.status, row.values["d2"]) == (0, None)
    assert row.values["ctm"] > 0
    assert all(
        "too short" in text for text in (run.err, row.values["notes"], row.provenance["reasons"]["d2"])
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--lead", "V9"), "choose from II (0)"),
        (("--start", "5000"), "past the end"),
        (("--features", "sfy"), "There is no feature 'sfy'"),
        (("--set", "apen.m=0"), "apen.m must be"),
        (("--set", "apen.n=2"), "no apen parameter 'n'"),
        (("--set", "apen"), "--set takes ID.PARAMETER=VALUE"),
        (("--set", "m=2"), "ID.PARAMETER"),
        (("--step", "0"), "The step must be"),
        (("--label", "?"), "missing class"),
        (("--label", "a", "--label-from", "folder"), "choose one of the two"),
        (("--label-from", "rythm"), "rhythm, folder, or a file"),
        (("--seed", "3"), "add --check"),
        (("--jobs", "0"), "from 1 to"),
        (("--recipe", "absent.toml"), "There is no recipe"),
    ],
)
def test_a_refusal_is_one_sentence_and_leaves_no_table(ece, record, tmp_path, options, message):
    run = ece("extract", record, *options, "-o", tmp_path / "t.arff")
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err
    assert not (tmp_path / "t.arff").exists()


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (("--points", "500"), "points is 1000 in the table and 500 here"),
        (("--set", "pe.order=3"), "pe.order is 4 in the table and 3 here"),
        (("--baseline-filter",), "baseline_filter is false in the table and true here"),
        (("--features", "sfi"), "no column ctm, pe"),
    ],
)
def test_other_settings_are_refused_by_name(ece, record, tmp_path, options, named):
    ece("extract", record, *QUICK, "-o", tmp_path / "t.arff")
    run = ece("extract", record, *QUICK, *options, "-o", tmp_path / "t.arff")
    assert run.status == 2
    assert named in run.err


def test_record_rate_start_and_a_default_spelled_out_are_no_settings(ece, record, tmp_path):
    options = (*QUICK, "--delay", "auto", "-o", tmp_path / "t.arff")
    ece("extract", record, *options)
    assert ece("extract", "example:sinus", "--start", "9", "--set", "pe.order=4", *options).status == 0
    assert len({row.provenance["fs"] for row in read_table(tmp_path / "t.arff").rows}) == 2


@pytest.mark.parametrize("name", ["t.arff", "t.csv"])
def test_the_same_command_twice(ece, record, tmp_path, name):
    table = tmp_path / name
    command = ("extract", record, *SLIDING, "-o", table, "--label")
    assert "Added 19 rows" in ece(*command, "a").err
    relabel_rows(read_table(table), [0], "mended")
    before = table.read_bytes()
    run = ece(*command, "a")
    assert (run.status, table.read_bytes()) == (0, before)
    assert "Skipped 19 windows" in run.err
    record.parent.rename(moved := tmp_path.joinpath("moved").resolve())
    (tmp_path / "new").mkdir()
    moved.rename(tmp_path / "new/db")
    command = ("extract", tmp_path / "new/db/one", *command[2:])
    assert "Skipped 19 windows" in ece(*command, "a").err
    assert "19 windows under two classes" in ece(*command, "b").err
    assert "Added 19 rows" in ece(*command, "a", "--again").err
    assert len(read_table(table).rows) == 57


def test_a_table_that_lost_its_settings_takes_rows_with_a_warning(ece, record, tmp_path):
    table = tmp_path / "t.arff"
    names = "".join(f"@attribute {name} numeric\n" for name in ("sfi", "ctm", "pe"))
    table.write_text(f"@relation r\n{names}@attribute class {{a}}\n@data\n1,2,3,a\n")
    run = ece("extract", record, *QUICK, "--label", "b", "-o", table)
    assert (run.status, read_table(table).cells("class")) == (0, ["a", "b"])
    assert "which settings" in run.err


def test_a_failing_record_is_named_and_the_rest_go_on(ece, tmp_path):
    cohort = write_cohort(tmp_path / "cohort")
    (cohort / "ill/01.hea").write_text("<html>Not found</html>")
    write_record(cohort / "ill", "short", 9, seconds=5)
    run = ece("extract", cohort, cohort / "well/00.dat", *QUICK, "--label-from", "folder", "-o", "-")
    assert run.status == 1
    rows = [(row["record"], row["class"]) for row in printed_rows(run)]
    assert rows == [("ill/03", "ill"), ("well/00", "well"), ("well/02", "well")]
    assert all(text in run.err for text in ("01.hea", "short.hea", "2 of"))
    assert ece("extract", cohort / "ill/01", cohort / "ill/short", *QUICK, "-o", "-").status == 2


def test_a_record_of_another_series_does_not_slip_in(ece, record, tmp_path):
    np.savetxt(tmp_path / "rr.txt", np.random.default_rng(0).integers(700, 900, 1200), "%d")
    run = ece("extract", record, tmp_path / "rr.txt", *QUICK, "-o", "-")
    assert (run.status, len(printed_rows(run))) == (1, 1)
    assert "series is signal in the table and rr here" in run.err


def test_the_check_is_recorded(ece, tmp_path):
    options = ("--check", "--surrogates", "19", "--seed", "4", "--features", "d2")
    assert ece("extract", "example:henon", *options, "-o", tmp_path / "t.csv").status == 0
    (row,) = read_table(tmp_path / "t.csv").rows
    entry = row.provenance["determinism"]
    assert (entry["verdict"], entry["decision"], entry["p_value"]) == ("deterministic", "proposed", 0.05)
    assert entry["settings"]["seed"] == 4
    assert "deterministic" in row.values["notes"]


def test_a_note_that_many_records_share_is_counted(ece, tmp_path):
    for number in range(13):
        (tmp_path / f"{number:02}.txt").write_text("\n".join(str(800 + number + i % 7) for i in range(60)))
    run = ece("extract", tmp_path, "--points", "all", "--features", "ctm", "--jobs", "1", "-o", "-")
    assert run.err.count("unit inferred: ms") == 11
    assert "note: 3 more records: unit inferred: ms" in run.err


def test_the_beat_table_keeps_the_intervals_that_nn_keeps(ece, tmp_path):
    write_marks(tmp_path, "r", 0, seconds=90, rhythms=((0, "N"), (30, "VFL"), (50, "N")))
    (record := tmp_path / "r.hea").write_text("r 0 100 9000\n")
    beats = printed_rows(ece("beats", record, "--cleaning", "light"))
    nn = ece("series", record, "--cleaning", "light").out.split()
    assert [float(row["rr_ms"]) for row in beats if row["nn"] == "kept"] == [
        round(1000 * float(x)) for x in nn
    ]
    assert sum(row["nn"] == "ventricular" for row in beats) > 20
    assert len(nn) > 70
