"""`ece run`: a study file, from raw records to its report."""

import argparse
import json
from pathlib import Path

from ece_core.cli.console import DONE, SOME_FAILED, print_message, showing_progress, tell, warn
from ece_core.cli.options import add_running_options
from ece_core.records.examples import COHORT
from ece_core.support.errors import EceError
from ece_core.support.phrases import counted

EXAMPLES = """\
  ece run example:cohort
  ece run study.toml
  ece run study.toml --scheduler tcp://127.0.0.1:8786

The first writes a study of synthetic records, to start your own from, and runs it.
The same command resumes a stopped run, and takes in new records or an edited subjects file."""

_EXAMPLE_FOLDER = Path("example-study")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("study", metavar="STUDY", help=f"a study file, or {COHORT}")
    add("-o", "--output", type=Path, metavar="FOLDER", help=f"for {COHORT} (default: {_EXAMPLE_FOLDER})")
    add("--json", action="store_true", help="print the results as JSON")
    add_running_options(parser)


def run(args: argparse.Namespace) -> int:
    from ece_core.report.run import run_study_file
    from ece_core.study.groups.output import comparison_text, summarise_comparison
    from ece_core.study.study_file import load_study_file, write_example_study

    path = Path(args.study)
    if args.study.lower() == COHORT:
        path = write_example_study(args.output or _EXAMPLE_FOLDER)
        tell(f"The study file is {path}.")
    elif args.output:
        raise EceError(f"A study file names its own table and report; -o is only for {COHORT}.")
    study = load_study_file(path)
    try:
        with showing_progress():
            done = run_study_file(study, args.jobs, args.scheduler, print_message)
    except KeyboardInterrupt:
        tell(f"The rows that were done are in {study.table}; the same command goes on from there.")
        raise
    for sentence in (
        f"Added {counted(done.summary.rows, 'row')} to {study.table}.",
        *done.summary.sentences(),
    ):
        tell(sentence)
    if comparison := done.comparison:
        warn(warning for warning in comparison.warnings if warning not in done.summary.warnings)
        print(
            json.dumps(summarise_comparison(comparison), indent=2)
            if args.json
            else comparison_text(comparison)
        )
        tell(f"Wrote {study.report}, with the results in {study.results.name}.")
    return SOME_FAILED if done.summary.failures else DONE
