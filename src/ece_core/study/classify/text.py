"""A study in words and rows of text, for the terminal and the Study view alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ece_core.learn.scores import Interval, Score
from ece_core.study.classify.clusters import Clustering
from ece_core.study.classify.evaluation import USUAL_PERMUTATIONS, ModelResult, Study, answered_unit
from ece_core.study.classify.ranking import Rank
from ece_core.study.dataset import Dataset
from ece_core.study.weka.paper import WekaStudy
from ece_core.support.phrases import counted, listed
from ece_core.support.text_width import text_width
from ece_core.tables.model import CLASS

ABSENT = "–"
_MOST_RANKED = 15


@dataclass(frozen=True)
class TitledTable:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def __str__(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(text_width, column)) for column in zip(*lines, strict=True)]

        def padded(line: Sequence[str]) -> str:
            gaps = [" " * (width - text_width(cell)) for cell, width in zip(line, widths, strict=True)]
            return "  " + "   ".join([line[0] + gaps[0], *map(str.__add__, gaps[1:], line[1:])])

        return "\n".join([self.title, *map(padded, lines)])


def describe_dataset(dataset: Dataset) -> str:
    records = f" from {counted(len(dataset.record_names), 'record')}" if dataset.record_names else ""
    if records and not dataset.subjects_named:
        records += ", each taken as a subject"
    elif records and len(dataset.subject_names) < len(dataset.record_names):
        records += f" of {counted(len(dataset.subject_names), 'subject')}"
    elif records:
        records = f" from {counted(len(dataset.subject_names), 'subject')}"
    classes = [
        f"{name} ({count:,})" for name, count in zip(dataset.classes, dataset.rows_per_class, strict=True)
    ]
    column = "" if dataset.class_column == CLASS else f" in {dataset.class_column}"
    return (
        f"{dataset.name}: {counted(len(dataset.codes), 'row')}{records}; "
        f"{counted(len(dataset.features), 'feature')}. Rows by class{column}: {listed(classes)}."
    )


def what_is_counted(dataset: Dataset, model: ModelResult) -> str:
    """What the model's strictest score counts."""
    if model.by_subject:
        return "unseen subjects" if answered_unit(dataset) == "subject" else "records of unseen subjects"
    return "rows of unseen subjects" if model.unseen_rows else "rows split at random"


def score_sentence(dataset: Dataset, model: ModelResult) -> str:
    score = model.strictest
    totals = score.confusion.sum(axis=1)
    split = "By subject (95% interval)" if model.unseen_rows else "By row only"
    return (
        f"{split}, {model.name}: accuracy {_percent(score.accuracy, score.accuracy_interval)}, "
        f"balanced accuracy {_percent(score.balanced_accuracy, score.balanced_accuracy_interval)}, "
        f"on {totals.sum():,} {what_is_counted(dataset, model)}. "
        f"Always answering {dataset.classes[totals.argmax()]} would give "
        f"{_percent(totals.max() / totals.sum())} and {_percent(1 / (totals > 0).sum())}."
    )


def headline_sentence(study: Study) -> str:
    sentence = score_sentence(study.dataset, study.headline)
    if test := study.permutation:
        return (
            f"{sentence} Permutation test: p = {test.p_value:.2g}; "
            f"in {counted(test.permutations, 'permutation')} of the classes the balanced accuracy averaged "
            f"{_percent(test.chance)}."
        )
    if study.headline.unseen_rows and study.settings.permutations is None:
        return f"{sentence} For a permutation test, give --permutations {USUAL_PERMUTATIONS}."
    return sentence


def score_table(study: Study | WekaStudy) -> TitledTable:
    """The scores that count rows."""

    def row(model: ModelResult) -> list[str]:
        unseen = _both_accuracies(model.unseen_rows) if model.unseen_rows else [ABSENT] * 2
        return [model.name, *unseen, *_both_accuracies(model.by_row)]

    repeats = f"{study.repeats} × " if isinstance(study, WekaStudy) else ""
    header = ["model", "accuracy, unseen subjects", "balanced", "accuracy, rows split at random", "balanced"]
    title = f"One answer for each row, in {repeats}{study.fold_count}-fold cross-validation"
    if isinstance(study, Study) and study.fold_count_by_row != study.fold_count:
        title += f" ({study.fold_count_by_row}-fold for rows split at random)"
    return TitledTable(title, header, [row(model) for model in study.models])


