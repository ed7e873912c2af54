"""What the benchmarks share."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SPEED_RECORDS = ("100", "119", "208", "213", "233")
FIVE_MINUTES = ("--points", "5min", "--step", "5min")
HOLTER_OPTIONS = ("--series", "nn", *FIVE_MINUTES, "--features", "hrv_time,hrv_freq,sampen,dfa")

os.environ.setdefault("ECE_KERNELS", "compiled")  # or a first run would time the kernels as Python


def data_folder() -> Path:
    """The folder of PhysioNet databases."""
    folder = os.environ.get("ECE_DATA")
    if not folder or not Path(folder).is_dir():
        raise SystemExit("Set ECE_DATA to a folder of PhysioNet databases; docs/architecture.md lists them.")
    return Path(folder)


@dataclass(frozen=True)
class Race:
    """One piece of work on one record, done by us and by our peers."""

    work: str  # the same for each record
    record: str
    target: float  # how many times faster we mean to be
    ours: Callable[[], Any]
    peers: Mapping[str, Callable[[], Any]]
    agree: Callable[[Any, Any], bool]  # given our result and a peer's
