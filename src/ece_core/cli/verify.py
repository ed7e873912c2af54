"""ece verify"""

import argparse
from pathlib import Path

from ece_core.cli.console import DONE, SOME_FAILED, showing_progress, tell
from ece_core.extraction.checking.verify import verify_table
from ece_core.support.phrases import counted
from ece_core.support.version import __version__

EXAMPLES = """\
  ece verify features.arff
  ece verify features.csv --records /media/archive/ecg

Exit status: 0 if every row comes out as it stands, 1 if a value, a file or a setting differs,
be it altered or of a method that has been revised."""


def add_table_and_records(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", type=Path, metavar="TABLE", help="an .arff or .csv file with its provenance")
    parser.add_argument(
        "--records",
        type=Path,
        action="append",
        default=[],
        metavar="FOLDER",
        help="where the records are now, at any depth; can be repeated",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_table_and_records(parser)
    parser.add_argument("--jobs", type=int, metavar="N", help="the cores to use (default: all)")


def run(args: argparse.Namespace) -> int:
    with showing_progress():
        result = verify_table(args.table, print, args.records, args.jobs)
    for sentence in result.first_relabelled:
        tell(f"note: {sentence}")
    if result.relabelled:
        tell(f"note: {counted(result.relabelled, 'row')} got another class after being added.")
    if result.versions:
        tell(f"note: rows were made by release {', '.join(sorted(result.versions))}; this is {__version__}.")
    if result.outdated:
        older = counted(result.outdated, "row")
        tell(f"note: ece update would add what is recorded now, such as each window's findings, to {older}.")
    outcomes = [counted(result.count, "difference") + " found"] if result.count else []
    if result.revised:
        outcomes.append(
            f"{counted(result.revised, 'row')} of revised methods, which ece update computes again"
        )
    outcome = "; ".join(outcomes) or "all is as recorded"
    print(f"{result.agreeing:,} of {counted(result.rows, 'row')} came out the same; {outcome}.")
    return SOME_FAILED if outcomes else DONE
