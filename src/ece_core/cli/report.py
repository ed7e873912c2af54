"""`ece report`: a selection as a PDF."""

import argparse
from pathlib import Path

from ece_core.cli import options
from ece_core.cli.check_options import add_check_options, check_settings_from
from ece_core.cli.console import DONE, showing_progress, tell, warn
from ece_core.cli.feature_options import add_feature_options, recipe_from
from ece_core.records.opening import open_record
from ece_core.report.nonlinear import write_report
from ece_core.series.source import select

EXAMPLES = """\
  ece report example:henon --points 3000 -o henon.pdf
  ece report mitdb/100 --series rr --features d2,apen,dfa -o 100.pdf"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=options.INPUT_HELP)
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="PDF", help="the file to write")
    add_feature_options(parser)
    options.add_selection_options(parser)
    add_check_options(parser)


def run(args: argparse.Namespace) -> int:
    recipe = recipe_from(args)
    record = open_record(args.input, recipe.hints)
    with showing_progress():
        series = select(record, recipe.selection, counted=False)
        chosen = recipe.features_for(series.kind, series.is_ecg)
        warn(write_report(args.output, series, chosen, check_settings_from(args, recipe.check)))
    options.tell_how_it_was_read(record)
    warn(series.notes)
    tell(f"Wrote {args.output}.")
    return DONE
