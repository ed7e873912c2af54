"""Mehta and Miller's question, whether RR intervals are chaotic, on public records.

    python examples/mehta_2007.py DATA_FOLDER [--points N] [--figures FOLDER]

DATA_FOLDER holds nsrdb and afdb. The intervals are cleaned, since gaps and ectopic beats pass for
nonlinearity. The table gives their d(m), the mean of all local slopes of log C against log r, then our D2
and our verdict. The figures are log C against log r, and D2 against m.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import ece_core
from ece_core import measures

MAX_DIM = 8
FEWEST_PAIRS = 10  # a slope between smaller counts is mostly chance
# The first is free of noise for the hour from 11 h. The second is in atrial fibrillation throughout.
HEARTS = {"normal": ("nsrdb/16272", "11h"), "AF": ("afdb/07162", "10min")}


def selections(data: Path, points: int) -> Iterator[tuple[str, str | Path, dict[str, Any]]]:
    for name in ("noise", "henon"):
        yield name, f"example:{name}", {"points": points, "delay": 1}
    for name, (path, start) in HEARTS.items():
        window: dict[str, Any] = {"series": "nn", "start": start, "points": points}
        # Their τ, in beats, is 8 times the mean interval in seconds.
        for delay in (1, round(8 * ece_core.read_series(data / path, **window).mean())):
            yield name, data / path, {**window, "delay": delay}


def log_sums(x: np.ndarray, delay: int, theiler: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """log r and log C(r) for each m."""
    # Intervals are whole ticks of a clock, so C(r) is a staircase. Each radius lies midway on a stair.
    tick = np.diff(np.unique(x.round(9))).min()
    radii = (np.unique(np.geomspace(0.002, 3, 40) * x.std() // tick) + 0.5) * tick
    for sums in measures.correlation_sums(x, radii, MAX_DIM, delay, theiler):
        seen = sums * len(x) ** 2 / 2 >= FEWEST_PAIRS
        yield np.log(radii[seen]), np.log(sums[seen])


def draw(curves: list[tuple[np.ndarray, np.ndarray]], check: dict[str, Any], path: Path) -> None:
    figure = Figure(figsize=(9, 4), layout="constrained")
    sums, dimension = figure.subplots(1, 2)
    for m, curve in enumerate(curves, 1):
        sums.plot(*curve, label=f"m = {m}")
    sums.set(xlabel="ln r", ylabel="ln C(r)")
    sums.legend()
    band = {edge: np.array(values, float) for edge, values in check["d2_bands"]["iaaft"].items()}
    dimension.fill_between(check["dims"], band["low"], band["high"], color="0.85", label="surrogates")
    dimension.plot(check["dims"], np.array(check["d2"], float), "o-", label=check["verdict"])
    dimension.set(xlabel="m", ylabel="D2")
    dimension.legend()
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--points", type=int, default=2000)
    parser.add_argument("--figures", type=Path, help="an existing folder for the plots")
    args = parser.parse_args()

    print(f"| series | τ | their d(m), m = 1 to {MAX_DIM} | our D2 (- where nothing scales) | p | verdict |")
    print("| --- " * 6 + "|")
    for name, record, options in selections(args.data, args.points):
        check = ece_core.check(record, max_dim=MAX_DIM, **options)
        if check["p_value"] is None:
            raise SystemExit(check["sentence"])
        x = ece_core.read_series(record, **options).to_numpy()
        curves = list(log_sums(x, check["delay"], check["theiler"]))
        theirs = " ".join(f"{np.mean(np.diff(sums) / np.diff(radii)):.1f}" for radii, sums in curves)
        ours = " ".join("-" if d2 is None else f"{d2:.1f}" for d2 in check["d2"])
        print(
            f"| {name} | {check['delay']} | {theirs} | {ours} | {check['p_value']:.3g} | {check['verdict']} |"
        )
        if args.figures:
            draw(curves, check, args.figures / f"{name}-{check['delay']}.png")


if __name__ == "__main__":
    main()
