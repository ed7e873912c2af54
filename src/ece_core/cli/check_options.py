"""The determinism check's options, for each command that can run it."""

import argparse
from dataclasses import fields, replace

from ece_core.determinism.settings import AUTO, STATISTICS, SURROGATE_KINDS, CheckSettings


def add_check_options(parser: argparse.ArgumentParser) -> None:
    default = CheckSettings()
    add = parser.add_argument_group("determinism check").add_argument
    add("--surrogates", metavar="N", help=f"how many the rank test uses (default: {default.surrogates})")
    add("--seed", metavar="N", help=f"the same seed gives the same result (default: {default.seed})")
    add(
        "--surrogate-kind",
        choices=(*SURROGATE_KINDS, AUTO),
        help="IAAFT, phase-randomised or cycle-shuffled (default: cycle for an ECG, else iaaft)",
    )
    add("--statistic", choices=STATISTICS, help=f"what the rank test compares (default: {default.statistic})")
    add("--alpha", metavar="P", help=f"the significance level (default: {default.alpha})")
    add("--max-dim", metavar="D", help=f"measure D2 for d = 1 to D (default: {default.max_dim})")
    add("--theiler", metavar="N|auto", help="points this close in time are not neighbours (default: auto)")
    add("--r-from", metavar="R", help="fit D2 from this radius, in the series' unit (default: automatic)")
    add("--r-to", metavar="R", help="and up to this one")


def check_settings_from(args: argparse.Namespace, base: CheckSettings | None = None) -> CheckSettings:
    """`base` with the options that were given laid over it."""
    given = {
        item.name: value for item in fields(CheckSettings) if (value := getattr(args, item.name)) is not None
    }
    return replace(base or CheckSettings(), **given)
