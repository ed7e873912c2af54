"""Finding Weka and its Java, and starting them."""

import os
import re
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ece_core.support.errors import EceError
from ece_core.support.tasks import checkpoint

_HOW_TO_INSTALL = (
    "install Weka (Debian and Ubuntu: sudo apt install weka; elsewhere: the installer from "
    "https://waikato.github.io/weka-wiki/downloading_weka/), or set ECE_WEKA to its weka.jar"
)
# Within an installation's folder, a macOS bundle, or a prefix such as /usr.
_JAR_PLACES = (
    "weka.jar", "Contents/app/weka.jar", "Contents/Java/weka.jar", "share/java/weka.jar",
    "share/java/weka/weka.jar", "share/weka/weka.jar", "libexec/weka.jar",
)  # fmt: skip
# Weka's installers bring their own Java. These are relative to the jar's folder.
_JAVA_PLACES = ("jre/*/bin", "jre/bin", "../runtime/Contents/Home/bin")
_JAVA_OPTIONS = (
    "-XX:+IgnoreUnrecognizedVMOptions",  # lets Java 8 pass over the next one
    "--add-opens=java.base/java.lang=ALL-UNNAMED",  # Weka 3.8's package manager needs it from Java 17
    "-Dfile.encoding=UTF-8",
    "-Dstdout.encoding=UTF-8",
)
_BATCH_OPTIONS = ("-Djava.awt.headless=true", "-Duser.language=en", "-XX:TieredStopAtLevel=1")
_EXCEPTION = re.compile(r"^(?:Weka exception|Error|Exception in|[\w.]+(?:Exception|Error))\b.*", re.MULTILINE)


@dataclass(frozen=True)
class Weka:
    java: Path
    jar: Path

    def _command(self, *words: str) -> list[str]:
        return [str(self.java), *_JAVA_OPTIONS, "-cp", str(self.jar), *words]

    def run(self, *arguments: str, expect: str | re.Pattern[str], folder: Path | None = None) -> str:
        """Run a Weka class in `folder` and return what it printed. It can be cancelled.

        Weka exits with 0 after most failures, so output that lacks the pattern `expect` counts as one.
        """
        with subprocess.Popen(
            self._command(*_BATCH_OPTIONS, *arguments),
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ) as process:
            try:
                output, complaints = _wait_for(process)
            finally:
                process.kill()
        if process.returncode or not re.search(expect, output):
            said = f"{complaints}\n{output}".strip()
            cause = match[0] if (match := _EXCEPTION.search(said)) else said.partition("\n")[0]
            raise EceError(f"{self.jar} failed to run {arguments[0]}: {cause or 'it printed nothing'}")
        return output

    def version(self) -> str:
        return self.run("weka.core.Version", expect=r"^\d+\.\d+").split()[0]

    def start(self, *arguments: str) -> None:
        """Start Weka's own interface, which outlives this program."""
        if sys.platform not in ("win32", "darwin") and not os.environ.get("DISPLAY"):
            raise EceError("Weka's Explorer needs an X display, and DISPLAY is not set.")
        process = subprocess.Popen(
            self._command(*arguments),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            creationflags=getattr(subprocess, "DETACHED_PROCESS", 0),
        )
        try:
            process.wait(timeout=1)
        except subprocess.TimeoutExpired:
            threading.Thread(target=process.wait, daemon=True).start()  # leaves no zombie
        else:
            raise EceError(f"Weka's Explorer closed at once; {self.java} may be a Java without graphics.")


def _wait_for(process: subprocess.Popen[str]) -> tuple[str, str]:
    while True:
        checkpoint()
        try:
            return process.communicate(timeout=0.1)
        except subprocess.TimeoutExpired:
            continue


def find_weka(setting: str | Path | None = None) -> Weka:
    """Look where `setting` or else `ECE_WEKA` points; without either, on the PATH and in the usual places.

    Both may name the jar, its folder, a macOS bundle or Weka's start script.
    """
    if given := setting or os.environ.get("ECE_WEKA"):
        jar = _jar_at(Path(given).expanduser())
        if jar is None:
            raise EceError(f"There is no weka.jar at {given}; {_HOW_TO_INSTALL}.")
    else:
        jar = next(filter(None, map(_jar_at, _likely_places())), None)
        if jar is None:
            raise EceError(f"Weka was not found; {_HOW_TO_INSTALL}.")
    return Weka(_find_java(jar), jar)


def _jar_at(place: Path) -> Path | None:
    try:
        place = place.resolve()
        if place.is_file() and place.suffix.lower() == ".jar":
            return place
        folders = (place.parent, place.parent.parent) if place.is_file() else (place,)
        return next((f / name for f in folders for name in _JAR_PLACES if (f / name).is_file()), None)
    except OSError:  # a folder that we may not enter
        return None


def _likely_places() -> Iterator[Path]:
    yield from (Path(script) for name in ("weka", "weka.sh") if (script := shutil.which(name)))
    yield from (Path(folder, "weka.jar") for folder in os.get_exec_path() if folder)
    class_path = map(Path, os.environ.get("CLASSPATH", "").split(os.pathsep))
    yield from (entry for entry in class_path if entry.name == "weka.jar")
    programs = [os.environ[name] for name in ("ProgramFiles", "ProgramFiles(x86)") if name in os.environ]
    for parent in (*programs, "/Applications", "~/Applications", "~", "/opt", "/usr/local"):
        yield from sorted(Path(parent).expanduser().glob("[Ww]eka*"), reverse=True)  # the newest first
    yield from map(Path, ("/usr/local", "/usr"))


def _find_java(jar: Path) -> Path:
    folders = [folder for pattern in _JAVA_PLACES for folder in sorted(jar.parent.glob(pattern))]
    if java_home := os.environ.get("JAVA_HOME"):
        folders.append(Path(java_home, "bin"))
    java = shutil.which("java", path=os.pathsep.join([*map(str, folders), *os.get_exec_path()]))
    if java is None:
        raise EceError(f"Weka is at {jar}, but Java was not found; install Java, or set JAVA_HOME to it.")
    return Path(java).absolute()
