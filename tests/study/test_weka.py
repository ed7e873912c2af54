import json
import re
import subprocess
import sys
import time

import pytest

from ece_core.study.loading import load_dataset
from ece_core.study.weka import install as weka_install
from ece_core.study.weka.commands import open_in_weka, run_j48
from ece_core.study.weka.install import Weka, find_weka
from ece_core.study.weka.paper import run_weka_study
from ece_core.support.errors import EceError
from ece_core.support.tasks import Cancelled, Supervisor, supervised
from ece_core.tables.reading import read_table
from tests.study.cohorts import changed, cohort, save

needs_a_shell = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for Java is a shell script")


def accuracy_in(weka, *arguments):
    text = subprocess.run([*weka, *map(str, arguments)], capture_output=True, encoding="utf-8").stdout
    return float(re.findall(r"Correctly Classified Instances +\d+ +([\d.]+)", text)[-1]) / 100


def make(path, script=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return path


@pytest.fixture
def bare_machine(monkeypatch, tmp_path):
    for name in ("ECE_WEKA", "JAVA_HOME", "CLASSPATH"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))


def test_j48_gives_what_weka_gives_on_the_table_itself(weka, tmp_path):
    rows = [changed(row, {"class": f"{row.label}, 'é' 心"}) for row in cohort(effect=1)]
    table = save(tmp_path / "a table é.arff", rows)
    result = run_j48(table)
    assert 0.5 < result.accuracy < 1
    assert result.accuracy == pytest.approx(
        accuracy_in(weka, "weka.classifiers.trees.J48", "-t", table), abs=1e-5
    )
    assert "ill, 'é' 心" in result.text
    assert run_j48(save(tmp_path / "with ids.csv", rows)).accuracy == result.accuracy


def test_j48_takes_fewer_rows_than_wekas_ten_folds(weka, tmp_path):
    assert run_j48(save(tmp_path / "t.arff", cohort(records=2, windows=3, effect=9))).folds == 6


def test_the_papers_set_up_agrees_with_weka_run_by_hand(weka, tmp_path):
    table = save(tmp_path / "t.arff", cohort(records=20, effect=2))
    study = run_weka_study(load_dataset(table), find_weka(), repeats=1)
    j48, bayes_net = study.models
    by_hand = accuracy_in(weka, "weka.classifiers.trees.J48", "-t", table, "-x", 4, "-s", 1, "-R", "-M", 3)
    assert j48.by_row.accuracy == pytest.approx(by_hand, abs=1e-5)
    assert bayes_net.unseen_rows.confusion.sum(axis=1).tolist() == [40, 40]
    assert 0.6 < bayes_net.unseen_rows.accuracy < bayes_net.by_row.accuracy
    assert "f0" in study.selected
    assert [clustering.name for clustering in study.clusterings] == ["SimpleKMeans", "EM"]


def test_the_command_adds_wekas_results(weka, ece, tmp_path):
    table = save(tmp_path / "t.arff", cohort(records=2, windows=10, effect=9))
    result = json.loads(ece("study", table, "--weka", "--weka-repeats", 2, "--json", "--models", "tree").out)[
        "weka"
    ]
    assert [model["name"] for model in result["models"]] == ["J48", "BayesNet"]
    assert sum(map(sum, result["models"][0]["by_row"]["confusion"])) == 2 * 20
    assert [clusters["accuracy"] for clusters in result["clusters"]] == [1, 1]


def test_exported_folds_keep_records_apart_and_weka_takes_them(weka, ece, tmp_path):
    rows = cohort(effect=30)
    rows[0] = changed(rows[0], {"class": "{rare}", "f1": None})
    table, folder = save(tmp_path / "t.arff", rows, ids=True), tmp_path / "folds"
    assert ece("study", table, "--models", "tree", "--folds", 3, "--export-folds", folder).status == 0
    tested = []
    for number in (1, 2, 3):
        train, test = (folder / f"fold0{number}-{part}.arff" for part in ("train", "test"))
        learnt, held = ([row.provenance["hash"] for row in read_table(path).rows] for path in (train, test))
        assert len(learnt) + len(held) == 48
        assert not set(learnt) & set(held)
        assert [column.name for column in read_table(test).columns] == ["f0", "f1", "f2", "class"]
        assert accuracy_in(weka, "weka.classifiers.trees.J48", "-t", train, "-T", test) > 0.6
        tested += held
    assert sorted(tested) == sorted(row.provenance["hash"] for row in rows)
    assert "left from an export" in ece("study", table, "--folds", 2, "--export-folds", folder).err


