"""Models on disk: named arrays in a compressed `.npz`, with a version and a credit, and never a pickle."""

import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ece_core.support.errors import EceError
from ece_core.support.files import replacing

_VERSION = 1


def save_arrays(path: Path, arrays: Mapping[str, ArrayLike], credit: str) -> None:
    """Write `arrays` with `credit`, which names the data behind them. Equal arrays give equal bytes."""
    entries: dict[str, Any] = {name: np.asarray(values) for name, values in arrays.items()}
    for name, values in entries.items():
        if name in ("format_version", "credit"):
            raise EceError(f"The name '{name}' is kept for the model file's own use.")
        if values.dtype.hasobject:
            raise EceError(f"'{name}' holds Python objects; a model file takes only numbers and text.")
    with replacing(path) as stream:
        np.savez_compressed(stream, format_version=_VERSION, credit=credit, **entries)


def load_arrays(path: Path) -> dict[str, NDArray[Any]]:
    """Read what `save_arrays` wrote. The credit comes back too: `str(arrays["credit"])`."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
            arrays = dict(archive)
        version = int(arrays.pop("format_version"))
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise EceError(f"{path} is damaged, or is not a model file of ECE Workbench.") from error
    if version > _VERSION:
        raise EceError(
            f"{path} has model format {version}, and this release reads up to {_VERSION}; "
            "update ECE Workbench."
        )
    return arrays
