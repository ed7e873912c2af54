"""Cheap signs of where a sustained ventricular rhythm may be, so that the full model can skip the rest."""

from collections.abc import Sequence

import numpy as np

from ece_core.beats.filters import band_pass, bridged_means
from ece_core.records.model import Record
from ece_core.rhythm.network import WINDOW, WaveNetwork
from ece_core.rhythm.quality import moving_mean
from ece_core.rhythm.trace import BAND_HZ, BAND_RATE, centred_windows
from ece_core.support.arrays import Float32s, Floats, Ints

FLAT_FILL = 0.1
_LEAST_FILL = 0.62  # 99 in 100 ventricular seconds have more, and 1 in 12 of the others
_SLOPE_WEIGHT = 0.4
_VOTES = (-4.0, 5.0)  # log odds of one lead
_LEAST_LOG_ODDS = -1.0  # of their mean


def rough_band(record: Record, lead: int, first: int, last: int) -> Float32s:
    """Seconds `first` to `last` much as in `Trace.band`, at a tenth of the cost."""
    fs = record.leads[lead].rate
    factor = max(1, int(fs / 100))
    samples = np.require(record.read(lead, round(first * fs), round(last * fs)), np.float64, ["C", "W"])
    band = band_pass(bridged_means(samples, factor, 0), fs / factor, *BAND_HZ)
    if fs / factor != BAND_RATE or len(band) != (last - first) * BAND_RATE:
        places = np.arange((last - first) * BAND_RATE) * (fs / factor / BAND_RATE)
        band = np.interp(places, np.arange(len(band)), band)
    return (band / (np.abs(band).max() or 1.0)).astype(np.float32)


def fill(band: Float32s) -> Floats:
    """Mean size over RMS of the wave and its slope, around each second. 0 where the lead is flat.

    Brief complexes on a resting line give about 0.45, and a sine 0.9.
    """
    waves = band.reshape(-1, BAND_RATE)
    sums = [
        values
        for rows in (waves, np.diff(waves))
        for values in (np.abs(rows).mean(axis=1), np.sqrt(np.einsum("ij,ij->i", rows, rows) / rows.shape[1]))
    ]
    wave, wave_rms, slope, slope_rms = moving_mean(np.column_stack(sums), 3).T
    return (1 - _SLOPE_WEIGHT) * wave / (wave_rms + 1e-6) + _SLOPE_WEIGHT * slope / (slope_rms + 1e-6)


def suspect_seconds(bands: Sequence[Float32s], watched: Ints, network: WaveNetwork) -> Ints:
    """Those `watched` seconds in which the leads never rest, and that the network does not rule out."""
    watched = watched[watched % 2 == 0]  # the network sees 4 s
    fills = np.array([fill(band)[watched] for band in bands])
    is_live = fills > FLAT_FILL
    is_filled = (fills * is_live).sum(axis=0) > _LEAST_FILL * is_live.sum(axis=0)
    votes = np.full(fills.shape, _VOTES[0])
    for band, row, is_judged in zip(bands, votes, is_filled & (fills > _LEAST_FILL), strict=True):
        if is_judged.any():
            windows = centred_windows(band, BAND_RATE, watched[is_judged], WINDOW)
            # One polarity is enough here, as long as turning a lead over changes nothing.
            windows *= np.where((windows * windows * windows).sum(axis=1, keepdims=True) < 0, -1, 1)
            row[is_judged] = network.forward(windows)[0].clip(*_VOTES)
    return watched[(votes * is_live).sum(axis=0) > _LEAST_LOG_ODDS * is_live.sum(axis=0)]
