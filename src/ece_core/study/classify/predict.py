"""From new raw records to a class and its probability, for each window and each record."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ece_core.extraction.provenance.revisions import REVISIONS, revised_methods
from ece_core.extraction.recipes.options import with_options
from ece_core.extraction.rows import NOTES
from ece_core.extraction.running.cohort import Cohort
from ece_core.records.model import Hints
from ece_core.study.classify.text import ABSENT, TitledTable
from ece_core.study.classify.trained import Model
from ece_core.support.errors import EceError
from ece_core.support.phrases import counted, listed
from ece_core.tables.model import Layout, Row, TableColumn
from ece_core.tables.reading import holds_a_table, open_table
from ece_core.tables.writing import write_table

LAYOUT = Layout(
    (
        TableColumn("record", "nominal", key=True),
        TableColumn("start", key=True),
        TableColumn("points", key=True),
        TableColumn("predicted", "nominal"),
        TableColumn("probability"),
        TableColumn(NOTES, "text"),
        TableColumn("record_predicted", "nominal"),
        TableColumn("record_probability"),
    ),
    {"command": "predict"},
)
_KEPT_FACTS = ("record", "source", "hash", "lead", "series", "start", "points", "start_s", "end_s", "version")


@dataclass(frozen=True, eq=False)
class RecordPrediction:
    record: str
    source: str
    predicted: str | None  # None where no window has enough values
    probability: float | None  # the mean of its windows' probabilities of that class
    caution: str  # how it is unlike the records trained on
    windows: Sequence[Row]  # with the columns of `LAYOUT`


def model_cautions(model: Model) -> list[str]:
    found = []
    if revised := revised_methods({REVISIONS: model.revisions}, model.revisions):
        found.append(
            f"The model was trained on other revisions of {listed(list(revised))} than are computed now, so "
            "its score may not hold. Run ece update on its table, and train it again."
        )
    if model.score.get("balanced_accuracy_interval", [1])[0] <= 1 / len(model.classes):
        found.append("The model's score on unseen subjects cannot be told from guessing.")
    return found


def _predict(model: Model, rows: Sequence[Row]) -> RecordPrediction:
    domain, known = model.domain, rows[0].provenance
    values = np.array([[row.values.get(name) for name in model.features] for row in rows], dtype=np.float64)
    probabilities = model.classifier.probabilities(values)
    # With most values filled in, the answer would be that for the average training row.
    usable = np.isfinite(values).sum(axis=1) >= max((1 - np.array(domain.missing)).sum() / 2, 1)

    def answer(shares: Any) -> tuple[str, float]:
        return model.classes[shares.argmax()], round(float(shares.max()), 6)

    whole = answer(probabilities[usable].mean(axis=0)) if usable.any() else (None, None)
    differences = "; ".join(domain.differences(rows, values))
    caution = f"It is unlike the records trained on: {differences}." if differences else ""
    if model.has_seen(known):
        caution = f"The model was trained on it, so the answer proves nothing. {caution}".strip()
    windows = []
    for row, own, shares, is_usable in zip(rows, values, probabilities, usable, strict=True):
        notes = [f"record: {caution}"] if caution else []
        if not is_usable:
            reason = next(iter(row.provenance.get("reasons", {}).values()), "")
            notes.append(f"predicted: Most features have no value. {reason}".strip())
        elif not differences and (names := domain.outlying(own)):
            notes.append(f"window: It is unlike those trained on in {listed(names)}.")
        elif not differences and (names := domain.lacking(own)):
            notes.append(f"window: Training medians stand in for {listed(names)}.")
        cells = (
            *(row.values[name] for name in ("record", "start", "points")),
            *(answer(shares) if is_usable else (None, None)),
            " ".join([*notes, *row.provenance.get(NOTES, ())]),
            *whole,
        )
        facts = {name: row.provenance[name] for name in _KEPT_FACTS if name in row.provenance}
        windows.append(Row(dict(zip((column.name for column in LAYOUT.columns), cells, strict=True)), facts))
    return RecordPrediction(known["record"], known["source"], whole[0], whole[1], caution, windows)


class Predictions:
    """Iterate over it once, record by record; `summary` grows meanwhile.

    `options` are those of `ece extract` that say where to look, such as the lead, the step and the hints.
    """

    def __init__(
        self,
        model: Model,
        inputs: Iterable[str | Path],
        options: Mapping[str, Any] | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        listener: Callable[[str, str], None] | None = None,
        table: Path | None = None,
    ) -> None:
        def hear(kind: str, message: str) -> None:
            # Rates are held against the model's instead, whose recipe fixes the resampling.
            if listener and "--resample" not in message:
                listener(kind, message)

        self._model = model
        self._cohort = Cohort(inputs, with_options(model.recipe, options or {}), jobs, scheduler, hear, table)
        self.summary = self._cohort.summary
        self.summary.tell("warning", model_cautions(model))

    def __iter__(self) -> Iterator[RecordPrediction]:
        with closing(self._cohort.rows()) as parts:
            rows = (row for _, some in parts for row in some)
            for _, of_record in itertools.groupby(rows, lambda row: row.provenance["source"]):
                prediction = _predict(self._model, list(of_record))
                self.summary.rows += len(prediction.windows)
                if prediction.caution:
                    self.summary.tell("warning", [f"{prediction.record}: {prediction.caution}"])
                yield prediction


def predict_records(
    model: Model, sources: Sequence[tuple[str, Hints]]
) -> tuple[list[RecordPrediction], list[str]]:
    """For records that are each read in their own way, as the app holds them. Also returns the warnings."""
    predictions: list[RecordPrediction] = []
    warnings: list[str] = []
    for hints in dict.fromkeys(hints for _, hints in sources):
        run = Predictions(model, [source for source, own in sources if own == hints], asdict(hints))
        predictions += run
        warnings += [f"{Path(source).name}: {cause}" for source, cause in run.summary.failures.items()]
        warnings += run.summary.warnings
    return predictions, list(dict.fromkeys(warnings))


def check_replaceable(path: Path) -> None:
    """Predictions take the place of earlier ones, but of no other table."""
    if holds_a_table(path):
        with open_table(path) as table:
            if table.head.settings != LAYOUT.settings:
                raise EceError(f"{path} is another table; give the predictions a name of their own.")


def save_predictions(path: Path, predictions: Iterable[RecordPrediction]) -> None:
    check_replaceable(path)
    write_table(path, LAYOUT, (row for prediction in predictions for row in prediction.windows))


def records_table(predictions: Iterable[RecordPrediction]) -> TitledTable:
    def line(item: RecordPrediction) -> list[str]:
        agreeing = sum(row.values["predicted"] == item.predicted for row in item.windows)
        if item.predicted is None:
            return [item.record, ABSENT, ABSENT, ABSENT]
        windows = f"{agreeing:,} of {counted(len(item.windows), 'window')}"
        return [item.record + " !" * bool(item.caution), item.predicted, f"{item.probability:.2f}", windows]

    title = "One answer for each record, from all of its windows (! marks a warning)"
    return TitledTable(title, ["record", "predicted", "probability", "agreeing"], [*map(line, predictions)])
