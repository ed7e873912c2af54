"""`ece predict`: a saved model's class for each window of new records, and for each record."""

import argparse
import sys
from contextlib import nullcontext
from pathlib import Path

from ece_core.cli.console import DONE, REFUSED, SOME_FAILED, print_message, showing_progress, tell
from ece_core.cli.options import (
    INPUT_HELP,
    add_beat_options,
    add_hint_options,
    add_lead_option,
    add_running_options,
)
from ece_core.support.phrases import counted

EXAMPLES = """\
  ece predict model.json new-records -o predicted.csv
  ece predict model.json mitdb/100 --step 1min -o -"""

_OPTIONS = ("lead", "annotator", "detector", "start", "end", "step", "kind", "fs", "units", "column")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", type=Path, help="a file that ece train wrote")
    add("inputs", nargs="+", metavar="INPUT", help=f"a folder, {INPUT_HELP}")
    add("-o", "--output", metavar="TABLE", help="a .csv or .arff file for the windows; - prints CSV")
    group = parser.add_argument_group("where to look; the model fixes the rest")
    add_lead_option(group)
    add_beat_options(group)
    group.add_argument("--start", metavar="N", help="points from 0, a time such as 5min, or a clock time")
    group.add_argument("--end", metavar="TIME", help="where to stop, such as 30min or 06:00")
    group.add_argument("--step", metavar="N", help="from one window to the next (default: a window's length)")
    add_hint_options(parser)
    add_running_options(parser)


def run(args: argparse.Namespace) -> int:
    from ece_core.study.classify.predict import (
        LAYOUT,
        Predictions,
        check_replaceable,
        records_table,
        save_predictions,
    )
    from ece_core.study.classify.trained import load_model
    from ece_core.tables.model import form_of
    from ece_core.tables.writing import print_csv

    model, printing = load_model(args.model), args.output == "-"
    table = Path(args.output) if args.output and not printing else None
    if table:
        form_of(table)
        check_replaceable(table)
    tell(f"The model's score. {model.score['sentence']}")
    options = {name: getattr(args, name) for name in _OPTIONS}
    predictions = Predictions(model, args.inputs, options, args.jobs, args.scheduler, print_message, table)
    done = []
    with nullcontext() if printing and sys.stdout.isatty() else showing_progress():
        for number, prediction in enumerate(predictions):
            if printing:
                print_csv(sys.stdout, LAYOUT, prediction.windows, header=number == 0)
            else:
                done.append(prediction)
    summary = predictions.summary
    if table and done:
        save_predictions(table, done)
        tell(f"Wrote {counted(summary.rows, 'window')} to {table}.")
    if done:
        print(records_table(done))
    for sentence in summary.sentences():
        tell(sentence)
    return REFUSED if not summary.rows else SOME_FAILED if summary.failures else DONE
