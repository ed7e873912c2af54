"""Baseline and mains filters. They shift no wave in time, and do not depend on where a window starts."""

from functools import lru_cache

import numpy as np

from ece_core.records.model import Record
from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError

BASELINE_CUT_HZ = 0.5
NOTCH_QUALITY = 30.0
_SETTLING_S = 12.0  # both filters have died down to 1e-10 by then


def describe_filters(baseline: bool, mains: int | None) -> str:
    parts = [f"{BASELINE_CUT_HZ:g} Hz high-pass"] if baseline else []
    return " and ".join(parts + ([f"{mains} Hz notch"] if mains else []))


def check_filters(record: Record, lead: int, baseline: bool, mains: int | None) -> None:
    """Refuse a filter that the lead's rate cannot carry."""
    fs = record.leads[lead].fs
    highest = mains or (BASELINE_CUT_HZ if baseline else 0)
    if highest and fs is None:
        raise EceError(f"A filter needs a sampling rate, and {record.title} has none.")
    if fs is not None and fs <= 2 * highest:
        raise EceError(
            f"A {highest:g} Hz filter needs a rate above {2 * highest:g} Hz, "
            f"and lead {record.leads[lead].name} has {fs:g} Hz."
        )


@lru_cache
def _sections(fs: float, baseline: bool, mains: int | None) -> Floats:
    from scipy import signal

    sections = []
    if baseline:
        sections.append(signal.butter(2, BASELINE_CUT_HZ, "highpass", fs=fs, output="sos"))
    if mains:
        sections.append(signal.tf2sos(*signal.iirnotch(mains, NOTCH_QUALITY, fs=fs)))
    return np.vstack(sections)


def read_filtered(
    record: Record, lead: int, start: int, stop: int, baseline: bool, mains: int | None
) -> Floats:
    """Read a stretch through the chosen filters. Invalid samples stay invalid."""
    if not (baseline or mains):
        return record.read(lead, start, stop)
    from scipy import signal

    check_filters(record, lead, baseline, mains)
    fs = record.leads[lead].rate
    margin = round(_SETTLING_S * fs)
    first = max(0, start - margin)
    padded = record.read(lead, first, stop + margin)
    wanted = slice(start - first, stop - first)
    valid = np.isfinite(padded)
    # Filtering a flat stretch would turn it into rounding noise that looks like a signal.
    if not valid[wanted].any() or np.ptp(padded[wanted][valid[wanted]]) == 0:
        return padded[wanted] * (0.0 if baseline else 1.0)
    if not valid.all():
        padded = np.interp(np.arange(len(padded)), np.flatnonzero(valid), padded[valid])
    filtered = signal.sosfiltfilt(
        _sections(fs, baseline, mains), padded, padtype="even", padlen=min(margin, len(padded) - 1)
    )
    return np.where(valid, filtered, np.nan)[wanted]
