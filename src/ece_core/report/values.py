"""A feature's values, and why some are missing, as the reports and the app write them."""

from ece_core.features.declaration import Feature, Outcome
from ece_core.support.phrases import listed


def number_text(value: float) -> str:
    """Four significant digits, and whole numbers whole."""
    return f"{value:.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def reasons_for_missing(feature: Feature, outcome: Outcome) -> list[str]:
    """Each reason once, after the values that it is about unless it is about all."""
    labels: dict[str, list[str]] = {}
    for column in feature.columns:
        if column.name not in outcome.values and (reason := outcome.reasons.get(column.name)):
            labels.setdefault(reason, []).append(column.label)
    return [
        reason if len(names) == len(feature.columns) else f"{listed(names)}: {reason}"
        for reason, names in labels.items()
    ]
