"""What a comparison can allow for: columns of the subjects file or the table, and the heart rate."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ece_core.series.selection import INTERVAL_SERIES
from ece_core.study.grouping import facts_known
from ece_core.study.groups.sample import Sample
from ece_core.support.arrays import Floats
from ece_core.support.errors import EceError, unknown_choice
from ece_core.tables.model import Cell, Row

HEART_RATE = "heart_rate"
RATE_COLUMNS = ("hrv_rate_bpm", "hrv_mean_nn_ms")  # the heart rate itself

_LIKE_THE_RATE = re.compile(r"(mean[ _-]?)?(heart[ _-]?rate|hr|rate)([ _-]?bpm)?", re.IGNORECASE)
_MOST_LEVELS = 10


def _rate_of(row: Row) -> Cell:
    known = row.provenance
    if (rate := row.values.get(RATE_COLUMNS[0]) or known.get("mean_rate_bpm")) is not None:
        return rate
    seconds = known.get("end_s", 0) - known.get("start_s", 0)
    # Rows that record no rate: right as long as few intervals were removed.
    is_countable = known.get("series") in INTERVAL_SERIES and seconds > 0 and "points" in known
    return 60 * known["points"] / seconds if is_countable else None


def heart_rates(sample: Sample) -> Floats:
    """Each entry's, or NaN."""
    return sample.medians(sample.by_row(_rate_of))


def covariate_names(sample: Sample) -> list[str]:
    """Those worth offering; any other column of the table is taken too."""
    rate = [] if np.isnan(heart_rates(sample)).all() else [HEART_RATE]
    return [name for name in (*facts_known(sample.rows), *rate) if name != sample.class_column]


def resolve_covariate(sample: Sample, name: str) -> str:
    """The name as the table or the subjects file spells it."""
    known = [*facts_known(sample.table.rows), *(column.name for column in sample.table.columns)]
    spelled = name if name in known else next((item for item in known if item.lower() == name.lower()), None)
    if spelled == sample.class_column:
        raise EceError(f"{spelled} is the class, so it cannot also be allowed for.")
    if spelled is None and not _LIKE_THE_RATE.fullmatch(name):
        raise unknown_choice("covariate", name, [*covariate_names(sample), *sample.features])
    return spelled or HEART_RATE


def _as_columns(sample: Sample, name: str, cells: Sequence[Cell]) -> Floats:
    """A number's median, or a 0/1 column for each value of a word but the first."""
    present = dict.fromkeys(cells[place] for places in sample.table_rows for place in places)
    words = [cell for cell in present if isinstance(cell, str)]
    if not words:
        return sample.medians(np.array(cells, dtype=np.float64))[:, None]
    levels = [cell for cell in present if cell is not None]
    if len(levels) > _MOST_LEVELS or len(levels) > 2 * len(words):
        raise EceError(
            f"{name} cannot be allowed for: it is not a number ('{words[0]}'), nor one of a few categories. "
            "Leave a missing value empty."
        )
    columns = np.full((len(sample.codes), len(levels)), np.nan)
    for entry, places in enumerate(sample.table_rows):
        if counts := Counter(cells[place] for place in places if cells[place] is not None):
            columns[entry] = [level == counts.most_common(1)[0][0] for level in levels]
    return columns[:, 1:] if levels[1:] else columns


def covariate_columns(sample: Sample, name: str) -> Floats:
    """A line for each entry, with NaN where it is not known. `name` comes from `resolve_covariate`."""
    rows = sample.table.rows
    cells = [row.provenance.get("about", {}).get(name, row.values.get(name)) for row in rows]
    is_rate = name == HEART_RATE and cells.count(None) == len(cells)
    columns = heart_rates(sample)[:, None] if is_rate else _as_columns(sample, name, cells)
    if np.isnan(columns).all():
        advice = "; add the feature hrv_time to the table" if is_rate else ""
        raise EceError(f"No subject has a value of {name}{advice}.")
    return columns
