import csv
import json
import math
import os
from contextlib import suppress
from dataclasses import replace

import arff
import pytest

from ece_core.support.errors import EceError
from ece_core.tables import writing
from ece_core.tables.model import Layout, Row, TableColumn, TableMismatch, TableUnavailable
from ece_core.tables.reading import read_table
from ece_core.tables.writing import append_rows, write_table
from tests.tables.samples import FORMS, LAYOUT, files_in, row


@pytest.fixture(params=FORMS)
def path(request, tmp_path):
    return tmp_path / f"täble 1.{request.param}"


def numbers(path):
    table = read_table(path)
    assert [item.provenance["number"] for item in table.rows] == table.cells("number")
    return table.cells("number")


def test_rows_come_back_exactly(path):
    values = [0.1 + 0.2, -1e-300, 1e22, 5e-324, math.inf, math.nan]
    append_rows(path, LAYOUT, (row(number, value=value) for number, value in enumerate(values)))
    table = read_table(path)
    assert table.cells("value") == [*values[:4], None, None]
    assert table.settings == LAYOUT.settings
    assert numbers(path) == list(range(6))
    assert "inf" not in path.read_text("utf-8")


def test_an_append_keeps_earlier_rows_and_leaves_no_other_file(path):
    append_rows(path, LAYOUT, [row(1)])
    before = path.read_bytes().rpartition(b"@data")[2]
    append_rows(path, LAYOUT, [row(2, "atrial")])
    assert path.read_bytes().rpartition(b"@data")[2].startswith(before)
    assert read_table(path).column("class").choices == ("normal", "atrial")
    assert set(files_in(path.parent)) - {f"{path.stem}.csv.json"} == {path.name}


def test_the_first_real_class_replaces_the_placeholder(tmp_path):
    path = tmp_path / "t.arff"
    append_rows(path, LAYOUT, [row(1, None)])
    assert arff.loads(path.read_text())["attributes"][-1] == ("class", ["unlabelled"])
    append_rows(path, LAYOUT, [row(2, "atrial")])
    loaded = arff.loads(path.read_text())
    assert loaded["attributes"][-1] == ("class", ["atrial"])
    assert [values[-1] for values in loaded["data"]] == [None, "atrial"]


def test_a_class_that_is_really_named_unlabelled_stays(tmp_path):
    path = tmp_path / "t.arff"
    append_rows(path, LAYOUT, [row(1, "unlabelled")])
    append_rows(path, LAYOUT, [row(2, "atrial")])
    assert [values[-1] for values in arff.loads(path.read_text())["data"]] == ["unlabelled", "atrial"]


@pytest.mark.parametrize(
    ("other", "named"),
    [
        (replace(LAYOUT, settings={**LAYOUT.settings, "dim": 3}), "dim is 2 in the table and 3 here"),
        (replace(LAYOUT, settings={**LAYOUT.settings, "parameters": {"apen": {"m": 1}}}), "apen.m is 2 in"),
        (replace(LAYOUT, columns=(TableColumn("pe"), *LAYOUT.columns)), "the table has no column pe"),
        (replace(LAYOUT, columns=LAYOUT.columns[:2] + LAYOUT.columns[3:]), "no column value"),
        (replace(LAYOUT, columns=LAYOUT.columns[::-1]), "another order"),
    ],
)
def test_a_misfit_is_refused_and_named(path, other, named):
    append_rows(path, LAYOUT, [row(1)])
    before = files_in(path.parent)
    with pytest.raises(TableMismatch, match=named):
        append_rows(path, other, [row(2)])
    assert files_in(path.parent) == before


def test_rows_that_fail_half_way_add_nothing(path):
    append_rows(path, LAYOUT, [row(1)])
    with pytest.raises(EceError, match="missing class"):
        append_rows(path, LAYOUT, [row(2), row(3, "?")])
    assert numbers(path) == [1]


def test_a_read_only_table_is_not_replaced(path):
    append_rows(path, LAYOUT, [row(1)])
    path.chmod(0o444)
    with pytest.raises(TableUnavailable, match="read-only"):
        append_rows(path, LAYOUT, [row(2)])
    assert numbers(path) == [1]


def test_a_table_that_another_program_has_locked_waits(path):
    fcntl = pytest.importorskip("fcntl")
    append_rows(path, LAYOUT, [row(1)])
    with path.open() as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        with pytest.raises(TableUnavailable, match="locked"):
            append_rows(path, LAYOUT, [row(2)])
    office_lock = path.with_name(f".~lock.{path.name}#")
    office_lock.touch()
    with pytest.raises(TableUnavailable, match="LibreOffice"):
        append_rows(path, LAYOUT, [row(2)])
    office_lock.unlink()
    append_rows(path, LAYOUT, [row(2)])
    assert numbers(path) == [1, 2]


