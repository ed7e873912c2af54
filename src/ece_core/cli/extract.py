"""ece extract"""

import argparse
import sys
from contextlib import closing, nullcontext
from pathlib import Path

from ece_core.cli.check_options import add_check_options
from ece_core.cli.console import DONE, REFUSED, SOME_FAILED, print_message, showing_progress, tell, warn
from ece_core.cli.feature_options import add_feature_options, recipe_from
from ece_core.cli.options import INPUT_HELP, add_count_option, add_running_options, add_selection_options
from ece_core.determinism.tally import tally
from ece_core.extraction.recipes.recipe import Recipe, save_recipe
from ece_core.extraction.rows import NOTES, columns_by_reason
from ece_core.extraction.running.batch import run_batch
from ece_core.extraction.running.cohort import Cohort
from ece_core.extraction.running.summary import RunSummary
from ece_core.support.phrases import counted, listed
from ece_core.tables.writing import print_csv

EXAMPLES = """\
  ece extract example:sinus -o -
  ece extract mitdb/100 --start 5min --label normal -o features.arff
  ece extract mitdb --series rr --points 500 --step 250 --label-from rhythm -o rhythms.arff
  ece extract mitdb/100 --features apen,sampen --set apen.m=1 --check -o entropy.csv
  ece extract holters --series nn --points 5min --step 5min --exclude af --features hrv_time -o hrv.csv
  ece extract tilt.edf --series nn --stretches events --label-from stretch --features hrv_freq -o tilt.csv
  ece extract cohort --recipe study.toml --jobs 4 -o study.arff

A window that the table holds with the same class is skipped, so the same command resumes a stopped run."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", metavar="INPUT", help=f"a folder, {INPUT_HELP}")
    add(
        "-o", "--output", required=True, metavar="TABLE", help="an .arff or .csv file to add to; - prints CSV"
    )
    add("--step", metavar="N", help="slide the window through each record by so many points, or by a time")
    add("--check", action="store_true", default=None, help="check each window for determinism, and record it")
    add("--save-recipe", type=Path, metavar="FILE", help="also save the options as a recipe")
    rows = parser.add_argument_group("rows")
    add = rows.add_argument
    add("--label", metavar="CLASS", help="the class of all rows (default: ?)")
    add(
        "--label-from",
        metavar="rhythm|folder|stretch|FILE",
        help="the rhythm, the folder's or the stretch's name, or a list of classes",
    )
    add("--subjects", metavar="FILE", help="each record's subject, class and more, as CSV or xlsx")
    add(
        "--stretches",
        metavar="events|FILE|NAME=A-B",
        help="cut the windows from named stretches, such as night=23:00-06:00",
    )
    add(
        "--keep-mixed",
        action="store_true",
        default=None,
        help="keep windows of mixed rhythm, as their longest",
    )
    add("--ids", action="store_true", default=None, help="add the record and the window as ARFF attributes")
    add("--again", action="store_true", help="add windows even if the table holds them")
    add_count_option(rows)
    add_running_options(parser)
    add_feature_options(parser)
    add_selection_options(parser)
    add_check_options(parser)


def _print_rows(args: argparse.Namespace, recipe: Recipe) -> RunSummary:
    cohort = Cohort(args.inputs, recipe, args.jobs, args.scheduler, print_message)
    with closing(cohort.rows()) as parts:
        for number, (layout, rows) in enumerate(parts):
            print_csv(sys.stdout, layout, rows, header=number == 0)
            for row in rows:
                cohort.summary.count(row)
    return cohort.summary


def _append_rows(args: argparse.Namespace, recipe: Recipe) -> RunSummary:
    running = {"jobs": args.jobs, "scheduler": args.scheduler, "again": args.again}
    try:
        return run_batch(args.inputs, recipe, Path(args.output), listener=print_message, **running)
    except KeyboardInterrupt:
        tell(f"The rows that were done are in {args.output}; the same command goes on from there.")
        raise


def _report(summary: RunSummary, output: str) -> None:
    if summary.rows == 1 and summary.last_row:
        warn(summary.last_row.provenance.get(NOTES, ()))
        for why, names in columns_by_reason(summary.last_row.provenance).items():
            warn([f"{listed(names)} {'are' if names[1:] else 'is'} ?: {why}"])
        if entry := summary.last_row.provenance.get("determinism"):
            tell(f"Determinism: {entry['verdict']}.")
    if summary.checks[1:]:
        for line in tally(summary.checks).lines():
            tell(line)
    if output != "-":
        tell(f"Added {counted(summary.rows, 'row')} to {output}.")
    for sentence in summary.sentences():
        tell(sentence)
    if summary.held and not summary.rows:
        tell("To add a window a second time, give --again.")


def run(args: argparse.Namespace) -> int:
    recipe = recipe_from(args)
    if args.save_recipe:
        save_recipe(recipe, args.save_recipe)
    printing = args.output == "-"
    with nullcontext() if printing and sys.stdout.isatty() else showing_progress():
        summary = (_print_rows if printing else _append_rows)(args, recipe)
    _report(summary, args.output)
    if len(summary.failures) == summary.records and not summary.rows:
        return REFUSED
    return SOME_FAILED if summary.failures else DONE
