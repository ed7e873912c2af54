"""A recipe as an `ece extract` line."""

import os
import re
import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal

from ece_core.determinism.settings import CheckSettings
from ece_core.extraction.recipes.options import OWN_OPTIONS
from ece_core.extraction.recipes.recipe import Recipe, stated
from ece_core.features.catalogue import FEATURES, resolve_parameters
from ece_core.series.selection import CLEANING_FIELDS, Selection, with_preset
from ece_core.support.errors import EceError

Shell = Literal["posix", "windows"]


def _changed(settings: Any, defaults: Any) -> dict[str, Any]:
    return {name: value for name, value in stated(settings).items() if value != getattr(defaults, name)}


def _options(recipe: Recipe) -> Iterator[tuple[str, object]]:
    selection, implied = recipe.selection, with_preset(Selection(), recipe.selection.preset)
    chosen = _changed(selection, implied) | {"preset": selection.preset}
    if selection.series != "nn":
        chosen = {name: value for name, value in chosen.items() if name not in CLEANING_FIELDS}
    if selection.end or recipe.stretches:
        chosen["points"] = selection.points
    if implied.resample and not selection.resample:
        chosen["resample"] = 0
    chosen["no_baseline_filter"] = implied.baseline_filter and not selection.baseline_filter
    yield from chosen.items()
    yield from stated(recipe.hints).items()
    yield "features", ",".join(recipe.features) if recipe.features else None
    for feature_id, given in recipe.parameters.items():
        if recipe.features is None or feature_id in recipe.features:
            defaults = resolve_parameters(FEATURES[feature_id], {}, recipe.selection.preset)
            for name, value in given.items():
                if value != defaults[name]:
                    yield "set", f"{feature_id}.{name}={'auto' if value is None else str(value).lower()}"
    yield from ((name, getattr(recipe, name)) for name in OWN_OPTIONS if name != "features")
    if recipe.check:
        yield "check", True
        yield from _changed(recipe.check, CheckSettings()).items()


def _option(flag: str, value: object) -> list[str]:
    if value is None or isinstance(value, bool):
        return [flag] if value else []
    text = str(value)
    return [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def _quote_for_windows(word: str) -> str:
    """For the Command Prompt, and then for the C runtime that splits the line."""
    if re.fullmatch(r"[A-Za-z0-9_.:/\\-]+", word):
        return word
    if re.search(r"[\r\n\0]", word):
        raise EceError("A Windows command line cannot hold a line break; save a recipe instead.")

    def quoted(piece: str) -> str:
        piece = re.sub(r'(\\+)(?="|\Z)', r"\1\1", piece)
        return '"' + piece.replace('"', '""') + '"' if piece else ""

    # Quotes do not stop %NAME% from being expanded, and a caret works only outside them.
    return "^%".join(map(quoted, word.split("%"))) or '""'


def extract_command(
    sources: str | Iterable[str], recipe: Recipe, table: Path | None = None, shell: Shell | None = None
) -> str:
    """The line that makes the same rows, quoted for this system's shell. Without `table` it prints them."""
    names = [sources] if isinstance(sources, str) else sources
    words = ["ece", "extract", *(f"./{name}" if name.startswith("-") else name for name in names)]
    for name, value in _options(recipe):
        words += _option(f"--{name.replace('_', '-')}", value)
    words += ["-o", "-" if table is None else str(table.absolute())]
    is_windows = (os.name == "nt") if shell is None else shell == "windows"
    return " ".join(map(_quote_for_windows, words)) if is_windows else shlex.join(words)
