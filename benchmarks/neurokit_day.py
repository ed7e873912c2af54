"""NeuroKit2's way from one lead of a raw record to HRV, SampEn and DFA for each five minutes.

python -m benchmarks.neurokit_day RECORD TABLE
"""

import sys
import warnings

import neurokit2 as nk
import numpy as np
import pandas as pd
import wfdb

_WINDOW_S = 300


def main(name: str, table: str) -> None:
    warnings.simplefilter("ignore")
    record = wfdb.rdrecord(name.removesuffix(".hea"), channels=[0])
    fs, signal = record.fs, record.p_signal[:, 0]
    peaks = nk.ecg_peaks(nk.ecg_clean(signal, fs), fs, correct_artifacts=True)[1]["ECG_R_Peaks"]
    rows = []
    for start in range(0, len(signal) - _WINDOW_S * fs + 1, _WINDOW_S * fs):
        own = peaks[(peaks >= start) & (peaks < start + _WINDOW_S * fs)] - start
        intervals = np.diff(own) * 1000 / fs
        row = pd.concat([nk.hrv_time(own, fs), nk.hrv_frequency(own, fs)], axis=1)
        row["sampen"] = nk.entropy_sample(intervals, dimension=2, tolerance=0.2 * intervals.std())[0]
        row["alpha1"] = nk.fractal_dfa(intervals, scale=range(4, 17))[0]
        row["alpha2"] = nk.fractal_dfa(intervals, scale=range(16, 65))[0]
        rows.append(row)
    pd.concat(rows).to_csv(table)


if __name__ == "__main__":
    main(*sys.argv[1:])
