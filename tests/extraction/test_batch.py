import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace

import psutil
import pytest

from ece_core.extraction.recipes.recipe import Recipe
from ece_core.extraction.running import batch, cluster, local_workers, parts
from ece_core.extraction.running.batch import run_batch
from ece_core.extraction.running.cohort import _Clock
from ece_core.series.selection import Selection
from ece_core.support.errors import EceError
from ece_core.support.tasks import Supervisor, supervised
from ece_core.tables.model import TableUnavailable
from ece_core.tables.reading import read_table
from tests.extraction.cohorts import SLIDING, write_record

RECIPE = Recipe(Selection(points=200), features=("sfi", "ctm", "pe"), step=100, label_from="folder")
# The long records take three parts each, and the short ones keep a run from ending before it is disturbed.
SECONDS = {
    f"{folder}/{number:02}": 15 if number else 700 for folder in ("ill", "well") for number in range(20)
}
ROWS = sum(seconds - 1 for seconds in SECONDS.values())
# The command, slowed down and saving often, so that a kill falls into the middle of its work.
SLOW_COMMAND = """
import sys, time
from ece_core.cli.main import main
from ece_core.extraction.running import batch
take = batch._Saver.take
batch._Saver.take = lambda *arguments: (take(*arguments), time.sleep(0.1))
batch._LEAST_PAUSE_S = batch._PAUSE_FOR_EACH_SAVING_S = 0
main(sys.argv[1:])
"""


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    for seed, (name, seconds) in enumerate(SECONDS.items()):
        write_record((folder / name).parent, name[-2:], seed, seconds)
    return folder


@pytest.fixture(scope="module")
def on_one_core(cohort, tmp_path_factory):
    path = tmp_path_factory.mktemp("one") / "t.arff"
    assert run_batch([cohort], RECIPE, path, jobs=1).rows == ROWS
    return path


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_rows_stand_in_the_order_of_records_and_windows(on_one_core):
    places = [(row.provenance["record"], row.provenance["start"]) for row in read_table(on_one_core).rows]
    assert places == [
        (name, 100 * start) for name, seconds in SECONDS.items() for start in range(seconds - 1)
    ]


def test_worker_processes_give_the_same_bytes_even_if_one_dies(cohort, on_one_core, tmp_path, monkeypatch):
    ask, asked = local_workers._ask, []

    def ask_and_kill_once(process, arguments):
        asked.append(process.pid)
        if len(asked) == 2:
            process.kill()
        return ask(process, arguments)

    def after_the_process(task, run=parts.PartTask.run):
        wait_for(lambda: len(asked) > 3)
        return run(task)

    monkeypatch.setattr(local_workers, "_ask", ask_and_kill_once)
    monkeypatch.setattr(parts.PartTask, "run", after_the_process)
    run_batch([cohort], RECIPE, tmp_path / "t.arff", jobs=2)
    assert (tmp_path / "t.arff").read_bytes() == on_one_core.read_bytes()
    assert len(set(asked)) == 2
    assert not any(map(psutil.pid_exists, asked))


def test_cancel_saves_what_is_done_and_the_next_run_goes_on(cohort, on_one_core, tmp_path):
    path, shares = tmp_path / "t.arff", []
    supervisor = Supervisor(
        lambda share, _: shares.append(share) or (share > 0.4 and supervisor.cancelled.set())
    )
    with supervised(supervisor):
        stopped = run_batch([cohort], RECIPE, path, jobs=1)
    assert stopped.cancelled
    assert 0.4 * ROWS < stopped.rows == len(read_table(path).rows) < ROWS
    with supervised(Supervisor(lambda share, _: shares.append(share))):
        resumed = run_batch([cohort], RECIPE, path, jobs=1)
    assert (resumed.held, resumed.rows) == (stopped.rows, ROWS - stopped.rows)
    assert path.read_bytes() == on_one_core.read_bytes()
    assert shares[-1] == pytest.approx(1)


def test_the_time_left_goes_by_the_work_and_not_by_what_was_skipped(monkeypatch):
    moments, told = iter([0, 60]), []
    monkeypatch.setattr(
        "ece_core.extraction.running.cohort.time", SimpleNamespace(monotonic=lambda: next(moments))
    )
    with supervised(Supervisor(lambda *progress: told.append(progress))):
        _Clock(records=10).advance(worked=1, skipped=4, name="104")
    assert told == [(0.5, "104, record 6 of 10, about 5 min left")]


