"""A PhysioNet database: its list of records, and fetching them.

A record's files wait in a hidden folder until all are whole, so a part is never taken for a record.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath

from ece_core.records.annotation_files import read_annotations
from ece_core.records.digests import sha256_of
from ece_core.records.formats.edf import record as edf
from ece_core.records.formats.wfdb.header import DEFAULT_RATE, NO_FILE, SignalSpec, read_header
from ece_core.records.formats.wfdb.record import WfdbRecord
from ece_core.records.opening import open_record
from ece_core.records.paths import absolute, read_start
from ece_core.records.physionet.transfer import NotFound, Server, Unreachable
from ece_core.support.errors import EceError, describe_error
from ece_core.support.files import write_atomically
from ece_core.support.folders import cache_folder
from ece_core.support.tasks import report_progress
from ece_core.support.text import decode_text, is_web_page

DEFAULT_ADDRESS = "https://physionet.org"
DATABASES = {
    "mitdb": "MIT-BIH Arrhythmia",
    "nsrdb": "MIT-BIH Normal Sinus Rhythm",
    "afdb": "MIT-BIH Atrial Fibrillation",
    "svdb": "MIT-BIH Supraventricular Arrhythmia",
    "vfdb": "MIT-BIH Malignant Ventricular Ectopy",
    "cudb": "Creighton University Ventricular Tachyarrhythmia",
    "chfdb": "BIDMC Congestive Heart Failure",
    "nsr2db": "Normal Sinus Rhythm RR Intervals",
    "chf2db": "Congestive Heart Failure RR Intervals",
    "nstdb": "MIT-BIH Noise Stress Test",
    "ludb": "Lobachevsky University Electrocardiography",
    "qtdb": "QT",
    "ptbdb": "PTB Diagnostic ECG",
    "aami-ec13": "ANSI/AAMI EC13 Test Waveforms",
}

_VERSION = r"\d{1,4}(?:\.\d{1,4}){1,2}"
_NAME = re.compile(rf"([a-z0-9][a-z0-9_-]{{0,99}})(?:/({_VERSION}))?/?")
# One step of a path: nothing that leads upwards, names a drive or hides.
_STEP = re.compile(r"\w[\w .,+=()-]{0,200}(?<![. ])")
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_NOT_NEEDED = (".xws", ".png", ".jpg", ".pdf", ".html", ".shtml", ".bak", "-", "~")
_SIGNAL_SUFFIXES = (".dat", ".mat", ".xyz")
_DEEPEST_LIST = 4
_FIRST_VERSION = "1.0.0"


@dataclass
class Fetched:
    sources: list[str] = field(default_factory=list)  # each opens a record
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def server_address(given: str | None = None) -> str:
    return given or os.environ.get("ECE_PHYSIONET_URL") or DEFAULT_ADDRESS


def _version_key(version: str) -> list[int]:
    return [int(part) for part in version.split(".")]


def _is_safe(name: str) -> bool:
    return all(_STEP.fullmatch(step) and not _DEVICE.match(step) for step in name.split("/"))


class Database:
    """`name` is as in "mitdb" or "mitdb/1.0.0". Nothing is fetched until a method asks for it."""

    def __init__(self, name: str, address: str | None = None, cache: Path | None = None) -> None:
        match = _NAME.fullmatch(name.strip().lower())
        if match is None:
            raise EceError(f"'{name}' is not a database's name, such as mitdb or mitdb/1.0.0.")
        self.name, self._stated_version = match[1], match[2]
        self._server = Server(server_address(address))
        root = absolute(cache) if cache else cache_folder() / "physionet"
        self.folder = root / (f"{self.name}-{match[2]}" if match[2] else self.name)
        self._waiting = self.folder / ".partial"
        self._lists: dict[str, list[str]] = {}
        self._is_version_guessed, self._may_replace = False, True
        self._progress = (0.0, 1.0)  # where the present record begins, and its share

    @cached_property
    def version(self) -> str:
        """The version asked for, or else the newest."""
        if self._stated_version:
            return self._stated_version
        failure = ""
        for page, pattern in (("content", rf"Version:\s*({_VERSION})"), ("files", rf'href="({_VERSION})/"')):
            try:
                content, url = self._server.read(f"{page}/{self.name}/")
            except NotFound:  # a mirror may have no pages
                continue
            except Unreachable:
                raise
            except EceError as error:
                failure = failure or str(error)
                continue
            found = re.findall(rf"/({_VERSION})/?$", url) or re.findall(pattern, decode_text(content))
            if found:
                return max(map(str, found), key=_version_key)
            failure = failure or f"{self._server.address} names no version on its page."
        if failure:
            raise EceError(
                f"The newest version of {self.name} is not known. {failure} "
                f"Or name a version, as in {self.name}/{_FIRST_VERSION}."
            )
        self._is_version_guessed = True
        return _FIRST_VERSION

    def _claim_folder(self, warnings: list[str]) -> None:
        """Note the version that the folder holds, and never put an older one over it."""
        note = self._waiting / ".version"
        held = note.read_text("ascii", "replace").strip() if note.is_file() else ""
        if re.fullmatch(_VERSION, held) and _version_key(held) > _version_key(self.version):
            raise EceError(
                f"{self.folder} holds version {held}, and {self._server.address} offers only {self.version}; "
                f"for that one, name {self.name}/{self.version}, which has a folder of its own."
            )
        if self._is_version_guessed:
            warnings.append(
                f"{self._server.address} lists no versions of {self.name}, so {self.version} is taken."
            )
            self._may_replace = held == self.version
        elif held not in ("", self.version):
            warnings.append(
                f"{self.folder} held version {held}; the records fetched now are of {self.version}."
            )
        if held != self.version and not self._is_version_guessed:
            write_atomically(note, self.version.encode())

    def _remote(self, name: str) -> str:
        return f"files/{self.name}/{self.version}/{name}"

    def _read_list(self, name: str) -> list[str]:
        if name not in self._lists:
            content = self._server.read(self._remote(name))[0]
            if is_web_page(content):
                raise EceError(f"{self._server.address} sends a web page in place of {self.name}'s {name}.")
            self._lists[name] = [line.strip() for line in decode_text(content).split("\n") if line.strip()]
        return self._lists[name]

    def records(self, folder: str = "") -> list[str]:
        """The records' names. In a large database, one that ends in / is a folder of further records."""
        try:
            names = self._read_list(f"{folder}RECORDS")
        except NotFound:
            raise EceError(
                f"{self._server.address} has no list of records for '{self.name}/{self.version}/{folder}'; "
                "ece download, without a database, names the well-known ones."
            ) from None
        return [folder + name.removeprefix("./") for name in names]

    @cached_property
    def _checksums(self) -> dict[str, dict[str, str]]:
        """Each file's SHA-256, under its path up to the first dot of its name."""
        groups: dict[str, dict[str, str]] = {}
        with suppress(NotFound):
            for line in self._read_list("SHA256SUMS.txt"):
                if match := re.fullmatch(r"([0-9a-fA-F]{64})\s+\*?(?:\./)?(.+)", line):
                    groups.setdefault(_group_of(match[2]), {})[match[2]] = match[1].lower()
        return groups

    @cached_property
    def _spellings(self) -> dict[str, set[str]]:
        """The listed records that each name may mean."""
        spellings: dict[str, set[str]] = {}
        for name in self.records():
            for spelling in (name, name.rpartition("/")[2], PurePosixPath(name).stem):
                spellings.setdefault(spelling, set()).add(name)
        return spellings

    def _expand(self, wanted: str, depth: int = 0) -> list[str]:
        """The records that a name stands for. Its folder, as in data/1, may be left out."""
        if wanted.endswith("/") and _is_safe(wanted[:-1]) and depth < _DEEPEST_LIST:
            return [record for name in self.records(wanted) for record in self._expand(name, depth + 1)]
        folders = (wanted[: at + 1] for at, letter in enumerate(wanted) if letter == "/")
        if depth or any(name in self._spellings.get(name, ()) for name in (wanted, *folders)):
            return [wanted]
        alike = list(self._spellings.get(wanted.removesuffix(".hea"), ()))
        if len(alike) != 1:
            some = ", ".join(self.records()[:5])
            raise EceError(f"{self.name} has no record '{wanted}'; it has {some} and so on.")
        return self._expand(alike[0], depth)

    def fetch(self, records: Sequence[str] | None = None, signals: bool = True) -> Fetched:
        """Fetch these records, or all. One that fails does not stop the others, unless the server is gone."""
        fetched = Fetched()
        names: list[str] = []
        if records is None:
            names = [found for name in self.records() for found in self._expand(name, depth=1)]
        else:
            self.records()  # a database that is not there is refused as a whole
        for wanted in records or ():
            with _noting_failure(fetched, ""):
                names += self._expand(wanted)
        if fetched.failures and not names:
            raise EceError(fetched.failures[0])
        if not self._checksums:
            fetched.warnings.append(
                f"{self.name} has no SHA256SUMS.txt, so its files cannot all be verified."
            )
        names = list(dict.fromkeys(names))
        with self._alone():
            self._claim_folder(fetched.warnings)
            for index, name in enumerate(names):
                self._progress = (index / len(names), 1 / len(names))
                with _noting_failure(fetched, f"{self.name}/{name}: "):
                    fetched.sources.append(str(self._fetch_record(name, signals)))
        return fetched

    @contextmanager
    def _alone(self) -> Iterator[None]:
        import filelock

        self._waiting.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(self._waiting / ".lock")
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            raise EceError(f"Another download is writing to {self.folder}; wait for it to end.") from None
        try:
            yield
        finally:
            lock.release()

    def _fetch_record(self, record: str, signals: bool) -> Path:
        main = record if record.lower().endswith(edf.READER.endings) else f"{record}.hea"
        files = {main: self._obtain(main)}
        signal_files = self._obtain_parts(main, files, signals) if main != record else set()
        for name in self._companions(record):
            if (
                name not in files
                and name not in signal_files
                and (signals or not name.endswith(_SIGNAL_SUFFIXES))
            ):
                with suppress(
                    *(() if self._checksums else (NotFound,))
                ):  # not every record has every annotator
                    files[name] = self._obtain(name)
        if not self._checksums:
            _check_by_content(files)
        for name, path in files.items() if not self._may_replace else ():
            if (kept := self.folder / name).is_file() and sha256_of(kept) != sha256_of(path):
                raise EceError(
                    f"{kept} differs from version {self.version} and may be newer, so it stays; "
                    f"name {self.name}/{self.version} to fetch that into a folder of its own."
                )
        for name, path in reversed(files.items()):  # the header last, since it makes the record
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            path.replace(self.folder / name)
        return self.folder / main

    def _obtain_parts(self, header_name: str, files: dict[str, Path], signals: bool) -> set[str]:
        """Add to `files` the segments and the signal files that a header names, and return the latter."""
        header, folder = read_header(files[header_name]), header_name[: header_name.rfind("/") + 1]
        signal_files = {self._place_of(folder, signal) for signal in header.signals if signal.file != NO_FILE}
        for name in sorted(signal_files) if signals else ():
            if not self._checksums or self._checksum_of(name):  # some databases publish only annotations
                files[name] = self._obtain(name)
        for name in (f"{folder}{segment}.hea" for segment, _ in header.segments if segment != NO_FILE):
            if name not in files:
                files[name] = self._obtain(name)
                signal_files |= self._obtain_parts(name, files, signals)
        return signal_files

    def _place_of(self, folder: str, signal: SignalSpec) -> str:
        below = folder + signal.folder + signal.file
        return below if self._checksum_of(below) else folder + signal.file

    def _companions(self, record: str) -> list[str]:
        """The files that may hold a record's annotations."""
        if self._checksums:
            alike = self._checksums.get(_group_of(record), {})
            return [
                name for name in alike if name.startswith(f"{record}.") and not name.endswith(_NOT_NEEDED)
            ]
        try:
            return [f"{record}.{line.split()[0]}" for line in self._read_list("ANNOTATORS")]
        except NotFound:
            return [f"{record}.atr"]

    def _checksum_of(self, name: str) -> str | None:
        return self._checksums.get(_group_of(name), {}).get(name)

    def _obtain(self, name: str) -> Path:
        """Where the whole file is: in its place from before, or else waiting."""
        if not _is_safe(name):
            raise EceError(f"The file name '{name}' might lead outside {self.folder}, and is refused.")
        kept, part, checksum = self.folder / name, self._waiting / name, self._checksum_of(name)
        start, share = self._progress
        report_progress(start, f"{self.name}/{name}")
        for path in (kept, part) if checksum else ():
            if path.is_file() and sha256_of(path) == checksum:
                return path

        def tell(have: int, total: int) -> None:
            done = have / total if total > 100_000 else 0  # the signal is nearly all of a record
            report_progress(start + share * min(done, 1), f"{self.name}/{name}, {have / 1e6:.1f} MB")

        part.parent.mkdir(parents=True, exist_ok=True)
        if not checksum:  # nothing could show that an old part belongs to this file
            part.unlink(missing_ok=True)
        for _ in range(2):  # the second time from the start
            self._server.download(self._remote(name), part, tell)
            is_page = is_web_page(read_start(part))
            if sha256_of(part) == checksum if checksum else not is_page:
                return part
            part.unlink()
        fault = "comes as a web page" if is_page else "fails its checksum"
        raise EceError(f"{name} {fault}, and is not kept; try again later.")


def _group_of(name: str) -> str:
    folder, slash, file = name.rpartition("/")
    return folder + slash + file.partition(".")[0]


def _check_by_content(files: dict[str, Path]) -> None:
    """Without a list of checksums, the record must at least read cleanly and match its header."""
    record = open_record(next(iter(files.values())))
    if isinstance(record, WfdbRecord):
        record.compare_checksums()
    faults = list(record.warnings)
    for path in files.values():
        if path.suffix[1:] in record.annotators:
            read_annotations(path, DEFAULT_RATE)  # damage is refused; a file's habits are not damage
    if faults:
        raise EceError(f"{faults[0]} The record is not kept.")


@contextmanager
def _noting_failure(fetched: Fetched, prefix: str) -> Iterator[None]:
    try:
        yield
    except Unreachable:
        raise
    except (EceError, OSError) as error:
        fetched.failures.append(prefix + describe_error(error))
