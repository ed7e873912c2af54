"""What one record holds: its series, its beats, its findings, and whether it is deterministic."""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from ece_core.beats import source as beat_source
from ece_core.determinism.description import as_json
from ece_core.determinism.picking import first_window, pick_check
from ece_core.determinism.settings import CheckSettings
from ece_core.extraction.recipes.options import SELECTION_OPTIONS
from ece_core.extraction.recipes.recipe import Recipe
from ece_core.extraction.survey_table import LAYOUT, survey_rows
from ece_core.interface.inputs import Source, idle_options, reading_warnings, recipe_of, record_of, warn
from ece_core.interface.tables import frame_of
from ece_core.records.lookup import find_lead
from ece_core.records.model import Hints, Record
from ece_core.series.presets import PRESET_SETTINGS
from ece_core.series.selection import Selection
from ece_core.series.source import select
from ece_core.survey.description import summary_as_json
from ece_core.survey.findings import survey_of
from ece_core.survey.summary import Summary

_BEAT_OPTIONS = ("lead", "annotator", "detect", "detector", *(item.name for item in fields(Hints)))


def _chosen_lead(record: Record, selection: Selection) -> int | None:
    return None if selection.lead is None else find_lead(record, selection.lead)


def read_series(record: Source, **options: Any) -> pd.Series:
    """A record's signal or beat series, as `ece series` gives it: all of it, unless `points` is given.

    The options are the command's. The index is the time in seconds, and `attrs["unit"]` is the values' unit:
    mV for an ECG, and s for intervals. What was excluded is absent, and `attrs["notes"]` says so. The
    other functions of `ece_core` see such gaps in the index; `ece_core.measures` sees the values alone.

    Examples
    --------
    >>> rr = read_series([800, 820, 790, 805] * 5, kind="rr", units="ms")
    >>> rr.tolist()[:3], rr.attrs["unit"]
    ([0.8, 0.82, 0.79], 's')
    """
    wanted = recipe_of({"points": "all", **options}, SELECTION_OPTIONS)
    series = select(record_of(record, wanted.hints), wanted.selection, counted=False)
    warn([*idle_options(wanted, options), *reading_warnings(series.record)])
    values = pd.Series(series.values, index=pd.Index(series.times, name="time"), name=series.kind)
    values.attrs = {
        "unit": series.unit,
        "notes": list(series.notes),
        "inferred": dict(series.record.inferred),
    }
    return values


def find_beats(record: Source, **options: Any) -> pd.DataFrame:
    """A record's beats: its own annotations, or else those detected in all of its ECG leads.

    Parameters
    ----------
    record
        A record, or an array with `fs` in Hz and `units`. The columns of a matrix are its leads.
    **options
        `lead`, `annotator`, `detect` and `detector`, as in `ece beats`.

    Returns
    -------
    pandas.DataFrame
        A row for each beat: its `time` in seconds, its nearest `sample`, its `label` and `rr_ms`, the
        interval that it ends. Labels are WFDB symbols; a detected beat is N, S, V, or Q if it is in doubt.

    Examples
    --------
    >>> ecg = read_series("example:sinus", points="60s").to_numpy()
    >>> beats = find_beats(ecg, fs=360, units="mV")
    >>> list(beats.columns), bool(700 < beats.rr_ms.median() < 1000)
    (['time', 'sample', 'label', 'rr_ms'], True)
    """
    wanted = recipe_of(options, _BEAT_OPTIONS)
    opened, chosen = record_of(record, wanted.hints), wanted.selection
    lead = _chosen_lead(opened, chosen)
    beats = beat_source.find_beats(opened, lead, chosen.annotator, chosen.detector)
    warn(reading_warnings(opened))
    fs = opened.leads[find_lead(opened, lead)].rate if opened.leads else beats.fs
    rr_ms = np.diff(beats.times, prepend=np.nan) * 1000
    if beats.gaps is not None:
        rr_ms[1:][beats.gaps] = np.nan
    labels = pd.Series(beats.labels if beats.labelled else [None] * len(beats), dtype=object)
    return pd.DataFrame(
        {"time": beats.times, "sample": beats.samples_at(fs), "label": labels, "rr_ms": rr_ms}
    )


def survey(record: Source, **options: Any) -> pd.DataFrame:
    """What a recording holds, as `ece survey` finds it.

    The options are `lead`, `annotator`, `rhythm_annotator`, `detect` and `detector`, and those of an array.

    Returns
    -------
    pandas.DataFrame
        `record`, `start_s` and `end_s` (seconds from the record's start), `state` and `source`, covering the
        record. `attrs` holds the Holter summary, as `ece survey --json` prints it.

    Examples
    --------
    >>> "af" in set(survey("example:af").state)
    True
    """
    wanted = recipe_of(options, (*_BEAT_OPTIONS, "rhythm_annotator"))
    opened, chosen = record_of(record, wanted.hints), wanted.selection
    lead = _chosen_lead(opened, chosen)
    found = survey_of(opened, lead, chosen.annotator, chosen.detector, chosen.rhythm_annotator)
    frame = frame_of(LAYOUT.columns, survey_rows(found))
    frame.attrs = {
        name: value for name, value in summary_as_json(Summary(found)).items() if name != "findings"
    }
    warn([*reading_warnings(opened), *found.notes])
    return frame


def check(record: Source, **options: Any) -> dict[str, Any]:
    """Check a window for determinism, as `ece check` does, with the same options.

    The surrogates follow Schreiber and Schmitz 1996, https://doi.org/10.1103/PhysRevLett.77.635.

    Returns
    -------
    dict
        What `ece check --json` prints: the `verdict`, its `p_value`, the `null` hypothesis in words, and `d2`
        for each of `dims`.

    Examples
    --------
    >>> check(read_series("example:henon", points=2000), kind="generic", points="all")["verdict"]
    'deterministic'
    """
    allowed = (*SELECTION_OPTIONS, "no_count", *(item.name for item in fields(CheckSettings)))
    wanted = recipe_of(options, allowed, Recipe(check=CheckSettings()))
    opened, chosen = record_of(record, wanted.hints), [name for name in options if options[name] is not None]
    chosen += PRESET_SETTINGS.get(wanted.selection.preset or "", ())
    series = first_window(opened, wanted.selection, chosen, counted=not wanted.no_count)
    result = pick_check(series, wanted.check or CheckSettings(), chosen).run()
    warn([*idle_options(wanted, options), *reading_warnings(opened), *result.warnings])
    return as_json(result)
