"""Compressed files and zip archives. They are unpacked into a temporary folder that goes with the record.

A file within an archive is named as if the archive were a folder: export.zip/ecg/one.csv.
"""

import bz2
import gzip
import lzma
import os
import re
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ece_core.records import limits
from ece_core.records.base import BaseRecord
from ece_core.records.formats.reader import Reader
from ece_core.records.model import FileColumn, Hints, Record
from ece_core.records.paths import fold, is_file, read_start, title_of
from ece_core.support.errors import EceError
from ece_core.support.tasks import checkpoint

FOLDER_PREFIX = "ece-unpacked-"
_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_ENDINGS = (".gz", ".bz2", ".xz", ".xdfz")
_SNIFFED_BYTES = 1 << 16
_MOST_MEMBERS = 50_000
_UNSAFE = re.compile(r'^/|(^|/)\.\.(/|$)|[:*?"<>|\x00-\x1f]')


def inflated(packed: bytes, file: str, most: int | None = None, is_bare: bool = False) -> bytes:
    """What a zlib stream holds, unless it expands beyond `most` or the limit."""
    most = limits.most_unpacked(len(packed)) if most is None else most
    content = zlib.decompressobj(-15 if is_bare else 15).decompress(packed, most + 1)
    if len(content) > most:
        raise EceError(f"{file} expands beyond the limit of {most:,} bytes when unpacked.")
    return content


@contextmanager
def _unpacking(file: str) -> Iterator[None]:
    try:
        yield
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        OSError,
        NotImplementedError,
        UnicodeError,
    ) as error:
        if isinstance(error, OSError) and error.errno and error.errno != 22:  # 22: a seek before the start
            raise
        raise EceError(f"{file} is compressed, and damaged or cut short ({error}).") from None


def _copy(stream: IO[bytes], target: Path, most: int) -> int:
    """Copy up to `most` bytes, and count them."""
    target.parent.mkdir(parents=True, exist_ok=True)
    size = 0
    with target.open("wb") as copy:
        while size < most and (chunk := stream.read(min(1 << 20, most - size))):
            checkpoint()
            size += copy.write(chunk)
    return size


@contextmanager
def _folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix=FOLDER_PREFIX, ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def _opener(start: bytes) -> Callable[..., Any] | None:
    return next((opener for mark, opener in _OPENERS.items() if start.startswith(mark)), None)


def _bare_name(name: str) -> str:
    return name.rpartition(".")[0] if name.lower().endswith(_ENDINGS) else name


def decompress(path: Path, folder: Path, only_start: bool = False) -> Path:
    """Put what a compressed file holds into `folder`, under the same name, which messages then give."""
    opener, packed = _opener(read_start(path, 8)) or open, path.stat().st_size
    with _unpacking(path.name), opener(path, "rb") as stream:
        size = _copy(
            stream, folder / path.name, _SNIFFED_BYTES if only_start else limits.most_unpacked(packed) + 1
        )
    limits.check_expansion(size, packed, path.name)
    if read_start(folder / path.name, 8).startswith((*_OPENERS, b"PK\3\4")):
        raise EceError(f"{path.name} is compressed twice; unpack it first.")
    return folder / path.name


def open_unpacked(source: Path, unpack: Callable[[Path], Path], read: Callable[[Path], Record]) -> Record:
    """`read` what `unpack` puts into a folder, as the record that `source` names."""
    folder = Path(tempfile.mkdtemp(prefix=FOLDER_PREFIX))
    try:
        record = read(unpack(folder))
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    remove = weakref.finalize(record, shutil.rmtree, folder, ignore_errors=True)
    bare = source.with_name(_bare_name(source.name) or source.name).with_suffix("")
    record.name, record.title, record.source = bare.name, title_of(bare), str(source)
    if isinstance(record, BaseRecord):
        record.look_beside(source)
        if not record.needs_its_file and not record.has_annotation_files_in(folder):
            remove()
    return record


def _read_inner(path: Path, hints: Hints) -> Record:
    from ece_core.records.opening import open_record

    return open_record(path, hints)


def _read_compressed(path: Path, hints: Hints) -> Record:
    return open_unpacked(path, lambda folder: decompress(path, folder), lambda file: _read_inner(file, hints))


def _compressed_columns(path: Path) -> tuple[FileColumn, ...]:
    from ece_core.records.opening import file_columns

    with _folder() as folder:
        return file_columns(decompress(path, folder))


def _compressed_skip_reason(path: Path, stems: Collection[str]) -> str:
    from ece_core.records.folders import reason_to_skip

    with suppress(EceError), _folder() as folder:  # a damaged file counts, so that a batch reports it
        start = decompress(path, folder, only_start=True)
        return reason_to_skip(start.replace(folder / (_bare_name(path.name) or path.name)), stems)
    return ""