def test_a_killed_run_resumes_and_leaves_no_process(ece, cohort, on_one_core, tmp_path):
    path = tmp_path / "t.csv"
    command = ["extract", str(cohort), *SLIDING, "--label-from", "folder", "--jobs", "2", "-o", str(path)]
    with subprocess.Popen([sys.executable, "-c", SLOW_COMMAND, *command]) as run:
        # By its size, as Windows replaces no file that is being read.
        wait_for(lambda: path.exists() and path.stat().st_size > 20_000, seconds=300)
        children = psutil.Process(run.pid).children()
        run.kill()
    assert children
    assert len(read_table(path).rows) < ROWS
    assert ece(*command).status == 0
    resumed, whole = read_table(path), read_table(on_one_core)
    assert [row.provenance for row in resumed.rows] == [row.provenance for row in whole.rows]
    assert resumed.cells("pe") == whole.cells("pe")
    assert {item.name for item in tmp_path.iterdir()} == {"t.csv", "t.csv.json"}
    wait_for(lambda: not any(child.is_running() and child.status() != "zombie" for child in children))


def test_a_run_that_another_overtakes_doubles_nothing(cohort, on_one_core, tmp_path):
    path, others = tmp_path / "t.arff", []

    def overtake(*_):
        if not others:
            others.append(None)
            others[0] = run_batch([cohort / "ill"], RECIPE, path, jobs=1)

    with supervised(Supervisor(overtake)):
        summary = run_batch([cohort], RECIPE, path, jobs=1)
    assert summary.rows + others[0].rows == ROWS
    assert path.read_bytes() == on_one_core.read_bytes()


def test_a_table_that_is_locked_for_a_while_loses_nothing(cohort, on_one_core, tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "_LEAST_PAUSE_S", 0)
    monkeypatch.setattr(batch, "_PAUSE_FOR_EACH_SAVING_S", 0)
    path, lock = tmp_path / "t.arff", tmp_path / ".~lock.t.arff#"
    with supervised(Supervisor(lambda share, _: lock.touch() if 0.2 < share < 0.9 else lock.unlink(True))):
        summary = run_batch([cohort], RECIPE, path, jobs=1)
    assert "tries again" in "".join(summary.warnings)
    assert (summary.rows, path.read_bytes()) == (ROWS, on_one_core.read_bytes())
    lock.touch()
    with pytest.raises(TableUnavailable):
        run_batch([cohort], RECIPE, path)


@contextmanager
def loopback_cluster(folder):
    """A scheduler and two workers, started as users start them."""
    distributed = pytest.importorskip("distributed")
    dask, file = [sys.executable, "-m", "dask"], str(folder / "scheduler.json")
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", file]
    worker = [*dask, "worker", *shared, "--nthreads", "1", "--no-nanny", "--local-directory", str(folder)]
    commands = [[*dask, "scheduler", *shared, "--port", "0"], worker, worker]
    processes = [subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) for command in commands]
    try:
        with distributed.Client(scheduler_file=file, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_bytes_although_a_worker_is_killed(cohort, on_one_core, tmp_path):
    with loopback_cluster(tmp_path) as (client, (scheduler, victim, _)):
        address = client.scheduler.address
        with supervised(Supervisor(lambda share, _: share > 0.25 and victim.kill())):
            summary = run_batch([cohort], RECIPE, tmp_path / "t.arff", scheduler=address)
        assert (summary.failures, len(client.nthreads())) == ({}, 1)
        assert (tmp_path / "t.arff").read_bytes() == on_one_core.read_bytes()

        client.close()
        with (
            supervised(Supervisor(lambda share, _: share > 0.25 and scheduler.kill())),
            pytest.raises(EceError, match="again to resume"),
        ):
            run_batch([cohort], RECIPE, tmp_path / "cut.arff", scheduler=address)
        assert 0.25 * ROWS < len(read_table(tmp_path / "cut.arff").rows) < ROWS


def test_a_run_ends_with_the_cause_when_its_last_worker_dies(cohort, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_NEXT_WORKER_S", 1)
    heard = []
    with (
        loopback_cluster(tmp_path) as (client, (_, *workers)),
        supervised(Supervisor(lambda share, _: share > 0.02 and [worker.kill() for worker in workers])),
        pytest.raises(EceError, match="no workers left"),
    ):
        address = client.scheduler.address
        run_batch(
            [cohort],
            RECIPE,
            tmp_path / "t.arff",
            scheduler=address,
            listener=lambda *told: heard.append(told),
        )
    assert any("lost its last worker" in message for _, message in heard)
    assert 0 < len(read_table(tmp_path / "t.arff").rows) < ROWS


def test_a_scheduler_that_is_not_there_is_refused(ece, cohort, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        run = ece("extract", cohort, "--scheduler", address, "-o", tmp_path / "t.csv")
    assert run.status == 2
    assert f"No Dask scheduler answers at {address}" in run.err
