"""The records that a folder or a zip file holds, among its notes, lists and tables."""

import os
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from ece_core.records.annotation_files import USUAL_ANNOTATORS
from ece_core.records.formats import ishne, packed
from ece_core.records.formats.foreign import why_unread
from ece_core.records.formats.readers import reader_of
from ece_core.records.formats.text import reader as text
from ece_core.records.formats.wfdb import record as wfdb
from ece_core.records.paths import fold, is_file, is_folder, natural_key, read_start
from ece_core.records.recognition import FILE_ENDINGS, HEADER_ENDINGS, is_usual_annotator, parts_of
from ece_core.support.errors import EceError
from ece_core.support.tasks import checkpoint

PassedOver = Callable[[Path, str], None]

_PAPERWORK = re.compile(
    r"(read.?me|records|annotators|licen[cs]e|copying|changes|changelog|requirements|(sha\d+|md5)sums?)"
    r"(?![a-z0-9])",
    re.IGNORECASE,
)
_DOCUMENTS = (
    ".json", ".toml", ".yaml", ".yml", ".ini", ".cfg", ".md", ".rst", ".tex", ".log", ".py", ".m", ".r",
    ".sh", ".ipynb", ".arff", ".bak",
)  # fmt: skip
# Kept beside a record or a table by this program or by PhysioNet.
_SIDE_FILE = re.compile(r"\.(ece|marks\.json|(csv|arff)\.json|lock|xws|[a-z]+-)$", re.IGNORECASE)
# With any other of the readers' endings, a damaged file is a recording too, so that a batch reports it.
_SHARED_ENDINGS = (".xml", ".ann", ".ecg", ".rtf", ".zip", ".gz", ".bz2", ".xz")


def reason_to_skip(path: Path, stems: Collection[str]) -> str:
    """Why a file is not a recording, as the end of a sentence that begins with it; or nothing."""
    suffix = path.suffix.lower()
    if suffix in ("", ".txt") and _PAPERWORK.match(path.name):
        return "is a note or a list, by its name"
    if suffix in _DOCUMENTS:
        return "is a document, a program or settings, by its ending"
    try:
        reader = reader_of(path)
        if reader is None:
            is_damaged = suffix in FILE_ENDINGS and suffix not in _SHARED_ENDINGS
            return (
                ""
                if is_damaged or is_usual_annotator(path)
                else why_unread(path, read_start(path)).partition("; ")[0]
            )
        return reader.skip_reason(path, stems) if reader.skip_reason else ""
    except (EceError, OSError):
        return ""


def _is_only_marks(path: Path) -> bool:
    try:
        reader = reader_of(path)
        if reader is ishne.READER:
            return read_start(path, 3) == b"ANN"
    except OSError:
        return is_usual_annotator(path)
    return reader is wfdb.ANNOTATIONS or (is_usual_annotator(path) and reader in (None, text.READER))


def _records_among(files: list[Path], stems: set[str], passed_over: PassedOver) -> Iterator[Path]:
    """The files are those of one folder that no header names."""
    headers = [path for path in files if path.suffix.lower() == ".hea"]
    yield from headers
    with_header = {fold(path.stem) for path in headers}
    taken, marks = set(with_header), []
    # A file with an unusual ending is a recording only if no other bears its stem.
    for path in sorted(files, key=lambda path: path.suffix.lower() not in FILE_ENDINGS):
        checkpoint()
        suffix, stem = path.suffix.lower(), fold(path.stem)
        if suffix == ".hea" or _SIDE_FILE.search(path.name) or (suffix == ".dat" and stem in with_header):
            continue
        if (stem in with_header and suffix[1:] in USUAL_ANNOTATORS) or _is_only_marks(path):
            marks.append(path)
        elif skip_reason := reason_to_skip(path, stems):
            passed_over(path, f"it {skip_reason}")
        elif suffix not in FILE_ENDINGS and stem in taken and reader_of(path) is text.READER:
            passed_over(path, "it has an unusual ending, and bears the name of a record beside it")
        else:
            taken.update((stem, fold(path.name)))
            yield path
    for path in sorted(marks, key=lambda path: not is_usual_annotator(path)):
        if fold(path.stem) not in taken:  # annotations that have nothing else
            taken.add(fold(path.stem))
            yield path


