"""Fixtures for all tests."""

import os
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from ece_core.cli.main import main

os.environ.setdefault("ECE_KERNELS", "compiled")  # so that no test depends on which ran before it
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Resolved now, since tests change the working folder.
DATA = Path(os.environ["ECE_DATA"]).resolve() if os.environ.get("ECE_DATA") else None


def fail_a_skip_in_ci(report):
    if report.skipped and os.environ.get("CI") and not os.environ.get("ECE_MAY_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"A skip fails in CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return fail_a_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return fail_a_skip_in_ci((yield))


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """Keep each test away from the user's settings and cache."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("ECE_HOME", str(folder))
    return folder


@pytest.fixture(scope="session")
def data():
    """The folder of PhysioNet databases."""
    if DATA is None or not (DATA / "mitdb").is_dir():
        pytest.skip("set ECE_DATA to a folder of PhysioNet databases (docs/architecture.md lists them)")
    return DATA


@pytest.fixture(scope="session")
def weka():
    """The command that runs a Weka class, independent of how the product finds Weka."""
    jar = Path(os.environ.get("ECE_WEKA", "/usr/share/java/weka.jar"))
    if not jar.is_file() or not shutil.which("java"):
        pytest.skip("install Weka and Java, and set ECE_WEKA to weka.jar")
    return ["java", "-Dfile.encoding=UTF-8", "-cp", str(jar)]


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def ece(capsys):
    """Run the command line in this process: ece("info", path)."""

    def run(*arguments):
        capsys.readouterr()
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        result = Run(status, *capsys.readouterr())
        assert "ece: Unexpected" not in result.err
        return result

    return run
