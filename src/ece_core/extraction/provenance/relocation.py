"""Finding the record that a row came from, also after it has moved."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

from ece_core.records.examples import PREFIX
from ece_core.records.model import Hints, Record
from ece_core.records.opening import is_source, open_record
from ece_core.records.paths import fold
from ece_core.support.errors import EceError, describe_error
from ece_core.support.tasks import checkpoint


class RecordFinder:
    def __init__(self, table: Path, folders: Sequence[Path]) -> None:
        """Records are sought in and below `folders`, where they were, and beside the table or its folder."""
        for folder in folders:
            if not folder.is_dir():
                raise EceError(f"There is no folder {folder} to look for the records in.")
        self._table, self._folders = table, folders

    @cached_property
    def _files(self) -> dict[str, list[Path]]:
        by_name = defaultdict(list)
        for top in self._folders:
            for folder, _, names in sorted(os.walk(top)):
                checkpoint()
                for name in names:
                    by_name[fold(name)].append(Path(folder, name))
        return by_name

    def _candidates(self, source: str) -> Iterator[Path]:
        parts = [part for part in re.split(r"[\\/]", source) if part]  # it may come from another system
        if not parts:
            return
        tails = [Path(*parts[start:]) for start in range(len(parts))]
        yield from (folder / tail for folder in self._folders for tail in tails)
        yield from self._files.get(fold(parts[-1]), ())
        yield Path(source)
        beside = self._table.absolute().parent
        yield from (folder / tail for folder in (beside, beside.parent) for tail in tails)

    def find(self, source: str, hints: Hints, content_hash: str, samples_hash: str | None = None) -> Record:
        """The record with this content, or else the first one of its name.

        One that lies in the folders wins over one that still lies where it was.
        """
        if source.startswith(PREFIX):
            return open_record(source, hints)
        changed, cause = None, ""
        for path in filter(is_source, self._candidates(source)):
            try:
                record = open_record(path, hints)
                if record.content_hash() == content_hash or record.samples_hash() == samples_hash:
                    return record
                changed = changed or record
            except (EceError, OSError) as error:
                cause = cause or describe_error(error)
        if changed is None:
            raise EceError(
                cause or "It is not there; if the records have moved, name their folder with --records."
            )
        return changed
