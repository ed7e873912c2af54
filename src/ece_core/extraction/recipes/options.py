"""The command line's options, by name, laid over a recipe."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from numbers import Real
from typing import Any

from ece_core.beats.source import DEFAULT_DETECTOR
from ece_core.determinism.settings import CheckSettings
from ece_core.extraction.recipes.recipe import Recipe
from ece_core.features.catalogue import FEATURES
from ece_core.records.model import Hints
from ece_core.series.selection import Selection, idle_cleaning, with_choices
from ece_core.support.errors import EceError, unknown_choice

SELECTION_OPTIONS = (*(item.name for kind in (Selection, Hints) for item in fields(kind)), "detect")
OWN_OPTIONS = (
    "features",
    "step",
    "label",
    "label_from",
    "keep_mixed",
    "ids",
    "z_scores",
    "subjects",
    "stretches",
    "no_count",
)
RECIPE_OPTIONS = (*SELECTION_OPTIONS, *OWN_OPTIONS, "set", "check", *(f.name for f in fields(CheckSettings)))
_SWITCHES = ("detect", "baseline_filter", "keep_mixed", "ids", "check", "z_scores", "interpolate", "no_count")
# What a script may get wrong, and the options' own checks would let through: "no" counts as true.
_TYPES: dict[str, tuple[type, str]] = {
    **dict.fromkeys(_SWITCHES, (bool, "True or False")),
    **dict.fromkeys(("annotator", "rhythm_annotator", "rr_limits"), (str, "text")),
    "features": (Iterable, "a list of names"),
    "fs": (Real, "a number"),
    "set": (Mapping, 'a dict such as {"apen.m": 1}'),
}


def _laid_over(settings: Any, given: Mapping[str, Any]) -> Any:
    return replace(settings, **{f.name: given[f.name] for f in fields(settings) if f.name in given})


def with_options(recipe: Recipe, options: Mapping[str, Any]) -> Recipe:
    """`recipe` with each option that is not None in place of its own. `set` maps ID.PARAMETER to a value."""
    for name in options:
        if name not in RECIPE_OPTIONS:
            raise unknown_choice("option", name, RECIPE_OPTIONS)
    given = {name: value for name, value in options.items() if value is not None}
    for name, (kind, wanted) in _TYPES.items():
        if name in given and not isinstance(given[name], kind):
            raise EceError(f"The option {name} must be {wanted}, not {given[name]!r}.")
    if given.get("detect"):
        given.setdefault("detector", DEFAULT_DETECTOR)
    if isinstance(given.get("features"), str):
        given["features"] = [name.strip() for name in given["features"].lower().split(",") if name.strip()]
    if isinstance(given.get("exclude"), list | tuple | set):
        given["exclude"] = ",".join(map(str, given["exclude"]))
    for name in {"label", "label_from", "subjects", "stretches", "column"} & set(given):
        given[name] = str(given[name])
    # Of two that exclude each other, the one that is given replaces the recipe's.
    changes: dict[str, Any] = dict.fromkeys(
        ("label", "label_from") if {"label", "label_from"} & set(given) else ()
    )
    changes |= {name: given[name] for name in OWN_OPTIONS if name in given}
    fills_stretch = bool({"stretches", "end"} & set(given)) and not given.get("step", recipe.step)
    changes["selection"] = with_choices(recipe.selection, given, fills_stretch)
    changes["hints"] = _laid_over(recipe.hints, given)
    changes["check"] = None
    if given.get("check", recipe.check is not None):
        changes["check"] = _laid_over(recipe.check or CheckSettings(), given)
    elif idle := [item.name for item in fields(CheckSettings) if item.name in given]:
        raise EceError(f"--{idle[0].replace('_', '-')} belongs to the determinism check; add --check.")
    return replace(recipe, **changes).with_settings(given.get("set", {}))


def idle_parameters(recipe: Recipe, options: Mapping[str, Any]) -> list[str]:
    """A warning for each option that does nothing, such as a parameter of a feature that is not computed."""
    chosen = recipe.features or [name for name, item in FEATURES.items() if item.from_papers]
    named = dict.fromkeys(key.strip().partition(".")[0] for key in options.get("set") or ())
    return idle_cleaning(recipe.selection, options) + [
        f"{name} is not among the features, so its settings do nothing."
        for name in named
        if name not in chosen
    ]
