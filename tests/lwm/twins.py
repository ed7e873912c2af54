"""The paper's equations as printed, and records made from them."""

import numpy as np

from ece_core.records.memory import MemoryRecord
from ece_core.records.model import Annotations, Lead

A, B, C = 0.85, 0.7, 0.45

USUAL_BEAT = {
    "p_amp": 0.15, "p_amp2": 0.0, "p_loc": -160.0, "p_width": 28.0,
    "q_amp": -0.15, "q_width": 9.0, "r_amp": 1.2, "r_loc": 0.0, "r_width": 13.0,
    "s_amp": -0.35, "s_width": 14.0,
    "t_amp": 0.35, "t_amp2": 0.0, "t_loc": 270.0, "t_width": 55.0,
}  # fmt: skip


def qrs(t, q_amp, r_amp, s_amp, r_loc, q_width, r_width, s_width):
    return (
        q_amp * np.exp(-((t - r_loc + A * (q_width + r_width)) ** 2) / q_width**2)
        + r_amp * np.exp(-((t - r_loc) ** 2) / r_width**2)
        + s_amp * np.exp(-((t - r_loc - B * (r_width + s_width)) ** 2) / s_width**2)
    )


def wave(t, amp, amp2, loc, width):
    first = amp * np.exp(-((t - loc) ** 2) / width**2)
    return first + amp2 * np.exp(-((t - loc + C * width) ** 2) / (C * width**2))


def beat(t, values):
    curve = qrs(t, **{name: value for name, value in values.items() if name[0] in "qrs"})
    for side in "pt":
        curve = curve + wave(t, *(values[f"{side}_{name}"] for name in ("amp", "amp2", "loc", "width")))
    return curve


def train(fs=360.0, intervals=(1.0,) * 11, **changes):
    """A signal of like beats, and their samples."""
    marks = np.rint(np.cumsum([1.0, *intervals]) * fs).astype(np.int64)
    index = np.arange(marks[-1] + int(fs))
    return sum(beat((index - mark) * 1000 / fs, USUAL_BEAT | changes) for mark in marks), marks


def record_of(signal, marks, fs=360.0):
    own = {"atr": Annotations("atr", np.asarray(marks), fs, np.full(len(marks), "N"))}
    signals = list(np.atleast_2d(signal))
    leads = tuple(Lead(name, "mV", fs, len(x)) for name, x in zip(("II", "V1", "V5"), signals, strict=False))
    return MemoryRecord(
        signals, own=own, name="made", title="made", source="made", format="test", leads=leads
    )
