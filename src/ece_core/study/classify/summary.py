"""A study as JSON. Shares run from 0 to 1, and what is undefined is null."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ece_core.learn.scores import Score
from ece_core.study.classify.clusters import Clustering
from ece_core.study.classify.evaluation import ModelResult, Study
from ece_core.study.weka.paper import WekaStudy
from ece_core.support.version import __version__

_FORMAT = 1


def summarise(study: Study, in_weka: WekaStudy | None = None) -> dict[str, Any]:
    dataset = study.dataset
    counts = np.c_[dataset.rows_per_class, dataset.records_per_class, dataset.subjects_per_class].tolist()
    known = bool(dataset.record_names)
    summary = {
        "format": _FORMAT,
        "version": __version__,
        "table": dataset.name,
        "rows": len(dataset.codes),
        "records": len(dataset.record_names) or None,
        "subjects": len(dataset.subject_names) or None,
        "subjects_named": dataset.subjects_named,
        "classes": [
            {
                "name": name,
                "rows": rows,
                "records": records if known else None,
                "subjects": subjects if known else None,
            }
            for name, (rows, records, subjects) in zip(dataset.classes, counts, strict=True)
        ],
        "features": dataset.feature_names,
        "folds": study.fold_count,
        "folds_by_row": study.fold_count_by_row,
        "select": study.settings.select,
        "seed": study.settings.seed,
        "headline": study.headline.name,
        "permutation": asdict(study.permutation) if study.permutation else None,
        "models": _models(study.models, dataset.classes),
        "ranking": [rank._asdict() for rank in study.ranking],
        "clusters": _clusters(study.clusterings, dataset.classes),
        "warnings": [*dataset.warnings, *(in_weka.warnings if in_weka else ())],
    }
    if in_weka:
        summary["weka"] = {
            "version": in_weka.version,
            "repeats": in_weka.repeats,
            "folds": in_weka.fold_count,
            "selected": list(in_weka.selected),
            "models": _models(in_weka.models, dataset.classes),
            "clusters": _clusters(in_weka.clusterings, dataset.classes),
        }
    return summary


def _models(models: Sequence[ModelResult], classes: Sequence[str]) -> list[dict[str, Any]]:
    return [
        {
            "name": model.name,
            "by_subject": score_fields(model.by_subject, classes) if model.by_subject else None,
            "by_record": score_fields(model.unseen_rows, classes) if model.unseen_rows else None,
            "by_row": score_fields(model.by_row, classes),
            "whole_records": score_fields(model.whole_records, classes) if model.whole_records else None,
        }
        for model in models
    ]


def _clusters(clusterings: Sequence[Clustering], classes: Sequence[str]) -> list[dict[str, Any]]:
    return [
        {"name": c.name, "adjusted_rand": c.adjusted_rand, **score_fields(c.score, classes)}
        for c in clusterings
    ]


def score_fields(score: Score, classes: Sequence[str]) -> dict[str, Any]:
    def by_class(values: Sequence[float]) -> dict[str, float | None]:
        return {
            name: None if math.isnan(value) else value for name, value in zip(classes, values, strict=True)
        }

    fields: dict[str, Any] = {"accuracy": score.accuracy, "balanced_accuracy": score.balanced_accuracy}
    if score.accuracy_interval:
        fields["accuracy_interval"] = score.accuracy_interval
        fields["balanced_accuracy_interval"] = score.balanced_accuracy_interval
    fields["sensitivity"] = by_class(score.sensitivity.tolist())
    fields["specificity"] = by_class(score.specificity.tolist())
    if score.curves:
        fields["auc"] = by_class([curve.area for curve in score.curves])
    return {**fields, "confusion": score.confusion.tolist()}
