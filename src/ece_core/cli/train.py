"""`ece train`: a classifier of a table's classes, saved with its recipe and its score."""

import argparse
import json
from pathlib import Path

from ece_core.cli.console import DONE, showing_progress, tell, warn
from ece_core.cli.study import MODEL_NAMES, add_class_options, add_fold_options, subjects_from

EXAMPLES = """\
  ece train features.arff -o model.json
  ece train features.arff --subjects subjects.xlsx --model ls-svm --select 10 -o model.json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("table", metavar="TABLE", type=Path, help="an ARFF or CSV file that ece extract wrote")
    add("-o", "--output", required=True, type=Path, metavar="MODEL", help="the file to write, which is JSON")
    add("--model", default="forest", metavar="NAME", help=f"one of {MODEL_NAMES} (default: forest)")
    add("--json", action="store_true", help="print the score as JSON")
    add_class_options(parser)
    add_fold_options(parser)


def run(args: argparse.Namespace) -> int:
    from ece_core.study.classify.evaluation import StudySettings
    from ece_core.study.classify.predict import model_cautions
    from ece_core.study.classify.trained import save_model, train_model
    from ece_core.study.loading import Roles

    settings = StudySettings((args.model,), args.folds, args.select, args.seed)
    roles = Roles(args.class_column, ignore=args.ignore, only=args.only, with_quality=args.with_quality)
    with showing_progress():
        model = train_model(args.table, subjects_from(args), args.model, roles, settings)
    save_model(model, args.output)
    warn([*model.warnings, *model_cautions(model)])
    print(json.dumps(model.score, indent=2) if args.json else model.score["sentence"])
    tell(f"Wrote {args.output}.")
    return DONE
