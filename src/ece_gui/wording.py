"""The app's words for what the core and the commands name by a symbol or a flag."""

import re
from collections.abc import Iterable

SERIES_NAMES = {
    "signal": "Signal",
    "rr": "All intervals (RR)",
    "nn": "Normal intervals (NN)",
    "r-amplitude": "R amplitude",
    "qrs-duration": "QRS duration",
    "rt": "RT interval",
}
_CONTROLS = {
    "exclude": "Leave out",
    "resample": "Resample",
    "cleaning": "Cleaning",
    "interpolate": "Interpolate",
    "points": "Length",
    "start": "Start",
    "dim": "Dimension",
    "delay": "Delay",
    "series": "Series",
    "lead": "Lead",
    "preset": "Preset",
    "annotator": "Beats",
    "detect": "Beats",
    "set": "Parameters",
    "subjects": "Subjects",
    "paired": "Paired",
    "adjust": "Allow for",
    "with-quality": "Use quality",
    "group": "Keep together",
    "column": "Column",
    "kind": "The numbers are",
    "fs": "Sampling rate",
    "units": "Unit",
}
_FLAG = re.compile(rf"--({'|'.join(_CONTROLS)})(?![\w-])")


def in_app_words(text: str) -> str:
    """A message of the core, with each flag as the control that stands for it."""
    text = re.sub(r"--exclude \w+ leaves it out", "“Leave out” drops it", text)
    text = re.sub(r"`?ece update( \S+\.(arff|csv))?`?", "“Update the table”", text)
    return _FLAG.sub(lambda flag: f"“{_CONTROLS[flag[1]]}”", text)


def notes_text(notes: Iterable[str]) -> str:
    """A window's notes, a line each, without the kind that they start with."""
    return "\n".join(in_app_words(re.sub(r"^[a-z][\w-]*: (?=[A-Z0-9])", "", note)) for note in notes if note)
