"""What differs between systems: processes, locks, open files, paths, code pages and Ctrl+C.

CI runs these on Linux, and on Windows' Python under Wine.
"""

import os
import subprocess
import sys
import threading
import time

import psutil
import pytest

from ece_core.extraction.running import local_workers, parts
from ece_core.tables.model import TableUnavailable
from ece_core.tables.reading import holds_a_table, read_table
from ece_core.tables.writing import append_rows
from tests.extraction.cohorts import write_cohort
from tests.tables.samples import FORMS, LAYOUT, row

# These features need few kernels to be compiled.
SLIDING = ("--series", "rr", "--features", "ctm,hrv_freq", "--points", "100", "--step", "2")
SLOW_COMMAND = """
import sys, time
from ece_core.cli.main import main
from ece_core.extraction.running import batch
take = batch._Saver.take
batch._Saver.take = lambda *arguments: (take(*arguments), time.sleep(0.2))
batch._LEAST_PAUSE_S = batch._PAUSE_FOR_EACH_SAVING_S = 0
sys.exit(main(sys.argv[1:]))
"""
# A test cannot press Ctrl+C in a console that it does not have, so the process signals itself.
INTERRUPTING = """
import signal
from ece_core.extraction.running import batch
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job starts without it
save = batch._Saver.save
def save_and_interrupt(saver):
    save(saver)
    batch._Saver.save = save
    signal.raise_signal(signal.SIGINT)
batch._Saver.save = save_and_interrupt
"""


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("cohort"), records=12, seconds=150)


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_worker_process_does_its_share_and_gives_the_same_bytes(ece, cohort, tmp_path, monkeypatch):
    assert ece("extract", cohort, *SLIDING, "--jobs", "1", "-o", tmp_path / "one.arff").status == 0
    ask, answers = local_workers._ask, []
    monkeypatch.setattr(local_workers, "_ask", lambda *call: answers.append(ask(*call)) or answers[-1])
    run = parts.PartTask.run
    monkeypatch.setattr(parts.PartTask, "run", lambda task: wait_for(lambda: answers) or run(task))
    assert ece("extract", cohort, *SLIDING, "--jobs", "2", "-o", tmp_path / "two.arff").status == 0
    assert (tmp_path / "one.arff").read_bytes() == (tmp_path / "two.arff").read_bytes()
    assert answers[0].rows


def test_ctrl_c_saves_what_is_done_and_a_kill_leaves_no_worker(ece, cohort, tmp_path):
    table = tmp_path / "t.csv"
    command = ["extract", str(cohort), *SLIDING, "--jobs", "2", "-o", str(table)]
    stopped = subprocess.run(
        [sys.executable, "-c", INTERRUPTING + SLOW_COMMAND, *command], capture_output=True
    )
    assert (stopped.returncode, b"the same command goes on" in stopped.stderr) == (130, True)
    saved = len(read_table(table).rows)
    with subprocess.Popen([sys.executable, "-c", SLOW_COMMAND, *command]) as run:
        wait_for(lambda: holds_a_table(table) and psutil.Process(run.pid).children())
        children = psutil.Process(run.pid).children(recursive=True)
        run.kill()
    wait_for(lambda: not any(child.is_running() and child.status() != "zombie" for child in children))
    assert ece(*command).status == 0
    places = [(item.values["record"], item.values["start"]) for item in read_table(table).rows]
    assert 0 < saved < len(places) == len(set(places))


@pytest.mark.parametrize("form", FORMS)
def test_writers_take_turns(tmp_path, form):
    path = tmp_path / f"t.{form}"
    writers = [
        threading.Thread(target=append_rows, args=(path, LAYOUT, [row(number)])) for number in range(8)
    ]
    for writer in writers:
        writer.start()
    for writer in writers:
        writer.join()
    assert sorted(item.provenance["number"] for item in read_table(path).rows) == list(range(8))


@pytest.mark.parametrize("form", FORMS)
def test_a_table_that_is_held_open_gets_its_row_or_says_why_not(tmp_path, form):
    path = tmp_path / f"t.{form}"
    append_rows(path, LAYOUT, [row(0)])
    with path.open("rb"):
        try:
            added = append_rows(path, LAYOUT, [row(1)])
        except TableUnavailable as refusal:
            added = 0
            assert (sys.platform, "close it there" in str(refusal)) == ("win32", True)
    append_rows(path, LAYOUT, [row(2)])
    assert [bool(item.provenance) for item in read_table(path).rows] == [True] * (2 + added)
    assert not list(tmp_path.glob("*.part"))


def test_names_beyond_the_code_page_reach_the_table_and_the_pipe(ece, tmp_path):
    folder = tmp_path / "Данные 患者" / "müde"
    folder.mkdir(parents=True)
    (folder / "Łukasz.txt").write_bytes(
        "RR für Ruhe (ms)\r\n".encode("cp1252") + b"800\r\n812\r\n790\r\n" * 50
    )
    options = ("--features", "ctm", "--points", "100", "--label-from", "folder")
    environment = {
        name: value for name, value in os.environ.items() if name not in ("PYTHONUTF8", "PYTHONIOENCODING")
    }
    command = [sys.executable, "-m", "ece_core", "extract", str(folder), *options, "-o", "-"]
    printed = subprocess.run(command, capture_output=True, check=True, env=environment).stdout.decode("utf-8")
    assert printed.splitlines()[1].startswith("müde/Łukasz,")

    table = folder.parent / "таблица.arff"
    assert ece("extract", folder, *options, "-o", table).status == 0
    assert '"source": "./m\\u00fcde/\\u0141ukasz.txt"' in table.read_text("utf-8")
    moved = folder.parent.rename(tmp_path / "moved")
    assert (ece("verify", moved / table.name).status, read_table(moved / table.name).cells("class")) == (
        0,
        ["müde"],
    )
