"""A long text file's samples, kept in the cache so that it opens at once the next time."""

import hashlib
import json
import os
import shutil
import tempfile
import time
import weakref
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from ece_core.records.base import BaseRecord
from ece_core.records.digests import state_of
from ece_core.records.formats.packed import FOLDER_PREFIX
from ece_core.records.memory import lead_chunks
from ece_core.records.model import Event, Hints, Lead, Record
from ece_core.records.paths import title_of
from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError
from ece_core.support.files import write_atomically
from ece_core.support.folders import cache_folder
from ece_core.support.version import __version__

_VERSION = 1
_MOST_BYTES = 8 << 30
_SPARED_SECONDS = 3600  # what was opened so lately may be in use
_DESCRIPTION = "record.json"


class CachedRecord(BaseRecord):
    needs_its_file = False

    def __init__(self, folder: Path, path: Path, hints: Hints, described: dict[str, Any]) -> None:
        leads = tuple(Lead(**lead) for lead in described["leads"])
        super().__init__(
            name=path.stem,
            title=title_of(path.with_suffix("")),
            source=str(path),
            stems=[path],
            tick_rate=leads[0].fs,
            hints=hints,
            leads=leads,
            read_as=Hints(**described["read_as"]),
            start_date=described["start_date"] and date.fromisoformat(described["start_date"]),
            events=[Event(**event) for event in described["events"]],
            **{
                key: described[key] for key in ("format", "clock_start", "inferred", "warnings", "lead_doubt")
            },
        )
        self._folder = folder

    def _read_into(self, out: Floats, lead: int, start: int) -> None:
        with suppress(FileNotFoundError), (self._folder / str(lead)).open("rb") as stream:
            stream.seek(8 * start)
            if stream.readinto(out.data) == out.nbytes:
                return
        raise EceError(f"The samples of {self.title} were removed from the cache; open it again.")

    def _content(self) -> Iterator[bytes]:
        return lead_chunks(self)

    def content_hash(self) -> str:
        with suppress(OSError):
            return (self._folder / "hash").read_text("ascii")
        digest = super().content_hash()
        with suppress(OSError):
            write_atomically(self._folder / "hash", digest.encode())
        return digest


def describe(record: Record) -> dict[str, Any]:
    return {
        **{
            key: getattr(record, key)
            for key in ("format", "clock_start", "inferred", "warnings", "lead_doubt")
        },
        "leads": [asdict(lead) for lead in record.leads],
        "read_as": asdict(record.read_as),
        "start_date": record.start_date and record.start_date.isoformat(),
        "events": [asdict(event) for event in record.events()],
    }


def _make_room(root: Path) -> None:
    """Remove the entries that were opened longest ago."""
    total = 0
    with suppress(OSError):
        for used, entry in sorted(((entry.stat().st_mtime, entry) for entry in root.iterdir()), reverse=True):
            total += sum(file.stat().st_size for file in entry.iterdir())
            is_wanted = total <= _MOST_BYTES and (entry / _DESCRIPTION).exists()
            if not is_wanted and time.time() - used > _SPARED_SECONDS:
                shutil.rmtree(entry, ignore_errors=True)


class SampleCache:
    """The place of a file as it is now. `reading` is all but the hints that decides its values."""

    def __init__(self, path: Path, hints: Hints, reading: object) -> None:
        self._path, self._hints = path, hints
        key = ascii((_VERSION, __version__, str(path), state_of(path), hints, reading))
        self._place = cache_folder() / "text" / hashlib.sha256(key.encode()).hexdigest()[:32]
        self._draft: Path | None = None
        self._lasts = not any(part.startswith(FOLDER_PREFIX) for part in path.parts)

    def find(self) -> Record | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            described = json.loads((self._place / _DESCRIPTION).read_bytes())
            sizes = [(self._place / str(at)).stat().st_size for at in range(len(described["leads"]))]
            if sizes == [8 * lead["length"] for lead in described["leads"]]:
                with suppress(OSError):
                    os.utime(self._place)
                return CachedRecord(self._place, self._path, self._hints, described)
        return None

    def _folder(self) -> Path:
        if self._draft is None and self._lasts:
            with suppress(OSError):
                self._place.parent.mkdir(parents=True, exist_ok=True)
                _make_room(self._place.parent)
                self._draft = Path(tempfile.mkdtemp(dir=self._place.parent))
        if self._draft is None:
            self._draft, self._lasts = Path(tempfile.mkdtemp(prefix=FOLDER_PREFIX)), False
        return self._draft

    def append(self, lead: int, values: Floats) -> None:
        with (self._folder() / str(lead)).open("ab") as stream:
            stream.write(np.ascontiguousarray(values).data)

    def discard(self) -> None:
        if self._draft:
            shutil.rmtree(self._draft, ignore_errors=True)
        self._draft = None

    def draft(self, described: dict[str, Any]) -> Record:
        """The samples so far, to be looked at before they are kept."""
        return CachedRecord(self._folder(), self._path, self._hints, described)

    def keep(self, described: dict[str, Any]) -> Record:
        folder = self._folder()
        if self._lasts:
            write_atomically(folder / _DESCRIPTION, json.dumps(described).encode())
            if self.find() is None:
                shutil.rmtree(self._place, ignore_errors=True)
                with suppress(OSError):  # another process may be quicker
                    folder.rename(self._place)
            if found := self.find():
                return found
        record, self._draft = self.draft(described), None
        weakref.finalize(record, shutil.rmtree, folder, ignore_errors=True)
        return record
