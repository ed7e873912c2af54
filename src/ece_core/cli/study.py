"""`ece study`: score classifiers on a table, subject by subject."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from ece_core.cli.console import DONE, showing_progress, tell, warn

if TYPE_CHECKING:
    from ece_core.extraction.recipes.subjects import Subjects

EXAMPLES = """\
  ece study features.arff
  ece study features.arff --subjects subjects.xlsx --permutations 999
  ece study features.arff --json --models forest,ls-svm --select 5
  ece study features.arff --weka --only normal --only atrial
  ece study other.csv --class diagnosis --group patient --export-folds folds"""
MODEL_NAMES = "tree, naive-bayes, forest, ls-svm, mlp and a-mlp"


def add_class_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Those of each command that reads a table's classes."""
    group = parser.add_argument_group("subjects, classes and columns")
    add = group.add_argument
    add("--subjects", type=Path, metavar="FILE", help="each record's subject, class and more, as xlsx or CSV")
    add(
        "--class",
        dest="class_column",
        metavar="COLUMN",
        help="of the table or the subjects file (default: class, label or the last)",
    )
    add("--only", metavar="CLASS", action="append", default=[], help="keep this class; repeatable")
    add("--ignore", metavar="COLUMN", action="append", default=[], help="not a feature; repeatable")
    return group


def add_fold_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("cross-validation")
    add = group.add_argument
    add("--folds", type=int, metavar="N", help="default: 10, or what suits the table")
    add("--select", type=int, metavar="N", help="keep the N best features of each training fold")
    add("--seed", type=int, default=0, metavar="N", help="of the folds and the models (default: 0)")
    add("--with-quality", action="store_true", help="also learn from quality, which can give the class away")
    return group


def subjects_from(args: argparse.Namespace) -> "Subjects | None":
    from ece_core.extraction.recipes.subjects import Subjects

    return Subjects(args.subjects) if args.subjects else None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", metavar="TABLE", type=Path, help="an ARFF or CSV file, ours or another's")
    parser.add_argument("--json", action="store_true", help="print the results as JSON")
    add_class_options(parser).add_argument(
        "--group", metavar="COLUMN", help="keep rows with one value together, as for a patient"
    )

    group = add_fold_options(parser)
    group.add_argument("--models", metavar="NAME,NAME", help=f"of {MODEL_NAMES} (default: all)")
    group.add_argument(
        "--permutations",
        type=int,
        metavar="N",
        help="test the score against N permutations of the classes (default: up to 99, if quick)",
    )

    group = parser.add_argument_group("Weka")
    group.add_argument("--weka", action="store_true", help="also run Bogunović and Jović's set-up in Weka")
    group.add_argument(
        "--weka-repeats", type=int, default=10, metavar="N", help="of its 4 folds (default: 10)"
    )
    group.add_argument(
        "--weka-path", metavar="PATH", help="weka.jar or its folder (default: ECE_WEKA, or a search)"
    )
    group.add_argument(
        "--export-folds", type=Path, metavar="FOLDER", help="write the folds by subject as ARFF files"
    )


def run(args: argparse.Namespace) -> int:
    from ece_core.study.classify.evaluation import StudySettings, run_study
    from ece_core.study.classify.export import export_folds
    from ece_core.study.classify.models import MODELS
    from ece_core.study.classify.splits import choose_fold_count
    from ece_core.study.classify.summary import summarise
    from ece_core.study.classify.text import study_text, weka_text
    from ece_core.study.loading import Roles, load_dataset
    from ece_core.study.weka.install import find_weka
    from ece_core.study.weka.paper import run_weka_study

    models = MODELS if args.models is None else (name.strip() for name in args.models.split(","))
    settings = StudySettings(tuple(models), args.folds, args.select, args.seed, args.permutations)
    roles = Roles(args.class_column, args.group, args.ignore, args.only, with_quality=args.with_quality)
    dataset = load_dataset(args.table, roles, subjects_from(args))
    choose_fold_count(dataset, settings.folds)  # refuse before any warning
    weka = find_weka(args.weka_path) if args.weka else None
    warn(dataset.warnings)
    with showing_progress():
        if args.export_folds:
            pairs = export_folds(dataset, args.export_folds, settings.folds, settings.seed)
            tell(f"Wrote {len(pairs)} pairs of train and test files to {args.export_folds}.")
        in_weka = run_weka_study(dataset, weka, args.weka_repeats) if weka else None
        study = run_study(dataset, settings)
    warn(in_weka.warnings if in_weka else ())
    if args.json:
        print(json.dumps(summarise(study, in_weka), indent=2, allow_nan=False))
    else:
        print(study_text(study) + (f"\n\n{weka_text(in_weka)}" if in_weka else ""))
    return DONE
