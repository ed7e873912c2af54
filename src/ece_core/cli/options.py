"""The options that several commands share."""

import argparse

from ece_core.beats.clean import STRENGTHS
from ece_core.beats.source import DEFAULT_DETECTOR, DETECTORS
from ece_core.cli.console import tell, warn
from ece_core.records.hints import KINDS, UNITS
from ece_core.records.model import Hints, Record
from ece_core.series.selection import PRESETS, SERIES_KINDS, Selection, idle_cleaning, with_choices

INPUT_HELP = "any file of a record, its path without an extension, or example:NAME"


class _Listed(argparse.Action):
    """A list with commas, which each repetition of the option adds to."""

    def __call__(self, _: object, namespace: argparse.Namespace, values: object, *__: object) -> None:
        earlier = getattr(namespace, self.dest)
        setattr(namespace, self.dest, f"{earlier},{values}" if earlier else values)


def add_hint_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("for a file of bare numbers")
    group.add_argument("--kind", choices=KINDS, help="what the numbers are")
    group.add_argument("--fs", type=float, metavar="HZ", help="the sampling rate")
    group.add_argument("--units", choices=UNITS, help="the numbers' unit")
    group.add_argument("--column", metavar="NAME|N", help="the column or MATLAB variable; counted from 1")


def add_lead_option(parser: argparse._ActionsContainer) -> None:
    default = "the first ECG lead; beats are found in all"
    parser.add_argument("--lead", metavar="NAME|NUMBER", help=f"counted from 0 (default: {default})")


def add_beat_options(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--annotator", metavar="EXT", help="the beats' annotation file (default: atr, or the one with beats)"
    )
    parser.add_argument(
        "--detect",
        dest="detector",
        action="store_const",
        const=DEFAULT_DETECTOR,
        help="detect the beats, even where there are annotations",
    )
    parser.add_argument("--detector", choices=DETECTORS, help="detect them with this method")


def add_selection_options(parser: argparse.ArgumentParser, default_points: str = "1000") -> None:
    group = parser.add_argument_group("selection")
    group.add_argument("--series", choices=SERIES_KINDS, help="default: signal, or rr where there is none")
    add_lead_option(group)
    add_beat_options(group)
    group.add_argument("--rhythm-annotator", metavar="EXT", help="the rhythms' annotation file")
    group.add_argument("--start", metavar="N", help="points from 0, a time such as 5min, or a clock time")
    group.add_argument("--end", metavar="TIME", help="where to stop, such as 30min or 06:00")
    group.add_argument("--points", metavar="N|all", help=f"points, or a time (default: {default_points})")
    group.add_argument("--dim", metavar="D", help="the embedding dimension d (default: 2)")
    group.add_argument("--delay", metavar="T|auto", help="the embedding delay in points (default: 1)")
    group.add_argument("--preset", metavar="NAME", help=f"a set of settings: {', '.join(PRESETS)}")
    group.add_argument(
        "--exclude",
        action=_Listed,
        metavar="WHAT,WHAT",
        help="leave out af, ventricular, paced, noise, or times such as 10min-12min",
    )
    group.add_argument("--resample", type=float, metavar="HZ", help="bring the signal to this sampling rate")
    group.add_argument(
        "--baseline-filter",
        action=argparse.BooleanOptionalAction,
        help="remove baseline wander from the signal",
    )
    group.add_argument("--mains-filter", type=int, metavar="50|60", help="remove mains hum from the signal")
    add = parser.add_argument_group("cleaning, for the nn series").add_argument
    add("--cleaning", choices=STRENGTHS, help="how readily an interval is removed (default: standard)")
    add("--interpolate", action="store_true", default=None, help="fill in short runs of removed intervals")
    add("--rr-limits", metavar="A-B", help="such as 300ms-2s (default: from the series' own rate)")
    add_hint_options(parser)


def add_count_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--no-count",
        action="store_true",
        default=None,
        help="give no start to beats from a time, so that a late window does not wait for earlier beats",
    )


def add_running_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--jobs", type=int, metavar="N", help="the cores to use (default: all)")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster, such as tcp://127.0.0.1:8786")


def hints_from(args: argparse.Namespace) -> Hints:
    return Hints(args.kind, args.fs, args.units, args.column)


def selection_from(args: argparse.Namespace, base: Selection | None = None) -> Selection:
    """`base` with the options that were given laid over it."""
    fills_stretch = bool(getattr(args, "end", None)) and not getattr(args, "step", None)
    selection = with_choices(base or Selection(), vars(args), fills_stretch)
    warn(idle_cleaning(selection, vars(args)))
    return selection


def tell_how_it_was_read(record: Record) -> None:
    """Show what was inferred and what is damaged. Call it after reading, which may find more."""
    record.check_integrity()
    if record.synthetic:
        tell(f"note: {record.source} is synthetic.")
    for what, taken in record.inferred.items():
        tell(f"note: {record.title}: {what} inferred: {taken}")
    warn(record.warnings)
