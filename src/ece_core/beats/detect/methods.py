"""The detectors by name."""

from collections.abc import Sequence

import numpy as np

from ece_core.beats.detect.average import find_average_peaks
from ece_core.beats.detect.fusion import Detection, detect_in_leads
from ece_core.beats.detect.leads import Segment, check_rate
from ece_core.beats.templates import vertex
from ece_core.support.arrays import Floats, Ints
from ece_core.support.errors import unknown_choice

DEFAULT_DETECTOR = "network"
DETECTORS = (DEFAULT_DETECTOR, "moving-average", "pan-tompkins")  # the last is the default's earlier name


def true_name(detector: str | None) -> str:
    """The method that a detector's name stands for."""
    if detector is not None and detector not in DETECTORS:
        raise unknown_choice("detector", detector, DETECTORS)
    return DEFAULT_DETECTOR if detector in (None, "pan-tompkins") else str(detector)


def detect(segments: Sequence[Segment], detector: str = DEFAULT_DETECTOR) -> Detection:
    """The beats in leads that were recorded together. `moving-average` looks at the first alone."""
    if true_name(detector) == DEFAULT_DETECTOR:
        return detect_in_leads(segments)
    segment = segments[0]
    peaks = find_average_peaks(segment.x, segment.fs)
    places = peaks + vertex(segment.x[peaks - 1], segment.x[peaks], segment.x[peaks + 1])
    return detect_in_leads([segment]).at(segment.start + places / segment.fs)


def find_r_peaks(x: Floats, fs: float, detector: str = DEFAULT_DETECTOR) -> Ints:
    """The R peaks of one lead of a human ECG in mV, as sample numbers. Invalid samples are NaN."""
    check_rate(fs)
    found = detect([Segment(np.require(x, np.float64, ["C", "W"]), float(fs))], detector)
    return np.rint(found.times * fs).astype(np.int64)
