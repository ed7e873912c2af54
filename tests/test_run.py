"""run.py names the cause when pip fails. The texts are pip's own."""

import platform
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest

import run

NO_WHEEL = """ERROR: Could not find a version that satisfies the requirement {0} (from versions: 0.63.0b1)
ERROR: No matching distribution found for {0}"""
NO_NETWORK = """WARNING: Retrying (Retry(total=0)) after connection broken by 'NewConnectionError(...)'
"""


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        (NO_WHEEL.format("numba>=0.61"), "no ready-built numba for Python 3."),
        (NO_WHEEL.format("PySide6_Essentials>=6.8.3"), "no ready-built PySide6-Essentials for"),
        (NO_NETWORK + NO_WHEEL.format("numba>=0.61"), "network"),
        ("ERROR: Could not install packages due to an OSError: [Errno 28] No space left on device", "disk"),
        ("error: subprocess-exited-with-error", "the reason above"),
    ],
    ids=["intel-mac", "old-glibc", "offline", "full-disk", "other"],
)
def test_the_cause_of_a_failed_installation(said, cause):
    assert cause in run.cause_of(said)
    assert ("network" in run.cause_of(said)) == (cause == "network")


@pytest.mark.parametrize(
    ("system", "machine", "python", "lacking", "advice"),
    [
        ("Darwin", "x86_64", "3.14.0", "numba>=0.61", "numba ends with Python 3.13"),
        ("Windows", "AMD64", "3.15.0", "numba>=0.61", "Run this with Python 3.11"),
        ("Linux", "aarch64", "3.11.2", "PySide6-Essentials>=6.8", "glibc 2.39"),
        ("Linux", "riscv64", "3.12.1", "numba>=0.61", "conda-forge"),
    ],
)
def test_the_advice_suits_the_system(monkeypatch, system, machine, python, lacking, advice):
    facts = {"system": system, "machine": machine, "python_version_tuple": python.split(".")}
    for name, value in facts.items():
        monkeypatch.setattr(platform, name, lambda value=value: value)
    assert advice in run.cause_of(NO_WHEEL.format(lacking))


def test_other_versions_are_tried_where_the_pinned_ones_have_no_wheel(tmp_path, monkeypatch):
    asked = []

    def pip(command):
        asked.append(command)
        return "ERROR: ResolutionImpossible: numba" if "--constraint" in command else ""

    monkeypatch.delenv("CI", raising=False)
    for name, value in {"ENVIRONMENT": tmp_path, "pip_failure": pip, "works": lambda *_: True}.items():
        monkeypatch.setattr(run, name, value)
    run.install(for_tests=False)
    assert ["--constraint" in command for command in asked] == [True, False]
    assert "numba" in asked[1][asked[1].index("--only-binary") + 1]
    assert (tmp_path / "installed").read_text() == run.fingerprint()


def test_the_environment_of_another_python_is_not_used_again(monkeypatch):
    def works(option, code):  # the Python that runs the tests need not have pip
        return not subprocess.call([sys.executable, option, code.replace("pip, ", "")])

    monkeypatch.setattr(run, "works", works)
    assert run.is_usable()
    monkeypatch.setattr(run, "sys", SimpleNamespace(version_info=(3, 99, 0)))
    assert not run.is_usable()


def test_on_windows_ctrl_c_leaves_the_program_to_end_by_itself(monkeypatch):
    def interrupted(command):
        signal.raise_signal(signal.SIGINT)
        return SimpleNamespace(returncode=7)

    monkeypatch.setattr(run, "install", lambda for_tests: None)
    monkeypatch.setattr(run, "os", SimpleNamespace(name="nt"))
    monkeypatch.setattr(run, "subprocess", SimpleNamespace(run=interrupted))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert run.main(["extract"]) == 7
    finally:
        signal.signal(signal.SIGINT, handler)
