"""`ece series`: a series as plain numbers."""

import argparse
import sys

import numpy as np

from ece_core.cli import options
from ece_core.cli.console import DONE, tell, warn
from ece_core.records.opening import open_record
from ece_core.series.selection import SIGNAL, Selection
from ece_core.series.source import open_window

EXAMPLES = """\
  ece series example:sinus --start 10s --points 5      the signal, in mV
  ece series data/mitdb/100 --series rr                all RR intervals, in seconds
  ece series ecg.csv --fs 360 --units uV               a file of bare numbers"""
_CHUNK = 1_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=options.INPUT_HELP)
    options.add_selection_options(parser, default_points="all")


def run(args: argparse.Namespace) -> int:
    selection = options.selection_from(args, Selection(points="all"))
    record = open_record(args.input, options.hints_from(args))
    source = open_window(record, selection, counted=False)
    start, stop = source.bounds()
    invalid = 0
    for first in range(start, stop, _CHUNK):
        values = source.values(first, min(first + _CHUNK, stop))
        invalid += int(np.isnan(values).sum())
        sys.stdout.write("\n".join(map(repr, values.tolist())) + "\n")
    # A signal is printed as it stands, without waiting for its survey.
    notes = list(source.window().notes) if source.kind != SIGNAL else []
    if source.fs is not None and source.lead is not None and not source.is_ecg:
        notes.append(f"Lead {record.leads[source.lead].name} is not an ECG.")
    for remark in source.remarks():
        tell(f"note: {remark}")
    if selection.series is None and record.format == "WFDB" and not record.leads:
        tell(f"note: these are RR intervals. {record.no_signal_reason}")
    options.tell_how_it_was_read(record)
    warn(notes + ([f"Invalid or excluded samples are printed as nan ({invalid})."] if invalid else []))
    return DONE
