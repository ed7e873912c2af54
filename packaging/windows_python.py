"""Windows' own Python with our dependencies, put together on Linux, and a way to run it under Wine.

It needs micromamba, and Debian's wine and wine64.
"""

import hashlib
import os
import select
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("ECE_BUILD", ROOT / "build" / "windows"))
PYTHON_VERSION = "3.11"
CONSTRAINTS = ROOT / "constraints.txt"
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")

_WITHOUT_WHEELS = ("liac-arff", "docopt")  # pure Python, but published as source alone
_ONLY_ON_WINDOWS = ("colorama", "tzdata")  # pip reads the markers of the system that it runs on


def require(*programs: str) -> None:
    if missing := [name for name in programs if not shutil.which(name)]:
        sys.exit(f"Install {' and '.join(missing)} first.")


def dependencies() -> list[str]:
    return tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]


def install(packages: Sequence[str | Path], folder: Path, *options: str, pinned: bool = True) -> None:
    """Put Windows' wheels into `folder`."""
    platform = ("--platform", "win_amd64", "--python-version", PYTHON_VERSION, "--only-binary", ":all:")
    sources = ("--find-links", BUILD / "wheels", *(("--constraint", CONSTRAINTS) if pinned else ()))
    subprocess.run(
        [*PIP, "install", "--no-compile", "--target", folder, *platform, *sources, *options, *packages],
        check=True,
    )


def is_current(folder: Path, wanted: Iterable[str]) -> tuple[bool, str]:
    """Whether `folder` was made of these packages at today's versions, and the stamp that says so."""
    stamp = hashlib.sha256(
        "\n".join([PYTHON_VERSION, *wanted]).encode() + CONSTRAINTS.read_bytes()
    ).hexdigest()
    return (folder / ".stamp").is_file() and (folder / ".stamp").read_text() == stamp, stamp


def windows_python() -> Path:
    """The folder of a Python that has all that the product needs, but not the product. It is made once."""
    folder = BUILD / "python"
    is_made, stamp = is_current(folder, dependencies())
    if is_made:
        return folder
    require("micromamba")
    shutil.rmtree(folder, ignore_errors=True)
    create = ("micromamba", "create", "--yes", "--quiet", "--always-copy", "--platform", "win-64")
    subprocess.run(
        [*create, "--prefix", folder, "--channel", "conda-forge", f"python={PYTHON_VERSION}"], check=True
    )
    wheels = ("--no-deps", "--constraint", CONSTRAINTS, "--wheel-dir", BUILD / "wheels")
    subprocess.run([*PIP, "wheel", *wheels, *_WITHOUT_WHEELS], check=True)
    install([*dependencies(), *_ONLY_ON_WINDOWS], folder / "Lib" / "site-packages", "--upgrade")
    (folder / ".stamp").write_text(stamp)
    return folder


def extra_packages(name: str, packages: Sequence[str], pinned: bool = True) -> Path:
    """A folder of packages for PYTHONPATH, without their dependencies. It is made once."""
    folder = BUILD / name
    is_made, stamp = is_current(folder, packages)
    if not is_made:
        shutil.rmtree(folder, ignore_errors=True)
        install(packages, folder, "--no-deps", pinned=pinned)
        (folder / ".stamp").write_text(stamp)
    return folder


def qt_for_wine() -> Path:
    """The pinned Qt needs icuuc.dll, which Windows 10 has and Wine 8 lacks. This older one does not."""
    return extra_packages("older-qt", ("PySide6-Essentials==6.8.3", "shiboken6==6.8.3"), pinned=False)


def as_in_windows(path: Path) -> str:
    return "Z:" + str(path.resolve()).replace("/", "\\")


def _wine_environment() -> dict[str, str]:
    return {
        **{name: value for name, value in os.environ.items() if not name.startswith("PYTHON")},
        "WINEPREFIX": str(BUILD / "wine"),
        "WINEDEBUG": "-all",
        # Wine's own C runtime lacks functions that NumPy needs. A crash must not wait for a debugger.
        "WINEDLLOVERRIDES": "ucrtbase=n,b;winedbg.exe=d;mscoree=d;mshtml=d;winemenubuilder.exe=d",
    }


def wine(*command: str | Path, environment: Mapping[str, str] | None = None, folder: Path = ROOT) -> int:
    """Run a Windows program, and return its exit status. Python cannot start on Wine's console, so pipe."""
    require("wine")
    process = subprocess.Popen(
        ["wine", *command],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env={**_wine_environment(), **(environment or {})},
        cwd=folder,
    )
    assert process.stdin and process.stdout
    process.stdin.close()
    # Wine's services inherit the pipe and may outlive the program, so its end cannot be waited for.
    while True:
        has_ended = process.poll() is not None
        is_ready = select.select([process.stdout], [], [], 0.5)[0]
        output = os.read(process.stdout.fileno(), 1 << 16) if is_ready else b""
        os.write(sys.stdout.fileno(), output)
        if not output and (has_ended or is_ready):
            return process.wait()


def stop_wine() -> None:
    """End what is left in our own Wine folder, such as the child of a process that a test killed."""
    subprocess.run(["wineserver", "--kill"], env=_wine_environment(), check=False)


def wait_for_wine() -> None:
    """Until the programs that ours started have ended too."""
    subprocess.run(["wineserver", "--wait"], env=_wine_environment(), check=True)
