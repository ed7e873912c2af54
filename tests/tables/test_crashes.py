import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from ece_core.tables import locking
from ece_core.tables.editing import delete_rows
from ece_core.tables.model import Row
from ece_core.tables.reading import read_table
from ece_core.tables.writing import append_rows
from tests.tables.samples import FORMS, LAYOUT, files_in, row

ROOT = Path(__file__).parents[2]
WRITER = """
import sys
from pathlib import Path
from ece_core.tables.writing import append_rows
from tests.tables.samples import LAYOUT, row
print(flush=True)
sys.stdin.read()
first = int(sys.argv[2])
for number in range(first, first + 15):
    append_rows(Path(sys.argv[1]), LAYOUT, [row(number, f"writer {first}")])
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the killer forks")
@pytest.mark.parametrize("form", FORMS)
def test_200_kills(tmp_path, form):
    path = tmp_path / f"t.{form}"
    command = [sys.executable, "-m", "tests.tables.killer", path, "200"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) > 0  # some of the kills fell into the writing itself
    append_rows(path, LAYOUT, [row(999)])
    assert set(files_in(tmp_path)) <= {path.name, "t.csv.json"}


def write_15(path, first):
    for number in range(first, first + 15):
        append_rows(path, LAYOUT, [row(number, f"writer {first}")])


def assert_eight_wrote(path):
    table = read_table(path)
    assert sorted(table.cells("number")) == list(range(120))
    assert [item.provenance["number"] for item in table.rows] == table.cells("number")
    assert len(table.column("class").choices) == 8
    assert set(files_in(path.parent)) <= {path.name, "t.csv.json"}


@pytest.mark.parametrize("form", FORMS)
def test_eight_writers_lose_no_row(tmp_path, tmp_path_factory, form):
    """Six processes, as if of six users, and two threads, as in the window."""
    path = tmp_path / f"t.{form}"
    writers = [
        subprocess.Popen(
            [sys.executable, "-c", WRITER, path, str(first)],
            cwd=ROOT,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "ECE_HOME": str(tmp_path_factory.mktemp("user"))},
        )
        for first in range(0, 90, 15)
    ]
    for writer in writers:
        writer.stdout.readline()
    for writer in writers:
        writer.stdin.close()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write_15, [path, path], [90, 105]))
    for writer in writers:
        with writer:
            assert writer.wait() == 0
    assert_eight_wrote(path)


def test_eight_writers_where_a_folder_cannot_be_locked(tmp_path, monkeypatch):
    monkeypatch.setattr(locking, "_lock_in_place", lambda *_: False)
    monkeypatch.setattr(locking, "_lock_beside", lambda *_: False)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(write_15, [tmp_path / "t.csv"] * 8, range(0, 120, 15)))
    assert_eight_wrote(tmp_path / "t.csv")


class Killed(BaseException):
    pass


def die_between_the_two_files(monkeypatch, action):
    moves = [Path.replace]

    def move_once(draft, target):
        if not moves:
            raise Killed
        return moves.pop()(draft, target)

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(Path, "replace", move_once)
        action()


def test_a_death_between_a_csv_file_and_its_side_file(tmp_path, monkeypatch):
    path = tmp_path / "t.csv"
    append_rows(path, LAYOUT, [row(1), row(2)])
    stale = Row(row(3).values, {"number": "never added"})
    die_between_the_two_files(monkeypatch, lambda: append_rows(path, LAYOUT, [stale]))
    assert [item.provenance["number"] for item in read_table(path).rows] == [1, 2]
    append_rows(path, LAYOUT, [row(3)])
    die_between_the_two_files(monkeypatch, lambda: delete_rows(read_table(path), [0]))
    assert [item.provenance["number"] for item in read_table(path).rows] == [2, 3]
    append_rows(path, LAYOUT, [row(4)])
    entries = json.loads(path.with_suffix(".csv.json").read_text())["rows"]
    assert [entry["provenance"]["number"] for entry in entries] == [2, 3, 4]
