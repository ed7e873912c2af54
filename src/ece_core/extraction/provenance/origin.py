"""The way back: from a table to its recipe, and from a row to its record and window."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ece_core.beats.source import DEFAULT_DETECTOR
from ece_core.determinism.settings import CheckSettings
from ece_core.extraction.provenance.revisions import REVISIONS
from ece_core.extraction.recipes.recipe import Recipe
from ece_core.extraction.rows import COMMAND, SHARED_SELECTION
from ece_core.features.catalogue import FEATURES
from ece_core.records.model import Hints
from ece_core.series.selection import Selection
from ece_core.series.times import Extent
from ece_core.support.errors import EceError
from ece_core.tables.model import SETTINGS, Row, Table, TableColumn, form_of


class Origin(NamedTuple):
    source: str
    recipe: Recipe  # makes the same row again; it holds the hints, the selection and the parameters


def recipe_of_settings(
    settings: Mapping[str, Any] | None, columns: Sequence[TableColumn], ids: bool
) -> Recipe:
    """A setting that a table lacks has its default, which is how the table's release behaved."""
    if settings is None:
        names = {column.name for column in columns}
        found = [item.id for item in FEATURES.values() if all(c.name in names for c in item.columns)]
        if not found:
            raise EceError("The table holds none of ECE Workbench's features.")
        z_scores = any(f"{column.name}_z" in names for name in found for column in FEATURES[name].columns)
        return Recipe(features=tuple(found), ids=ids, z_scores=z_scores)
    if settings.get("command") != COMMAND:
        raise EceError(f"The table is one of ece {settings.get('command')}, whose rows are not windows.")
    try:
        shared = {name: settings[name] for name in SHARED_SELECTION if name in settings or name == "points"}
        selection = Selection(series=settings["series"], **shared)
        given = {name: dict(values) for name, values in settings["parameters"].items()}
    except (KeyError, TypeError, AttributeError) as error:
        raise EceError(f"The table's settings are damaged ({error}).") from None
    defaults = {name: {item.name: item.default for item in FEATURES[name].parameters} for name in FEATURES}
    parameters = {name: defaults.get(name, {}) | values for name, values in given.items()}
    z_scores = bool(settings.get("z_scores"))
    return Recipe(selection, features=tuple(parameters), parameters=parameters, ids=ids, z_scores=z_scores)


def has_ids(table: Table | None) -> bool:
    """Whether it is an ARFF table that was made with `--ids`."""
    if table is None or form_of(table.path) != "arff":
        return False
    return any(column.name == "record" for column in table.columns)


def recipe_of_table(table: Table) -> Recipe:
    """A recipe whose rows fit the table.

    Where it has lost its settings, the last row added since has them, or else only the features are known.
    """
    own = (row.provenance[SETTINGS] for row in reversed(table.rows) if SETTINGS in row.provenance)
    return recipe_of_settings(table.settings or next(own, None), table.columns, has_ids(table))


def beat_source_of(provenance: Mapping[str, Any]) -> dict[str, Any]:
    """The `annotator` and `detector` that give a row's beats, even if the record has gained annotations."""
    if provenance.get("beats") == "detected":
        return {"annotator": None, "detector": provenance.get("detector", DEFAULT_DETECTOR)}
    annotator = provenance.get("beats") or provenance.get("survey_annotator")
    return {"annotator": annotator, "detector": None if annotator else provenance.get("survey_detector")}


def points_of(known: Mapping[str, Any]) -> int:
    return points if isinstance(points := known.get("points"), int) else 0


def is_uncounted(known: Mapping[str, Any]) -> bool:
    """Whether `--no-count` left the row without its first point."""
    return known.get("start") is None and "from" in known


def start_of(known: Mapping[str, Any]) -> Extent:
    """A window's start as it was asked for."""
    start: Extent | None = known.get("from", known.get("start"))
    if start is None:
        raise EceError("The row's provenance is damaged ('start').")
    return start


def selection_within(
    shared: Selection, known: Mapping[str, Any], default_lead: int | None = None
) -> Selection:
    """The selection that gives a row, from its table's and its own provenance.

    Rows of the first release do not say whether their lead was chosen; `default_lead` counts as not.
    """
    lead = known.get("lead_number")
    is_chosen = known.get("lead_alone") if REVISIONS in known else lead != default_lead
    try:
        return replace(
            shared,
            lead=lead if is_chosen else None,
            start=start_of(known),
            end=known.get("to"),
            exclude=",".join(filter(None, (shared.exclude, known.get("exclude")))) or None,
            rhythm_annotator=known.get("rhythm_annotator"),
            **beat_source_of(known),
        )
    except (KeyError, TypeError) as error:
        raise EceError(f"The row's provenance is damaged ({error}).") from None


def check_of(known: Mapping[str, Any]) -> CheckSettings | None:
    try:
        return CheckSettings(**known["determinism"]["settings"]) if "determinism" in known else None
    except (KeyError, TypeError) as error:
        raise EceError(f"The row's provenance is damaged ({error}).") from None


def source_of(known: Mapping[str, Any]) -> tuple[str, Hints]:
    try:
        return str(known["source"]), Hints(**known.get("hints", {}))
    except (KeyError, TypeError) as error:
        raise EceError(f"The row's provenance is damaged ({error}).") from None


def row_origin(table: Table, row: Row) -> Origin:
    """Where a row came from."""
    known = row.provenance
    if not known:
        raise EceError("The row has no provenance, so nothing says where it came from.")
    shared = recipe_of_settings(table.settings or known.get(SETTINGS), table.columns, has_ids(table))
    source, hints = source_of(known)
    selection = selection_within(shared.selection, known)
    return Origin(
        source, replace(shared, selection=selection, hints=hints, label=row.label, check=check_of(known))
    )