@pytest.mark.parametrize("new_rows", [20, 20_000])
def test_a_full_disk_leaves_the_old_table(path, new_rows):
    resource = pytest.importorskip("resource")
    append_rows(path, LAYOUT, map(row, range(200)))
    before = files_in(path.parent)
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    # With a CSV file, the larger limit lets the table through and stops its side file.
    for limit in (0, 100, len(before[path.name]) + 10, max(map(len, before.values())) + 10):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, usual[1]))
        try:
            with pytest.raises(TableUnavailable, match="cannot be written"):
                append_rows(path, LAYOUT, map(row, range(200, 200 + new_rows)))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        assert files_in(path.parent) == before


def test_what_another_program_adds_during_an_append_is_kept(path, monkeypatch):
    append_rows(path, LAYOUT, [row(1)])
    lines = ["7,0.5,normal\n" if path.suffix == ".arff" else "x,7,0.5,normal,\n"]
    sync = os.fsync

    def intrude(descriptor):
        if lines:
            with path.open("a") as stream:
                stream.write(lines.pop())
        sync(descriptor)

    monkeypatch.setattr(writing.os, "fsync", intrude)
    append_rows(path, LAYOUT, [row(2)])
    table = read_table(path)
    assert table.cells("number") == [1, 7, 2]
    assert [item.provenance.get("number") for item in table.rows] == [1, None, 2]


def test_a_file_saved_with_other_line_ends_and_no_last_one(path):
    append_rows(path, LAYOUT, [row(1)])
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().rstrip().replace(b"\n", b"\r\n"))
    append_rows(path, LAYOUT, [row(2, "atrial")])
    assert numbers(path) == [1, 2]
    assert b"\n" not in path.read_bytes().replace(b"\r\n", b"")


def test_a_link_is_written_through(path, tmp_path_factory):
    link = tmp_path_factory.mktemp("elsewhere") / f"link{path.suffix}"
    append_rows(path, LAYOUT, [row(1)])
    with suppress(OSError):
        link.symlink_to(path)
    if not link.is_symlink():
        pytest.skip("links need developer mode on Windows, and Wine makes none")
    append_rows(link, LAYOUT, [row(2)])
    assert link.is_symlink()
    assert numbers(path) == [1, 2]


def test_a_newer_format_is_refused(path):
    append_rows(path, LAYOUT, [row(1)])
    holder = path if path.suffix == ".arff" else path.with_suffix(".csv.json")
    holder.write_text(holder.read_text().replace('"format": 1', '"format": 2'))
    with pytest.raises(EceError, match=r"format 2.*update"):
        append_rows(path, LAYOUT, [row(2)])


@pytest.mark.parametrize(
    ("name", "message"), [("t.txt", "must end in .arff or .csv"), ("absent/t.csv", "no folder")]
)
def test_bad_places(tmp_path, name, message):
    with pytest.raises(EceError, match=message):
        append_rows(tmp_path / name, LAYOUT, [row(1)])


def test_write_table_replaces_and_may_be_empty(path):
    append_rows(path, LAYOUT, [row(1)])
    write_table(path, Layout((TableColumn("a"),), {"command": "other"}), [])
    table = read_table(path)
    assert (table.rows, table.settings) == ([], {"command": "other"})


class TestSideFile:
    @pytest.fixture
    def path(self, tmp_path):
        append_rows(tmp_path / "t.csv", LAYOUT, map(row, range(5)))
        return tmp_path / "t.csv"

    def test_it_is_plain_json_that_may_be_laid_out_anew(self, path):
        side = path.with_suffix(".csv.json")
        side.write_text(json.dumps(json.loads(side.read_text()), indent=2))
        append_rows(path, LAYOUT, [row(5)])
        assert numbers(path) == list(range(6))

    def test_rows_that_a_spreadsheet_sorted_and_rounded_keep_their_provenance(self, path):
        header, *rows = csv.reader(path.read_text().splitlines())
        with path.open("w", newline="") as stream:
            csv.writer(stream).writerows([header, *([*r[:2], r[2][:5], *r[3:]] for r in rows[:0:-1])])
        append_rows(path, LAYOUT, [row(5)])
        assert numbers(path) == [4, 3, 2, 1, 5]
        assert len(json.loads(path.with_suffix(".csv.json").read_text())["rows"]) == 5

    def test_rows_with_equal_keys_keep_their_own(self, path):
        twins = [Row(row(9, value=value).values, {"value": value}) for value in (0.25, 0.5)]
        append_rows(path, LAYOUT, twins)
        lines = path.read_text().splitlines(keepends=True)
        path.write_text("".join([lines[0], lines[-1], lines[-2]]))
        assert [item.provenance for item in read_table(path).rows] == [{"value": 0.5}, {"value": 0.25}]

    def test_one_left_by_a_deleted_table_is_forgotten(self, path):
        path.unlink()
        append_rows(path, replace(LAYOUT, settings={"dim": 9}), [row(7)])
        assert numbers(path) == [7]

    def test_a_cut_one_is_named_and_not_overwritten(self, path):
        side = path.with_suffix(".csv.json")
        side.write_bytes(side.read_bytes()[:-30])
        before = files_in(path.parent)
        with pytest.raises(EceError, match=r"t\.csv\.json is damaged"):
            append_rows(path, LAYOUT, [row(7)])
        assert files_in(path.parent) == before
