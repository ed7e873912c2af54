"""ece check"""

import argparse
import json
from pathlib import Path
from typing import Any

from ece_core.cli.check_options import add_check_options, check_settings_from
from ece_core.cli.console import DONE, showing_progress, warn
from ece_core.cli.options import (
    INPUT_HELP,
    add_count_option,
    add_selection_options,
    hints_from,
    selection_from,
    tell_how_it_was_read,
)
from ece_core.determinism.description import as_json, evidence_lines
from ece_core.determinism.model import Check
from ece_core.determinism.picking import check_windows, first_window, pick_check
from ece_core.determinism.suggestions import Suggestion, suggest_embedding
from ece_core.determinism.tally import recorded_checks, tally
from ece_core.extraction.recipes.recipe import NO_COUNT_WITH_STEP
from ece_core.records.opening import open_record
from ece_core.support.errors import EceError

EXAMPLES = """\
  ece check example:sinus
  ece check example:henon --points 5000
  ece check example:lorenz --points 5000 --delay auto --suggest
  ece check mitdb/100 --series nn --statistic time-reversal --json
  ece check mitdb/100 --series nn --points 5min --step 5min
  ece check features.arff
  ece check numbers.txt --kind generic --points all"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "input",
        metavar="INPUT",
        help=f"{INPUT_HELP}; or a table from extract --check, to sum up its verdicts",
    )
    add(
        "--step",
        metavar="N",
        help="check a window every N points or every such time, and sum up the verdicts",
    )
    add("--json", action="store_true", help="print the evidence as JSON")
    add("--suggest", action="store_true", help="also suggest T, d and the Theiler window")
    add_count_option(parser)
    add_check_options(parser)
    add_selection_options(parser, default_points="1000, or 40 beats of an ECG")


def run(args: argparse.Namespace) -> int:
    settings, selection = check_settings_from(args), selection_from(args)
    if (entries := recorded_checks(Path(args.input))) is not None:
        _print_tally(entries, args.json, [])
        return DONE
    chosen = [name for name in ("points", "delay") if getattr(args, name) is not None]
    chosen += ["points"] if selection.points == "all" else []
    if args.step and args.suggest:
        raise EceError("--suggest is for one window; leave out --step.")
    if args.step and args.no_count:
        raise EceError(NO_COUNT_WITH_STEP)
    with showing_progress():
        record = open_record(args.input, hints_from(args))
        if args.step:
            windows = list(map(_window_entry, check_windows(record, selection, args.step, settings, chosen)))
        else:
            series = first_window(record, selection, chosen, counted=args.json and not args.no_count)
            check = pick_check(series, settings, chosen).run()
            suggestions = suggest_embedding(check.series) if args.suggest else []
    tell_how_it_was_read(record)
    if args.step:
        _print_tally(windows, args.json, windows)
    else:
        warn(check.warnings)
        (_print_json if args.json else _print_text)(check, suggestions)
    return DONE


def _window_entry(check: Check) -> dict[str, Any]:
    start, end = check.series.span
    said = {"null": check.null, "picked": check.picked or None, "warnings": list(check.warnings)}
    return {"start_s": start, "end_s": end, **check.summary(), **said}


def _print_tally(entries: list[dict[str, Any]], as_object: bool, windows: list[dict[str, Any]]) -> None:
    counted = tally(entries)
    if as_object:
        fields = {**counted.as_json(), "checks": windows} if windows else counted.as_json()
        print(json.dumps(fields, indent=2, ensure_ascii=False, allow_nan=False))
        return
    if windows:
        if picked := windows[0]["picked"]:
            print(f"In the first window: {picked}")
        print(f"{'from':>10}{'to':>10}{'p':>7}  verdict")
        for entry in windows:
            p_value = "?" if entry["p_value"] is None else f"{entry['p_value']:.3f}"
            doubt = ", with drift, ectopic beats or a finding" if entry["uneven"] else ""
            print(f"{entry['start_s']:10.1f}{entry['end_s']:10.1f}{p_value:>7}  {entry['verdict']}{doubt}")
        print()
    print(*counted.lines(), sep="\n")


def _print_json(check: Check, suggestions: list[Suggestion]) -> None:
    fields = as_json(check)
    if suggestions:
        fields["suggestions"] = [
            {"name": item.name, "sets": item.sets, "value": item.value, "sentence": item.sentence}
            for item in suggestions
        ]
    print(json.dumps(fields, indent=2, ensure_ascii=False, allow_nan=False))


def _print_text(check: Check, suggestions: list[Suggestion]) -> None:
    series = check.series
    assert check.verdict is not None
    source = " ".join(filter(None, (series.record.title, series.lead_name, series.kind)))
    start = series.place if series.start is None else series.start
    print(f"{source}: {len(series.values)} points from {start}, d = {series.dim}, T = {series.delay}")
    if check.picked:
        print(check.picked)
    print(f"\nverdict: {check.verdict.name}\n{check.verdict.sentence}")
    if lines := list(evidence_lines(check)):
        print("", *lines, sep="\n")
    if suggestions:
        print()
    for item in suggestions:
        advice = "none" if item.value is None else f"--{item.sets} {item.value}"
        print(f"{item.name}: {advice}. {item.sentence}")
