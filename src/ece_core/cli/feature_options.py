"""The options that choose features, for each command that computes them."""

import argparse
from pathlib import Path

from ece_core.cli.console import warn
from ece_core.extraction.recipes.options import RECIPE_OPTIONS, idle_parameters, with_options
from ece_core.extraction.recipes.recipe import Recipe, load_recipe
from ece_core.features.catalogue import FEATURES
from ece_core.support.errors import EceError


def add_feature_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("features").add_argument
    add("--features", metavar="ID,ID", help=f"from {', '.join(FEATURES)} (default: the papers' that apply)")
    add("--set", action="append", metavar="ID.PARAMETER=VALUE", help="a feature's parameter; can be repeated")
    add(
        "--z-scores",
        action="store_true",
        default=None,
        help="add each nonlinear value's distance from surrogates",
    )
    add("--recipe", type=Path, metavar="FILE", help="take the options from a recipe; those given here win")


def recipe_from(args: argparse.Namespace) -> Recipe:
    """The recipe with the options laid over it. A command that has no `--check` always checks."""
    options = {name: value for name, value in vars(args).items() if name in RECIPE_OPTIONS}
    options.setdefault("check", True)
    options["set"] = {}
    for setting in args.set or ():
        key, equals, value = setting.partition("=")
        if not equals:
            raise EceError(f"--set takes ID.PARAMETER=VALUE, such as apen.m=1, not '{setting}'.")
        options["set"][key] = value
    recipe = with_options(load_recipe(args.recipe) if args.recipe else Recipe(), options)
    warn(idle_parameters(recipe, options))
    return recipe