def _files_by_folder(folder: Path, passed_over: PassedOver) -> list[list[Path]]:
    def unreadable(error: OSError) -> None:
        passed_over(Path(error.filename), f"it is a folder that cannot be read ({error.strerror})")

    groups: list[list[Path]] = []
    visited: set[str] = set()
    for root, folders, names in os.walk(folder, onerror=unreadable, followlinks=True):
        checkpoint()
        if (real := os.path.realpath(root)) in visited:  # a link has led back
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__")))
        groups.append([Path(root, name) for name in sorted(names) if not name.startswith((".", "~$"))])
    return groups


def _records_in_archive(
    archive: Path, passed_over: PassedOver, unpacked: Collection[tuple[str, int]] = ()
) -> list[Path]:
    """Those whose names and sizes are not among the `unpacked`."""
    with packed.outline(archive) as (folder, sizes):

        def tell(path: Path, reason: str) -> None:
            passed_over(archive / path.relative_to(folder), reason)

        found = []
        for name in packed.unusable_names(archive):
            passed_over(archive, f"it holds {name!a}, a name that not every system allows; unpack it first")
        for path in _records_below(folder, tell):
            if (path.name, sizes.get(path)) in unpacked:
                tell(path, "it also lies unpacked in the folder")
            elif path.suffix.lower() == ".zip":
                tell(path, "it is an archive within an archive")
            else:
                found.append(archive / path.relative_to(folder))
        return found


def _records_below(folder: Path, passed_over: PassedOver) -> list[Path]:
    groups = _files_by_folder(folder, passed_over)
    for group in groups:
        for path in [path for path in group if not is_file(path)]:
            group.remove(path)
            passed_over(path, "it is a link to a file that is not there, or no ordinary file")
    files = [path for group in groups for path in group]
    stems = {fold(path.stem) for path in files}
    parts: set[str] = set()
    for path in (path for path in files if path.name.lower().endswith(HEADER_ENDINGS)):
        checkpoint()
        parts |= parts_of(path) - {fold(path.as_posix())}
    mains = ([path for path in group if fold(path.as_posix()) not in parts] for group in groups)
    return [path for group in mains for path in _records_among(group, stems, passed_over)]


def is_archive(path: Path) -> bool:
    return is_file(path) and reader_of(path) is packed.ZIP


def records_in(folder: Path, passed_over: PassedOver | None = None) -> list[Path]:
    """The main file of each record in `folder` and below, in natural order."""
    tell = passed_over or (lambda _path, _reason: None)
    found = _records_below(folder, tell) if is_folder(folder) else _records_in_archive(folder, tell)
    archives = [path for path in found if path.suffix.lower() == ".zip" and is_folder(folder)]
    unpacked = {(path.name, path.stat().st_size) for path in found} if archives else set()
    for archive in archives:
        try:
            inside = _records_in_archive(archive, tell, unpacked)
        except (EceError, OSError):  # opening it tells why
            continue
        found.remove(archive)
        found += inside
    return sorted(
        found,
        key=lambda path: [natural_key(part) for part in (*path.parent.parts, "", path.stem, path.suffix)],
    )


def only_record_in(folder: Path) -> Path:
    reasons: list[str] = []
    found = records_in(folder, lambda path, reason: reasons.append(f"{path.name}: {reason}"))
    what = f"The folder {folder}" if is_folder(folder) else f"The archive {folder}"
    if not found:
        raise EceError(f"{what} holds no record in a known format{f' ({reasons[0]})' if reasons else ''}.")
    if len(found) > 1:
        raise EceError(
            f"{what} holds {len(found)} records; name one, such as {found[0]}, or give it to ece extract."
        )
    return found[0]