def subject_score_table(study: Study) -> TitledTable | None:
    """The scores by subject. None where a record has several classes, or subjects cannot be kept apart."""
    rows = [[m.name, *_both_accuracies(m.by_subject)] for m in study.models if m.by_subject]
    title = (
        f"One answer for each of the {what_is_counted(study.dataset, study.headline)}, from all rows, "
        f"in {study.fold_count}-fold cross-validation"
    )
    return TitledTable(title, ["model", "accuracy", "balanced"], rows) if rows else None


def confusion_table(dataset: Dataset, model: ModelResult, by_row: bool = False) -> TitledTable:
    """With each class's sensitivity, specificity and AUC; by subject where the table allows."""
    model = ModelResult(model.name, None, model.by_row) if by_row else model
    score, split = model.strictest, f"counting {what_is_counted(dataset, model)}"
    areas = [[ABSENT if math.isnan(curve.area) else f"{curve.area:.3f}"] for curve in score.curves]
    rows = [
        [
            name,
            *map(str, score.confusion[code]),
            _percent(score.sensitivity[code]),
            _percent(score.specificity[code]),
            *(areas[code] if areas else []),
        ]
        for code, name in enumerate(dataset.classes)
    ]
    header = ["true class", *(f"as {name}" for name in dataset.classes), "sensitivity", "specificity"]
    return TitledTable(
        f"Confusion matrix of {model.name}, {split}", header + (["AUC"] if areas else []), rows
    )


def ranking_table(ranking: Sequence[Rank]) -> TitledTable:
    rows = [[rank.feature, f"{rank.gain:.3f}"] for rank in ranking]
    return TitledTable("Features, the best first", ["feature", "information gain (bits)"], rows)


def cluster_table(clusterings: Sequence[Clustering]) -> TitledTable:
    rows = [[c.name, *_both_accuracies(c.score), f"{c.adjusted_rand:z.3f}"] for c in clusterings]
    header = ["method", "agreement", "balanced", "adjusted Rand index"]
    return TitledTable("Clusters against the classes", header, rows)


def cluster_matrix(dataset: Dataset, clustering: Clustering) -> TitledTable:
    header = ["true class", *(f"{name} cluster" for name in dataset.classes)]
    rows = [
        [name, *map(str, row)] for name, row in zip(dataset.classes, clustering.score.confusion, strict=True)
    ]
    return TitledTable(f"Clusters of {clustering.name}, each named after its class", header, rows)


def study_text(study: Study) -> str:
    parts = [
        describe_dataset(study.dataset),
        headline_sentence(study),
        subject_score_table(study),
        score_table(study),
        *(confusion_table(study.dataset, model) for model in study.models),
        ranking_table(study.ranking[:_MOST_RANKED]),
        cluster_table(study.clusterings) if study.clusterings else None,
    ]
    return "\n\n".join(str(part) for part in parts if part)


def weka_text(study: WekaStudy) -> str:
    parts = [
        f"Bogunović & Jović's set-up in Weka {study.version}",
        score_table(study),
        *(confusion_table(study.dataset, model) for model in study.models),
        f"CfsSubsetEval chose for the clusterers: {', '.join(study.selected) or 'no feature'}.",
        cluster_table(study.clusterings) if study.clusterings else None,
    ]
    return "\n\n".join(str(part) for part in parts if part)


def _both_accuracies(score: Score) -> list[str]:
    return [
        _percent(score.accuracy, score.accuracy_interval),
        _percent(score.balanced_accuracy, score.balanced_accuracy_interval),
    ]


def _percent(share: float, interval: Interval | None = None) -> str:
    if math.isnan(share):
        return ABSENT
    return f"{share:.1%}" + (f" ({100 * interval[0]:.1f}–{100 * interval[1]:.1f})" if interval else "")
