"""`ece survey`: what a recording holds."""

import argparse
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ece_core.cli import options
from ece_core.cli.console import DONE, REFUSED, SOME_FAILED, showing_progress, tell, warn
from ece_core.extraction.survey_table import LAYOUT, store_rows, survey_rows
from ece_core.records.lookup import find_lead
from ece_core.records.opening import find_records, open_record
from ece_core.support.errors import EceError, describe_error
from ece_core.support.phrases import counted
from ece_core.survey.description import hour_table, sleep_table, summary_as_json, summary_lines
from ece_core.survey.findings import Survey, survey_of
from ece_core.survey.model import STATE_NAMES, Stretch
from ece_core.survey.summary import Summary
from ece_core.tables.model import Row, json_line
from ece_core.tables.writing import check_appendable, print_csv

EXAMPLES = """\
  ece survey example:af
  ece survey data/mitdb/203 --detect -o -
  ece survey holters -o findings.csv
  ece survey holters/anna.edf --hours --sleep 23:00-06:30
  ece survey holters/anna.edf -o anna.pdf

Every ECG lead is used, unless --lead names one. The user's marks win over the record's own, and those over
what is detected. --detect sets the record's own marks aside.

states:
""" + "\n".join(f"  {state:<13}{name}" for state, name in STATE_NAMES.items())


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help=f"{options.INPUT_HELP}; or a folder")
    parser.add_argument("--lead", metavar="NAME|NUMBER", help="counted from 0 (default: every ECG lead)")
    options.add_beat_options(parser)
    parser.add_argument("--rhythm-annotator", metavar="EXT", help="the rhythms' annotation file")
    parser.add_argument(
        "--hours", action="store_true", help="add the table by hour, and sleep against waking"
    )
    parser.add_argument(
        "--sleep", metavar="HH:MM-HH:MM", help="when the subject slept, by the record's clock"
    )
    parser.add_argument("--json", action="store_true", help="print all as JSON; a list, for several records")
    parser.add_argument(
        "-o",
        "--output",
        metavar="TABLE|FILE.pdf",
        help="the findings as .csv or .arff, or - to print them; or one record's report as .pdf",
    )
    options.add_hint_options(parser)


def _sleep_from(text: str | None) -> Stretch | None:
    if text is None:
        return None
    match = re.fullmatch(r"([01]?\d|2[0-4]):([0-5]\d)-([01]?\d|2[0-4]):([0-5]\d)", text.strip())
    times = [3600.0 * (int(match[i]) % 24) + 60 * int(match[i + 1]) for i in (1, 3)] if match else [0.0, 0.0]
    if times[0] == times[1]:
        raise EceError(f"--sleep takes two different times of day, as in 23:00-06:30, not '{text}'.")
    return times[0], times[1]


def _check(args: argparse.Namespace, path: Path | None, is_report: bool, record_count: int) -> None:
    if args.annotator and args.detector:
        raise EceError("Beats come from an annotator or from the detector; choose one of the two.")
    if args.rhythm_annotator and args.detector:
        raise EceError(
            "--detect sets the record's rhythm marks aside, so it cannot go with --rhythm-annotator."
        )
    if args.output == "-" and (args.json or args.hours):
        raise EceError(f"-o - and --{'json' if args.json else 'hours'} both print; choose one of the two.")
    if is_report and record_count > 1:
        raise EceError(f"A PDF is of one record, and the inputs hold {record_count}.")
    if path and not is_report:
        if path.suffix.lower() not in (".csv", ".arff"):
            raise EceError(f"The name after -o must end in .csv, .arff or .pdf, and '{path.name}' does not.")
        check_appendable(path, LAYOUT)


def run(args: argparse.Namespace) -> int:
    path = None if args.output in (None, "-") else Path(args.output)
    is_report = path is not None and path.suffix.lower() == ".pdf"
    sleep, sources = _sleep_from(args.sleep), find_records(args.inputs)
    _check(args, path, is_report, len(sources))
    rows: list[Row] = []
    described: list[dict[str, Any]] = []
    done = 0

    def put_out(survey: Survey) -> Sequence[str]:
        """Returns the warnings."""
        if args.output and not is_report:
            found = survey_rows(survey)
            if path:
                rows.extend(found)
            else:
                print_csv(sys.stdout, LAYOUT, found, header=not done)
            if not (args.json or args.hours):
                return survey.notes
        summary = Summary(survey, sleep)
        if path and is_report:
            from ece_core.report.day import write_day_report  # matplotlib is slow to import

            warn(write_day_report(path, summary))
        if args.json:
            described.append(summary_as_json(summary))
        elif args.hours or not args.output:
            print("\n" * bool(done) + "\n".join(_text(summary, args.hours or bool(sleep))))
        return summary.notes

    with showing_progress():
        for source in sources:
            try:
                record = open_record(source, options.hints_from(args))
                lead = None if args.lead is None else find_lead(record, args.lead)
                survey = survey_of(record, lead, args.annotator, args.detector, args.rhythm_annotator)
                notes = put_out(survey)
            except Exception as error:
                if len(sources) == 1 or isinstance(error, BrokenPipeError):
                    raise
                tell(f"ece: {source}: {describe_error(error)}")
                continue
            done += 1
            options.tell_how_it_was_read(record)
            warn(f"{record.title}: {note}" for note in notes)
    if not done:
        return REFUSED
    if path and is_report:
        tell(f"Wrote {path}.")
    elif path:
        replaced = store_rows(path, rows)
        instead = f", in place of {counted(replaced, 'earlier row')}" if replaced else ""
        tell(f"Added {counted(len(rows), 'row')} of {counted(done, 'record')} to {path}{instead}.")
    if args.json:
        is_one = len(sources) == len(args.inputs) == 1 and not Path(args.inputs[0]).is_dir()
        print(json_line(described[0] if is_one else described))
    if done < len(sources):
        tell(f"{len(sources) - done} of {len(sources)} records failed.")
    return DONE if done == len(sources) else SOME_FAILED


def _text(summary: Summary, with_hours: bool) -> list[str]:
    lines = [summary.survey.record.title, *(f"  {label:<18}{text}" for label, text in summary_lines(summary))]
    if with_hours:
        lines += ["", *hour_table(summary).lines()]
        if summary.sleep_and_waking and (table := sleep_table(summary)):
            lines += ["", *table.lines(), summary.sleep_and_waking.basis]
    return lines
