"""Run tests on Windows' own Python, under Wine.

python packaging/test_on_wine.py              the tests of what differs on Windows
python packaging/test_on_wine.py core         all tests of the core that need no other program
python packaging/test_on_wine.py app          the app's tests, without a screen and with an older Qt
python packaging/test_on_wine.py prepare      only set Python and Wine up
python packaging/test_on_wine.py ARGUMENTS    these go to pytest
"""

import os
import sys
from pathlib import Path

from windows_python import (
    BUILD,
    ROOT,
    as_in_windows,
    extra_packages,
    qt_for_wine,
    stop_wine,
    windows_python,
    wine,
)

_FOR_TESTS = (
    "pytest-timeout", "hypothesis", "sortedcontainers", "psutil", "antropy", "neurokit2", "garmin-fit-sdk",
    "lightgbm",
)  # fmt: skip
_NOT_OF_THE_CORE = ("--ignore=tests/gui", "--ignore=tests/test_docs.py")
_CHOICES = {
    "": ["tests/test_any_system.py"],
    "core": ["tests", *_NOT_OF_THE_CORE, "-k", "not weka and not cluster and not scheduler"],
    "app": ["tests/gui"],
}


def main(arguments: list[str]) -> int:
    python = windows_python() / "python.exe"
    chosen = _CHOICES.get(" ".join(arguments), arguments)
    folders = [ROOT / "src", ROOT, extra_packages("for-tests", _FOR_TESTS)]
    if any(argument.startswith("tests/gui") for argument in chosen):
        folders += [qt_for_wine(), extra_packages("for-gui-tests", ("pytest-qt",))]
    environment = {
        "PYTHONPATH": ";".join(map(as_in_windows, folders)),
        "NUMBA_CACHE_DIR": as_in_windows(BUILD / "kernels"),
        "PYTHONPYCACHEPREFIX": as_in_windows(BUILD / "bytecode"),  # which names its source by Windows' path
        "ECE_MAY_SKIP": "1",  # what needs Linux programs may skip
    }
    if data := os.environ.get("ECE_DATA"):
        environment["ECE_DATA"] = as_in_windows(Path(data))
    if arguments == ["prepare"]:
        return wine(python, "-c", "import ece_core.extraction.running.cohort", environment=environment)
    options = ("-q", "-p", "no:cacheprovider", "-W", "ignore::pytest.PytestConfigWarning")
    return wine(python, "-m", "pytest", *options, *chosen, environment=environment)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    finally:
        stop_wine()