def archive_of(path: Path) -> Path | None:
    """The zip file in which `path` lies, if it does."""
    holder = next((parent for parent in path.parents if os.path.lexists(parent)), None)
    return holder if holder and is_file(holder) and read_start(holder, 4) == b"PK\3\4" else None


def _members(archive: zipfile.ZipFile, file: str) -> dict[str, zipfile.ZipInfo]:
    limits.check_limit(len(archive.infolist()), _MOST_MEMBERS, "files", file)
    named = {member.filename.replace("\\", "/").removeprefix("./"): member for member in archive.infolist()}
    members = {
        name: member for name, member in named.items() if name[-1:] not in "/" and not _UNSAFE.search(name)
    }
    if any(member.flag_bits & 1 for member in members.values()):
        raise EceError(f"{file} is protected by a password; unpack it first.")
    return members


def unusable_names(path: Path) -> list[str]:
    """The files in an archive that are never unpacked, such as those with a time of day in their names."""
    with _unpacking(path.name), zipfile.ZipFile(path) as archive:
        names = (member.filename.replace("\\", "/") for member in archive.infolist() if not member.is_dir())
        return [name for name in names if _UNSAFE.search(name)]


@contextmanager
def outline(path: Path) -> Iterator[tuple[Path, dict[Path, int]]]:
    """A folder with the start of each file in an archive, which tells what it is, and each one's size."""
    with _folder() as folder:
        sizes, total = {}, 0
        with _unpacking(path.name), zipfile.ZipFile(path) as archive:
            for name, member in _members(archive, path.name).items():
                is_needed_whole = name.lower().endswith((".xlsx", ".hea", ".vhdr"))
                with archive.open(member) as stream:
                    most = limits.MAX_HEADER_BYTES if is_needed_whole else _SNIFFED_BYTES
                    total += _copy(stream, folder / name, most)
                limits.check_expansion(total, path.stat().st_size, path.name)
                sizes[folder / name] = member.file_size
        yield folder, sizes


def _extract(path: Path, holder: Path, folder: Path) -> Path:
    """Unpack the file that `path` names, those of the same stem, and the others that belong to it."""
    from ece_core.records.formats.readers import reader_of

    wanted = PurePosixPath(path.relative_to(holder).as_posix())
    with _unpacking(holder.name), zipfile.ZipFile(holder) as archive:
        members = _members(archive, holder.name)
        if str(wanted) not in members:
            raise EceError(f"There is no file {wanted} in {holder}.")
        by_fold = {fold(name): name for name in members}
        start = fold(str(wanted.with_name(wanted.name.partition(".")[0] + ".")))
        waiting = [str(wanted), *(name for folded, name in by_fold.items() if folded.startswith(start))]
        done: set[str] = set()
        total = 0
        for name in waiting:
            if name in done:
                continue
            done.add(name)
            total += members[name].file_size
            limits.check_expansion(total, holder.stat().st_size, holder.name)
            with archive.open(members[name]) as stream:
                _copy(stream, folder / name, members[name].file_size + 1)
            if (reader := reader_of(folder / name)) and reader.parts:
                with suppress(EceError):
                    parts = (
                        fold(str(PurePosixPath(name).parent / part)) for part in reader.parts(folder / name)
                    )
                    waiting += [by_fold[part] for part in parts if part in by_fold]
    if reader_of(folder / wanted) is ZIP:
        raise EceError(f"{wanted.name} is an archive within an archive; unpack {holder.name} first.")
    return folder / wanted


def read_member(path: Path, holder: Path, hints: Hints) -> Record:
    return open_unpacked(
        path, lambda folder: _extract(path, holder, folder), lambda file: _read_inner(file, hints)
    )


def member_columns(path: Path, holder: Path) -> tuple[FileColumn, ...]:
    from ece_core.records.opening import file_columns

    with _folder() as folder:
        return file_columns(_extract(path, holder, folder))


def _read_archive(path: Path, hints: Hints) -> Record:
    from ece_core.records.folders import only_record_in

    return read_member(only_record_in(path), path, hints)


def _archive_columns(path: Path) -> tuple[FileColumn, ...]:
    from ece_core.records.folders import only_record_in

    return member_columns(only_record_in(path), path)


COMPRESSED = Reader(
    name="compressed files",
    endings=_ENDINGS,
    claims=lambda _, start: _opener(start) and (start[:3] != b"BZh" or start[4:10] == b"1AY&SY"),
    read=_read_compressed,
    columns=_compressed_columns,
    skip_reason=_compressed_skip_reason,
    checks_hints=True,
)
ZIP = Reader(
    name="zip archives",
    endings=(".zip",),
    claims=lambda path, start: (
        start.startswith(b"PK\3\4") and not path.suffix.lower().startswith((".doc", ".od", ".ppt", ".npz"))
    ),
    read=_read_archive,
    columns=_archive_columns,
    checks_hints=True,
)
