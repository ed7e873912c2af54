"""ece update"""

import argparse

from ece_core.cli.console import DONE, SOME_FAILED, showing_progress, tell
from ece_core.cli.verify import add_table_and_records
from ece_core.extraction.checking.update import update_table
from ece_core.support.phrases import counted

EXAMPLES = """\
  ece update features.arff
  ece update features.csv --records /media/archive/ecg

Rows are also computed again where you have since changed a record's marks or beats.
Classes, verdicts and added columns stay. The old table is kept beside the new one."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_table_and_records(parser)


def run(args: argparse.Namespace) -> int:
    with showing_progress():
        result = update_table(args.table, args.records)
    for failure in result.failures:
        tell(f"error: {failure}")
    if result.old_file is None:
        print(f"{args.table} has no row of a revised method or a corrected record, and is unchanged.")
        return DONE
    print(f"Computed {result.updated:,} of {counted(result.rows, 'row')} again.")
    if result.rows_now != result.rows:
        print(f"Each record's list is whole again, so the table now has {counted(result.rows_now, 'row')}.")
    print(f"The old table is kept as {result.old_file.name}.")
    return SOME_FAILED if result.failures else DONE
