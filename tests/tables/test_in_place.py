import errno
import os
from itertools import count

import arff
import pytest

from ece_core.tables import in_place, reading
from ece_core.tables.model import Row, TableUnavailable
from ece_core.tables.reading import read_table
from ece_core.tables.writing import append_rows
from tests.tables.samples import FORMS, LAYOUT, files_in, row


def wordy(number, **more):
    """Its provenance fills a fourth of a page, as a real one does."""
    plain = row(number, **more)
    return Row(plain.values, {**plain.provenance, "notes": ["n" * 1000]})


@pytest.fixture(autouse=True)
def every_table_is_long(monkeypatch):
    monkeypatch.setattr(reading, "_LONG_BYTES", 0)
    monkeypatch.setattr(os, "fsync", lambda _: None)


@pytest.fixture(params=FORMS)
def path(tmp_path, request):
    path = tmp_path / "one" / f"t.{request.param}"
    path.parent.mkdir()
    append_rows(path, LAYOUT, map(wordy, range(40)))
    return path


def test_rows_added_one_by_one_give_the_same_bytes_mostly_without_a_copy(path, tmp_path):
    rows = [wordy(number, label="af" if number == 70 else "normal") for number in range(40, 140)]
    rows[50] = wordy(90, label="žena", record="é")
    copies = 0
    for item in rows:
        before = path.stat().st_ino
        append_rows(path, LAYOUT, [item])
        copies += path.stat().st_ino != before
    (tmp_path / "all").mkdir()
    append_rows(tmp_path / "all" / path.name, LAYOUT, [*map(wordy, range(40)), *rows])
    assert files_in(path.parent) == files_in(tmp_path / "all")
    assert copies <= 3


def test_a_kill_at_any_byte_leaves_the_old_rows_or_the_new_one(path, monkeypatch):
    """A write inside one page is whole. Any other may be cut anywhere."""
    for number in range(40, 45):
        planned = []
        with monkeypatch.context() as patch:
            patch.setattr(in_place, "_perform", planned.extend)
            append_rows(path, LAYOUT, [wordy(number)])
        whole = files_in(path.parent)
        assert planned
        for step, write in enumerate(planned):
            cuts = range(0, len(write.content), 97) if path.suffix == ".arff" or not write.is_whole else [0]
            for cut in cuts:
                for done in (*planned[:step], write._replace(content=write.content[:cut])):
                    in_place._put(done)
                assert_holds(path, range(number))
                append_rows(path, LAYOUT, [wordy(99)])
                assert_holds(path, [*range(number), 99])
                for name, content in whole.items():
                    path.with_name(name).write_bytes(content)
        in_place._perform(planned)
        assert_holds(path, range(number + 1))


def assert_holds(path, numbers):
    table = read_table(path)
    assert table.cells("number") == [item.provenance["number"] for item in table.rows] == list(numbers)
    if path.suffix == ".arff":
        assert [values[0] for values in arff.loads(path.read_text())["data"]] == list(numbers)


def test_a_full_disk_leaves_both_files_as_they_were(path, monkeypatch):
    whole, put = files_in(path.parent), in_place._put
    for failing in range(2 if path.suffix == ".arff" else 3):

        def put_until_full(write, calls=count(), failing=failing):  # noqa: B008
            if next(calls) == failing:
                put(write._replace(content=write.content[: len(write.content) // 2]))
                raise OSError(errno.ENOSPC, "No space left on device")
            put(write)

        monkeypatch.setattr(in_place, "_put", put_until_full)
        with pytest.raises(TableUnavailable, match="No space left"):
            append_rows(path, LAYOUT, [wordy(40)])
        assert files_in(path.parent) == whole
