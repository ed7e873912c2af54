"""Long records for the benchmarks, as WFDB files: a short recording, or several, repeated."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import wfdb

from ece_core.records.opening import open_record

DAY_S = 24 * 3600
_GAIN = 200


def write_repeated(folder: Path, name: str, sources: Sequence[str | Path], seconds: float = DAY_S) -> Path:
    """Two leads of `sources`, one after another, over and over. It has no annotations."""
    records = [open_record(source) for source in sources]
    leads = records[0].leads[:2]
    signals = np.concatenate([np.column_stack([record.read(0), record.read(1)]) for record in records])
    steps = np.rint(signals * _GAIN).astype("<i2")
    repeats = max(round(seconds * leads[0].rate / len(steps)), 1)
    with (folder / f"{name}.dat").open("wb") as stream:
        for _ in range(repeats):
            stream.write(steps.tobytes())
    lines = [f"{name} 2 {leads[0].rate:g} {repeats * len(steps)}"]
    for lead, samples in zip(leads, steps.T, strict=True):
        checksum = int(samples.sum(dtype=np.int64)) * repeats % 65536
        lines.append(f"{name}.dat 16 {_GAIN}/mV 16 0 {samples[0]} {checksum} 0 {lead.name}")
    (folder / f"{name}.hea").write_text("\n".join(lines) + "\n")
    return folder / f"{name}.hea"


def write_day(folder: Path, name: str = "day") -> Path:
    """A synthetic day with its beats."""
    source = "example:ectopic"
    header, example = write_repeated(folder, name, [source]), open_record(source)
    length, beats = example.leads[0].length, example.annotations("atr").beats()
    repeats = open_record(header).leads[0].length // length
    samples = (beats.samples + length * np.arange(repeats)[:, None]).ravel()
    wfdb.wrann(name, "atr", samples, np.tile(beats.labels, repeats).tolist(), write_dir=str(folder))
    return header
