"""Compressed files, zip archives, and what a folder run passes over."""

import bz2
import gc
import gzip
import lzma
import os
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest

from ece_core.records.opening import find_records, open_record
from ece_core.records.preview import preview
from ece_core.support.errors import EceError
from tests.records import writers
from tests.records.samples import ecg, intervals, opened, rr_ms, write_wfdb

LIST = "\n".join(map(str, rr_ms()))


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def found_and_passed(folder):
    passed = {}
    found = find_records([folder], lambda path, reason: passed.update({path.name: reason}))
    return [Path(source).relative_to(folder).as_posix() for source in found], passed


@pytest.mark.parametrize(
    ("ending", "pack"), [("gz", gzip.compress), ("bz2", bz2.compress), ("xz", lzma.compress)]
)
def test_a_compressed_file_is_itself_and_not_its_neighbour(tmp_path, ending, pack):
    opened(tmp_path, "700\n" * 50, "rr.txt")
    record = opened(tmp_path, pack(LIST.encode()), f"rr.txt.{ending}")
    np.testing.assert_array_equal(intervals(record), rr_ms() / 1000)
    assert (record.name, record.source) == ("rr", str(tmp_path / f"rr.txt.{ending}"))
    assert record.content_hash() == opened(tmp_path, LIST, "plain.txt").content_hash()
    assert preview(record.source).taken.units == "ms"


def test_an_unknown_file_is_not_its_neighbour_either(tmp_path):
    write_wfdb(tmp_path)
    with pytest.raises(EceError, match="no known format"):
        opened(tmp_path, np.random.default_rng(0).bytes(999), "r.xyz2")


def test_an_archive_is_like_a_folder_and_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(scratch := tmp_path / "scratch"))
    scratch.mkdir()
    header = write_wfdb(tmp_path, "a 2 360 1080\n{signals}", "samples")
    files = {
        "db/a.hea": header.read_bytes(),
        "db/samples.dat": (tmp_path / "samples.dat").read_bytes(),
        "db/a.atr": b"\x2c\x05" * 3 + bytes(2),
        "b.ecg.gz": gzip.compress(writers.ishne()),
        "export.xml": "<?xml version='1.0'?><HealthData/>",
        "__MACOSX/._b": "x",
        "../outside.txt": LIST,
    }
    archive = zipped(tmp_path / "export.zip", files)
    found, passed = found_and_passed(archive)
    assert (found, list(passed)) == (["b.ecg.gz", "db/a.hea"], ["export.zip", "export.xml"])
    assert "../outside.txt" in passed["export.zip"]
    record = open_record(archive / "db" / "a.hea")
    np.testing.assert_array_equal(record.read(1), ecg()[:, 1])
    assert (record.title, record.annotators, open_record(record.source).name) == ("db/a", ("atr",), "a")
    np.testing.assert_allclose(open_record(archive / "b.ecg.gz").read(0), writers.MILLIVOLTS[0])
    with pytest.raises(EceError, match="holds 2 records; name one"):
        open_record(archive)
    del record
    gc.collect()
    assert not list(scratch.iterdir())


def test_a_wristband_s_export_gives_its_intervals(tmp_path):
    timed = "".join(f"{end / 1000},{ms / 1000}\n" for end, ms in zip(rr_ms().cumsum(), rr_ms(), strict=True))
    files = {
        "EDA.csv": "1700000000.000000\n4.000000\n" + "0.81\n0.83\n0.82\n" * 50,
        "IBI.csv": "1700000000.000000, IBI\n" + timed,
        "tags.csv": "",
    }
    record = open_record(zipped(tmp_path / "e4.zip", files))
    np.testing.assert_array_equal(intervals(record), rr_ms() / 1000)
    assert found_and_passed(tmp_path)[0] == ["e4.zip/IBI.csv"]
    (tmp_path / "IBI.csv").write_bytes(files["IBI.csv"].encode())
    found, passed = found_and_passed(tmp_path)
    assert (found, "skin conductance" in passed["EDA.csv"]) == (["IBI.csv"], True)


def test_a_folder_run_names_what_it_passes_over_and_knows_its_own_files(ece, tmp_path):
    write_wfdb(tmp_path)
    files = {
        "a.beats": "\n".join(map(str, rr_ms().cumsum() / 1000)),
        "b.what": "61\n45\n72\n",
        "r.pdf": "%PDF-1.4",
        "r.ece": "",
        "r.marks.json": "{}",
        "subjects.csv": "record,SBP (mmHg)\nr,120\na,135\n",
        "study.toml": "points = 800\nstart = 900\n",
        "compared.csv": "feature,test,p_value,effect\nd2,t,0.8,0.9\nsfi,t,0.7,0.8\n",
        "predicted.csv": "record,start,points,predicted,probability,notes\nr,0,9,x,0.9,\nr,9,9,x,0.8,\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert (
        ece(
            "extract",
            tmp_path / "a.beats",
            "--features",
            "hrv_time",
            "--points",
            "all",
            "-o",
            tmp_path / "t.csv",
        ).status
        == 0
    )
    found, passed = found_and_passed(tmp_path)
    assert found == ["a.beats", "r.hea"]
    assert sorted(passed) == [
        "b.what",
        "compared.csv",
        "predicted.csv",
        "r.pdf",
        "study.toml",
        "subjects.csv",
        "t.csv",
    ]
    assert (passed["r.pdf"], passed["t.csv"]) == ("it is a PDF document", "it is a table of results")


def test_a_folder_that_cannot_be_read_is_named(tmp_path, monkeypatch):
    for group in ("open", "closed"):
        (tmp_path / group).mkdir()
        (tmp_path / group / "rr.txt").write_text(LIST)
    scan = os.scandir

    def refusing(folder):
        if Path(folder).name == "closed":
            raise PermissionError(13, "Permission denied", str(folder))
        return scan(folder)

    monkeypatch.setattr(os, "scandir", refusing)
    found, passed = found_and_passed(tmp_path)
    assert (found, "Permission denied" in passed["closed"]) == (["open/rr.txt"], True)
