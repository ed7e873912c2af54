"""The shipped classifier: normal (N), supraventricular (S) or ventricular (V), from any number of leads."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ece_core.beats.classify.inputs import describe_beats, has_signal
from ece_core.beats.classify.waves import shifted
from ece_core.beats.clean import DOUBTFUL_SYMBOL
from ece_core.beats.detect.leads import Segment, ecg_leads, read_segment
from ece_core.beats.detect.pace import slowing_of
from ece_core.beats.filters import running_mean
from ece_core.beats.network import Arrays, probabilities_of, shipped
from ece_core.beats.pieces import MARGIN, block_edges
from ece_core.records.model import Beats, Record
from ece_core.support.arrays import Floats, Labels
from ece_core.support.blas import one_blas_thread
from ece_core.support.tasks import report_progress

CLASSES = np.array(["N", "S", "V"])
_DOUBTFUL = 0.12  # probability of being ectopic
_SLIGHTLY_DOUBTFUL = 0.02  # is enough where the interval changes by:
_JUMP = 4.0  # mean changes from beat to beat
_DIP = 6.0  # the same, down and up again; no sinus rhythm does that


@one_blas_thread
def class_probabilities(segments: Sequence[Segment], times: Floats, model: Arrays | None = None) -> Floats:
    """For each beat, the probabilities of `CLASSES`, or NaN where no lead has a sample."""
    found = np.full((len(times), len(CLASSES)), np.nan)
    valid = np.array([has_signal(segment, times) for segment in segments])
    seen = valid.any(axis=0)
    if seen.any():
        inputs = describe_beats(
            [segment for segment, row in zip(segments, valid, strict=True) if row.any()], times[seen]
        )
        found[seen] = probabilities_of(model or shipped("classifier"), inputs)
    return found


def classes_from(probabilities: Floats) -> Labels:
    return np.where(np.isnan(probabilities[:, 0]), "?", CLASSES[probabilities.argmax(axis=1)])


def labels_from(probabilities: Floats, times: Floats) -> Labels:
    """The classes, but Q for an N that would spoil the variability if it were not one."""
    labels = classes_from(probabilities)
    if len(times) < 4:
        return labels
    ectopic = 1 - np.nan_to_num(probabilities[:, 0])
    is_clear = ectopic < _DOUBTFUL
    before, after = shifted(is_clear, -1), shifted(is_clear, 1)
    log_intervals = np.log(np.maximum(np.diff(times), 1e-3))
    rises = np.r_[0, np.diff(log_intervals), 0]  # across each beat
    counted, scatter = (before & is_clear & after).astype(float), np.full(len(times), 0.05)
    for _ in range(2):  # the mean change between clear beats, the second time without outliers
        total = running_mean(np.where(counted, np.minimum(np.abs(rises), 3 * scatter), 0.0), 60)
        scatter = (total + 0.0003) / (running_mean(counted, 60) + 0.01)
    rises /= scatter + 0.001
    sizes = np.abs(rises)
    largest = np.maximum.reduce([sizes, *(shifted(sizes, by) * shifted(is_clear, 2 * by) for by in (-1, 1))])
    dips = (np.minimum(-shifted(rises, -1), rises) > _DIP) & shifted(is_clear, -2)
    jumps = (ectopic > _SLIGHTLY_DOUBTFUL) & (largest > _JUMP)
    # The sinus beat after a ventricular one may be off time, and is still a sinus beat.
    is_doubtful = (~is_clear & (shifted(labels, -1) != "V")) | (before & after & (dips | jumps))
    return np.where(is_doubtful & (labels == "N"), DOUBTFUL_SYMBOL, labels)


def classify_beats(record: Record, lead: int | None, beats: Beats, model: Arrays | None = None) -> Labels:
    """N, S or V for each beat, or ? where there is no sample. The beats' own labels are not read.

    `lead` None uses every ECG lead. `model` takes the place of the shipped one.
    """
    leads = ecg_leads(record, lead, "Beats cannot be classified")
    slowing = slowing_of(record, leads)
    edges, times = block_edges(record, leads, slowing), beats.times * slowing
    labels = np.full(len(beats), "?")
    for start, stop in pairwise(edges.tolist()):
        report_progress(start / max(edges[-1], 1), "Classifying beats")
        first, own, end, last = np.searchsorted(times, (start - MARGIN, start, stop, stop + MARGIN))
        if end > own:
            segments = [
                read_segment(record, index, start - MARGIN, stop + MARGIN, slowing) for index in leads
            ]
            found = classes_from(class_probabilities(segments, times[first:last], model))
            labels[own:end] = found[own - first : end - first]
    return labels
