"""Run ECE Workbench from a checkout, in an environment of its own.

python run.py            open the app
python run.py gui ...    open the app on these records
python run.py test ...   run the tests; further arguments go to pytest
python run.py ...        anything else goes to the ece command
"""

from __future__ import annotations  # so that Python 3.8 gets as far as being told that it is too old

import hashlib
import os
import platform
import re
import shutil
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LEAST_PYTHON = (3, 11)
COMPILED = (
    "numba", "llvmlite", "PySide6-Essentials", "shiboken6", "numpy", "scipy", "pandas", "matplotlib",
    "scikit-learn", "PyWavelets",
)  # fmt: skip


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def fingerprint() -> str:
    """Changes when the environment needs installing again."""
    files = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    return hashlib.sha256(files + os.fsencode(ROOT)).hexdigest()


def works(*arguments: str) -> bool:
    return PYTHON.exists() and subprocess.run([PYTHON, *arguments], capture_output=True).returncode == 0


def is_usable() -> bool:
    """An environment of another Python is not, since the user may have changed to one that has wheels."""
    return works("-c", f"import pip, sys; sys.exit(sys.version_info[:2] != {sys.version_info[:2]})")


def create_environment() -> None:
    say(f"Making an environment in {ENVIRONMENT}.")
    try:
        venv.create(ENVIRONMENT, clear=True, symlinks=os.name != "nt", with_pip=True)
    except (subprocess.CalledProcessError, SystemExit):
        shutil.rmtree(ENVIRONMENT, ignore_errors=True)
        package = f"python{sys.version_info[0]}.{sys.version_info[1]}-venv"
        sys.exit(f"This Python cannot make environments. On Debian or Ubuntu: sudo apt-get install {package}")
    except OSError as error:
        sys.exit(f"The environment cannot be made in {ENVIRONMENT}: {error.strerror}.")


def pip_failure(command: list[str]) -> str:
    """What pip said, if it failed."""
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, errors="replace")
    return (done.stdout + done.stderr).strip() or "pip failed." if done.returncode else ""


def cause_of(failure: str) -> str:
    """pip says "no matching distribution" both without a network and without a wheel for this system."""
    if re.search(r"NewConnectionError|ProxyError|SSLError|ConnectTimeout|ReadTimeout", failure):
        return "The packages could not be fetched. Check the network connection, and any proxy."
    if "No space left" in failure:
        return "The disk is full. The environment needs about 2 GB."
    said = "\n".join(line for line in failure.splitlines() if not line.startswith("WARNING"))
    wanted = re.search(r"No matching distribution|ResolutionImpossible|conflicting dependencies", said)
    if not (
        wanted
        and (names := [name for name in COMPILED if re.search(rf"(?i)\b{name}\b", said.replace("_", "-"))])
    ):
        return "The installation failed, for the reason above."
    library = " ".join(platform.libc_ver()).strip()
    system = f"{platform.system()} on {platform.machine()}{f' with {library}' if library else ''}"
    return (
        f"There is no ready-built {' or '.join(names)} for Python {platform.python_version()} on {system}. "
        + advice_for(names)
    )


def advice_for(lacking: list[str]) -> str:
    system, machine = platform.system(), platform.machine()
    from_conda = "On this system, install it from conda-forge, and run pip install . in that environment."
    is_newer = tuple(map(int, platform.python_version_tuple()[:2])) > (3, 13)
    if is_newer and (system, machine) == ("Darwin", "x86_64"):
        return "On Intel Macs, numba ends with Python 3.13. Run this with Python 3.11, 3.12 or 3.13."
    if (system, machine) == ("Linux", "aarch64") and {"PySide6-Essentials", "shiboken6"} & set(lacking):
        return f"On ARM, Qt needs glibc 2.39, as in Debian 13 and Ubuntu 24.04. {from_conda}"
    if is_newer:
        return "Run this with Python 3.11, 3.12 or 3.13, which have builds for more systems."
    return from_conda


def install(for_tests: bool) -> None:
    stamps = [ENVIRONMENT / "installed-dev", *([] if for_tests else [ENVIRONMENT / "installed"])]
    if PYTHON.exists() and any(stamp.exists() and stamp.read_text() == fingerprint() for stamp in stamps):
        return
    if not is_usable():
        create_environment()
    say("Installing ECE Workbench and what it needs. This takes a few minutes, once.")
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    pip += ["--prefer-binary", "--editable", ".[dev]" if for_tests else "."]
    # A version with no wheel for this Python or system would be compiled, slowly and in vain.
    pip += ["--only-binary", ",".join(COMPILED)]
    if failure := pip_failure([*pip, "--constraint", "constraints.txt"]):
        if os.environ.get("CI"):
            sys.exit(f"{failure}\nThe pinned versions cannot be installed. {cause_of(failure)}")
        say("The tested versions cannot be installed here; trying others.")
        if failure := pip_failure(pip):
            sys.exit(f"{failure}\n{cause_of(failure)}")
    works("-m", "compileall", "-q", str(ROOT / "src"))  # pip does not, for an editable installation
    stamps[-1].write_text(fingerprint())


def command_for(arguments: list[str]) -> list[str]:
    if not arguments:
        return ["-m", "ece_gui", "--example"]
    if arguments[0] == "gui":
        return ["-m", "ece_gui", *arguments[1:]]
    if arguments[0] == "test":
        return ["-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", *arguments[1:]]
    return ["-m", "ece_core", *arguments]


def main(arguments: list[str]) -> int:
    if sys.version_info < LEAST_PYTHON:
        sys.exit("ECE Workbench needs Python 3.11 or later, and this is " + sys.version.split()[0] + ".")
    testing = arguments[:1] == ["test"]
    install(for_tests=testing)
    if testing:
        if os.environ.get("ECE_DATA"):
            os.environ["ECE_DATA"] = str(Path(os.environ["ECE_DATA"]).resolve())
        os.chdir(ROOT)
    command = [str(PYTHON), *command_for(arguments)]
    if os.name != "nt":
        os.execv(PYTHON, command)  # so that signals reach the program itself
    # Ctrl+C reaches the program too. Interrupting this wait would kill it while it tidies up.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.run(command).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