def test_a_jar_that_is_not_weka_is_named(weka, tmp_path):
    with pytest.raises(EceError, match=r"other\.jar failed to run .*Could not find or load"):
        run_j48(save(tmp_path / "t.arff", cohort()), make(tmp_path / "other.jar"))


def test_an_absent_weka_is_explained(bare_machine, ece, tmp_path, monkeypatch):
    table = save(tmp_path / "t.arff", cohort())
    assert (
        "Java was not found"
        in ece("study", table, "--weka", "--weka-path", make(tmp_path / "w/weka.jar")).err
    )
    assert "There is no weka.jar at" in ece("study", table, "--weka", "--weka-path", tmp_path / "none").err
    monkeypatch.setattr(weka_install, "_likely_places", lambda: iter([tmp_path]))
    run = ece("study", table, "--weka")
    assert run.status == 2
    assert "apt install weka" in run.err


@needs_a_shell
@pytest.mark.parametrize(
    ("jar", "java", "variable", "value"),
    [
        ("share/java/weka.jar", "bin/java", "PATH", "bin"),
        ("w/weka.jar", "w/jre/zulu17/bin/java", "ECE_WEKA", "w/weka.jar"),
        ("w.app/Contents/app/weka.jar", "w.app/Contents/runtime/Contents/Home/bin/java", "ECE_WEKA", "w.app"),
        ("p/Weka-3-8-6/weka.jar", "p/Weka-3-8-6/jre/zulu17/bin/java", "ProgramFiles", "p"),
    ],
)
def test_weka_is_found_as_its_installers_lay_it_out(
    bare_machine, tmp_path, monkeypatch, jar, java, variable, value
):
    make(tmp_path / jar), make(tmp_path / java)
    if variable == "PATH":
        make(tmp_path / "bin/weka")
    monkeypatch.setenv(variable, str(tmp_path / value))
    found = find_weka()
    assert (found.jar, found.java.resolve()) == (tmp_path / jar, tmp_path / java)


@needs_a_shell
def test_a_run_can_be_cancelled(tmp_path):
    supervisor = Supervisor()
    supervisor.cancelled.set()
    with supervised(supervisor), pytest.raises(Cancelled):
        Weka(make(tmp_path / "java", "exec sleep 1000"), tmp_path).run("any", expect="")


@needs_a_shell
def test_a_weka_with_broken_pruning_falls_back_and_says_so(weka, tmp_path):
    fault = "echo 'java.lang.Exception: Model selection method not implemented' >&2"
    java = make(tmp_path / "java", f'case " $* " in *" -R "*) {fault};; *) exec java "$@";; esac')
    dataset = load_dataset(save(tmp_path / "t.arff", cohort(records=2, windows=10, effect=9)))
    study = run_weka_study(dataset, Weka(java, find_weka().jar), repeats=1)
    assert "default pruning" in study.warnings[0]
    assert study.models[0].by_row.accuracy > 0.8


@needs_a_shell
def test_the_explorer_gets_the_table_and_a_failed_start_is_told(tmp_path, monkeypatch):
    monkeypatch.setenv("DISPLAY", ":unused")
    jar, said = make(tmp_path / "w/weka.jar"), tmp_path / "said"
    make(
        tmp_path / "w/jre/bin/java",
        f'printf "%s\\n" "$@" > "{said}.part"; mv "{said}.part" "{said}"; sleep 5',
    )
    opened = open_in_weka(save(tmp_path / "my table.csv", cohort()), jar)
    while not said.exists():
        time.sleep(0.05)
    assert said.read_text().splitlines()[-2:] == ["weka.gui.explorer.Explorer", str(opened)]
    assert [column.name for column in read_table(opened).columns] == ["f0", "f1", "f2", "class"]

    broken = make(tmp_path / "v/weka.jar")
    make(tmp_path / "v/jre/bin/java", "exit 1")
    with pytest.raises(EceError, match="closed at once"):
        open_in_weka(opened, broken)
