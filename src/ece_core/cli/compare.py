"""`ece compare`: whether a table's groups differ, with the subject as the unit."""

import argparse
import json
from pathlib import Path

from ece_core.cli.console import DONE, showing_progress, tell, warn
from ece_core.cli.study import add_class_options, subjects_from
from ece_core.support.errors import EceError

EXAMPLES = """\
  ece compare hrv.arff -o report.pdf
  ece compare hrv.arff --subjects subjects.xlsx --adjust age --adjust heart_rate
  ece compare tasks.csv --paired --only sitting --only maths -o results.csv --figures figures
  ece compare hrv.arff --class age --features hrv_sdnn_ms,dfa --json"""


def _names(given: list[str]) -> tuple[str, ...]:
    return tuple(name.strip() for names in given for name in names.split(",") if name.strip())


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("table", metavar="TABLE", type=Path, help="an ARFF or CSV file, ours or another's")
    add("--paired", action="store_true", help="each subject is in every class, as before and after")
    add(
        "--adjust",
        metavar="COLUMN",
        action="append",
        default=[],
        help="allow for a column of the subjects file or the table, or for heart_rate; repeatable",
    )
    add("--json", action="store_true", help="print the results as JSON")
    add(
        "-o",
        "--output",
        metavar="FILE",
        action="append",
        default=[],
        help="the report (.pdf), the results (.csv) or the plots (.svg, .png); - prints CSV; repeatable",
    )
    add("--figures", type=Path, metavar="FOLDER", help="write each feature's plot there, as SVG and PDF")
    add = add_class_options(parser).add_argument
    add(
        "--features",
        metavar="NAME,NAME",
        action="append",
        default=[],
        help="test only these columns or feature ids (default: all)",
    )
    add("--as-groups", action="store_true", help="classes that are numbers are groups, not a scale")


def run(args: argparse.Namespace) -> int:
    from ece_core.study.groups.compare import CompareSettings, compare_table
    from ece_core.study.groups.output import comparison_text, summarise_comparison

    files, printing = [Path(name) for name in args.output if name != "-"], "-" in args.output
    if printing and args.json:
        raise EceError("--json and -o - both print the results; choose one of the two.")
    if args.output or args.figures:
        from ece_core.report import comparison as report  # matplotlib is slow to load

        for path in files:
            report.check_output(path, args.table, args.subjects)
    settings = CompareSettings(
        paired=args.paired,
        adjust=_names(args.adjust),
        class_column=args.class_column,
        only=tuple(args.only),
        ignore=tuple(args.ignore),
        features=_names(args.features),
        as_groups=args.as_groups,
    )
    with showing_progress():
        comparison = compare_table(args.table, settings, subjects_from(args))
        warn(comparison.warnings)
        for path in files:
            warn(report.save_comparison(path, comparison))
            tell(f"Wrote {path}.")
        if args.figures:
            warn(report.save_figures(args.figures, comparison))
            tell(f"Wrote the figures to {args.figures}.")
    if printing:
        print(report.results_csv(comparison), end="")
    elif args.json:
        print(json.dumps(summarise_comparison(comparison), indent=2, allow_nan=False))
    else:
        print(comparison_text(comparison))
    return DONE
