"""The models that find AF and pacing in the ECG."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from ece_core.beats.source import DEFAULT_DETECTOR, beats_between, find_beats
from ece_core.learn.trees import TreeEnsemble
from ece_core.records.model import Record
from ece_core.support.arrays import Bools
from ece_core.survey.annotated import paced_stretches
from ece_core.survey.detection import Evidence
from training.survey import cases
from training.survey.data import MISLABELLED, Examples, fold_of, in_rhythms, random_for, records

# Inputs that can only speak for (1) or against (-1) a finding. Few patients would teach otherwise.
_AF_DIRECTIONS = {"timing": 1, "p_usual": -1, "p_nearest": -1, "p_clear": -1}
_AF_DIRECTIONS |= {f"late_{name}": -1 for name in ("p_usual", "p_nearest", "p_clear")}
_PACING_DIRECTIONS = dict.fromkeys(
    ("spike_abr", "spike_size", "spike_to", "spike_steady", "qrs_width", "fixed"), 1
)
_PACING_DIRECTIONS["p_usual"] = -1


@dataclass(frozen=True, eq=False)
class Case:
    """Detected beats, and what is true of each interval; None where that is not known."""

    title: str
    fold: int
    evidence: Evidence
    af: Bools | bool | None
    paced: Bools | bool | None
    weight: float = 1.0


def _from_holter(record: Record) -> Iterator[Case]:
    random, fold = random_for(record), fold_of(record)
    paced_edges = np.ravel(paced_stretches(find_beats(record, None)))
    is_rare = len(paced_edges) > 0 or in_rhythms(record, ["AFIB"], np.arange(1800.0)).any()
    for number, excerpt in enumerate(cases.excerpts(record, 10 if is_rare else 5, 180, random)):
        signals = cases.with_bursts(excerpt, random) if number % 5 == 2 else excerpt.signals
        evidence = cases.evidence_of(cases.record_of(signals, excerpt.fs))
        times = excerpt.start + excerpt.speed * evidence.beats.times[1:] - 0.2
        af = None if record.title in MISLABELLED else in_rhythms(record, ("AFIB", "AFL"), times)
        yield Case(record.title, fold, evidence, af, np.searchsorted(paced_edges, times) % 2 == 1)
        if number == 1 and record.leads[0].rate >= 250:
            spiked = cases.record_of(cases.with_spikes(excerpt, random), excerpt.fs)
            yield Case(f"{record.title} with spikes", fold, cases.evidence_of(spiked), None, True, 0.5)


def _from_twelve_leads(record: Record) -> Iterator[Case]:
    diagnosis, random, fold = " ".join(record.comments), random_for(record), fold_of(record)
    af, paced = "Rhythm: Atrial fibrillation" in diagnosis, "pacing" in diagnosis
    is_unclear = "flutter" in diagnosis or (paced and af)  # few of these beats are paced
    for lead in (None, *random.choice(12, 2, replace=False).tolist()):
        evidence = cases.evidence_of(record, lead)
        yield Case(
            record.title,
            fold,
            evidence,
            None if is_unclear else af,
            None if paced and lead is not None else paced,
            3,
        )
    if not paced:
        times = find_beats(record, None, detector=DEFAULT_DETECTOR).times
        excerpt = cases.Excerpt([record.read(1), record.read(7)], record.leads[0].rate, times)
        spiked = cases.record_of(cases.with_spikes(excerpt, random), excerpt.fs)
        yield Case(f"{record.title} with spikes", fold, cases.evidence_of(spiked), None, True, 3)


@cache
def holter_cases() -> list[Case]:
    found = [case for record in records("mitdb", "svdb") for case in _from_holter(record)]
    return found + [case for record in records("ludb") for case in _from_twelve_leads(record)]


def _from_strip(strip: cases.Strip) -> Iterator[Case]:
    """The strips are richer in AF than their database is. Its "other" rhythms may include pacing."""
    is_af, paced = strip.label == "A", None if strip.label == "O" else False
    weight, whole = 0.6 if is_af else 1.5, strip.evidence
    yield Case(strip.name, strip.fold, whole, is_af, paced, weight)
    if whole.around[1] >= 20:  # as long as a resting ECG
        short = Evidence(whole.segments, beats_between(whole.beats, 10, 20), (10, 20))
        yield Case(strip.name, strip.fold, short, is_af, None, 1.5 if is_af else weight)


def all_cases() -> list[Case]:
    strips = [strip for strip in cases.challenge_strips() if strip.label != "~"]
    return holter_cases() + [case for strip in strips for case in _from_strip(strip)]


@cache
def examples(finding: str) -> Examples:
    """Of "af" or of "paced"."""
    parts = []
    for case in all_cases():
        evidence, truth = case.evidence, getattr(case, finding)
        if truth is not None and (cells := evidence.cells):
            inputs = evidence.af_inputs(cells) if finding == "af" else evidence.pacing_inputs(cells)
            share = cells.means(np.broadcast_to(truth, len(evidence.beats) - 1))
            parts.append(Examples.of(inputs, share > 0.5, case.weight * cells.fullness, case.fold))
    return Examples.joined(parts)


def _fit(finding: str, directions: dict[str, int], without: tuple[int, ...], **trees: object) -> TreeEnsemble:
    found = examples(finding)
    signs = [
        next((sign for start, sign in directions.items() if name.startswith(start)), 0)
        for name in found.names
    ]
    return found.fit(
        without, monotone_constraints=signs, max_bin=63, feature_fraction=0.3, lambda_l2=20, **trees
    )


def fit_af(without: tuple[int, ...] = ()) -> TreeEnsemble:
    return _fit(
        "af", _AF_DIRECTIONS, without, rounds=200, learning_rate=0.06, max_depth=4, min_data_in_leaf=60
    )


def fit_pacing(without: tuple[int, ...] = ()) -> TreeEnsemble:
    return _fit(
        "paced", _PACING_DIRECTIONS, without, rounds=150, learning_rate=0.1, max_depth=3, min_data_in_leaf=40
    )
