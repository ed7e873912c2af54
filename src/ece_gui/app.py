"""The `ece-gui` command. It imports Qt only once it knows that Qt can start."""

import argparse
import sys
from collections.abc import Sequence

from ece_core.support.blas import load_blas_with_one_thread
from ece_core.support.version import __version__
from ece_gui.system_libraries import why_qt_cannot_start


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="ece-gui", description="Open the ECE Workbench app.")
    parser.add_argument(
        "inputs", nargs="*", metavar="INPUT", help="records, folders, example:NAME, an ARFF table or a recipe"
    )
    parser.add_argument(
        "--example", action="store_true", help="open an example, unless records are open from last time"
    )
    parser.add_argument("--version", action="version", version=f"ECE Workbench {__version__}")
    args = parser.parse_args(arguments)
    if obstacle := why_qt_cannot_start():
        print(obstacle, file=sys.stderr)
        return 2
    load_blas_with_one_thread()
    from ece_gui.startup import open_window, prepare_application

    application = prepare_application()
    window = open_window(args.inputs, example=args.example)
    status = application.exec()
    window.close()
    return status
