"""The `ece` command. It imports only the command that is asked for, so that it starts quickly.

A command is a module with `EXAMPLES`, `add_arguments(parser)` and `run(args) -> exit status`.
"""

import argparse
import atexit
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence

from ece_core.cli.console import REFUSED, warn
from ece_core.support.blas import load_blas_with_one_thread
from ece_core.support.errors import describe_error
from ece_core.support.version import __version__

COMMANDS = {
    "info": "describe a record: its leads, beats and rhythms",
    "series": "print a series, one value a line",
    "survey": "say what a recording holds: AF, ventricular runs, pacing and noise",
    "check": "check a window for determinism",
    "extract": "compute features and append them to a table",
    "beats": "list, detect, fit and classify beats",
    "rhythm": "find ventricular arrhythmia and name its kind",
    "compare": "test whether groups of subjects differ",
    "study": "score classifiers on a table, subject by subject",
    "train": "train a classifier on a table, and save it",
    "predict": "classify new records with a saved classifier",
    "run": "run a study file, from raw records to its report",
    "verify": "compute a table's rows again and compare",
    "update": "compute again the rows whose methods have been revised",
    "report": "write a PDF report of a selection",
    "download": "fetch records from PhysioNet",
}
_EXAMPLES = """\
  ece info example:sinus
  ece check example:henon --points 5000
  ece extract example:af --series rr --points 500 --label atrial -o features.arff
  ece extract --help

ece-gui opens the app. Exit status: 0 done, 1 some inputs failed or values differ, 2 refused."""
_INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def build_parser(command: str | None) -> argparse.ArgumentParser:
    """The parser, with the arguments of `command` alone."""
    parser = argparse.ArgumentParser(
        prog="ece",
        description="Nonlinear ECG analysis, for research and not for diagnosis.",
        epilog=f"examples:\n{_EXAMPLES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"ECE Workbench {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        subparser = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # a new flag must never break a script that shortened an old one
        )
        if name == command:
            module = importlib.import_module(f"ece_core.cli.{name}")
            module.add_arguments(subparser)
            subparser.epilog = f"examples:\n{module.EXAMPLES}"
            subparser.set_defaults(run=module.run)
    return parser


def _spare_the_collector() -> None:
    """numba loads so many objects that searching them for cycles takes a third of a short run."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # the process is ours
        _spare_the_collector()
        load_blas_with_one_thread()
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        args = build_parser(words[0]).parse_args(words)
        if catalogue := sys.modules.get("ece_core.features.catalogue"):
            warn(catalogue.PLUGIN_FAILURES)
        status: int = args.run(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("ece: stopped.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        if os.environ.get("ECE_DEBUG"):
            raise
        print(f"ece: {describe_error(error)}", file=sys.stderr)
        return REFUSED
    return status
