"""The verdicts of many windows, beside what chance alone would give."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ece_core.determinism.model import VERDICTS
from ece_core.determinism.settings import NULL_HYPOTHESES, CheckSettings
from ece_core.support.errors import EceError
from ece_core.support.phrases import counted
from ece_core.tables.reading import open_table
from ece_core.tables.side_file import side_path

_LEVEL = 0.05


@dataclass(frozen=True)
class Tally:
    verdicts: Mapping[str, int]
    tested: int  # the windows that have a rank test
    rejected: int
    chance: float  # the share of those that would be rejected if the null hypothesis held in all
    cautioned: int  # of the rejected, those with drift, ectopic beats or a finding
    nulls: tuple[str, ...]  # the hypotheses that were tested
    overlapping: bool  # some windows that follow each other share points

    @property
    def windows(self) -> int:
        return sum(self.verdicts.values())

    @property
    def p_value(self) -> float | None:
        """Of so many rejections or more, among independent windows."""
        from scipy.special import bdtrc

        return float(bdtrc(self.rejected - 1, self.tested, self.chance)) if self.tested else None

    def as_json(self) -> dict[str, Any]:
        return {
            "windows": self.windows,
            "verdicts": dict(self.verdicts),
            "tested": self.tested,
            "rejected": self.rejected,
            "rejected_share": self.rejected / self.tested if self.tested else None,
            "chance_share": self.chance if self.tested else None,
            "rejected_with_caution": self.cautioned,
            "p_value": self.p_value,
            "null": " ".join(self.nulls) or None,
            "sentence": self.sentence,
        }

    @property
    def sentence(self) -> str:
        if (p_value := self.p_value) is None:
            return "No window could be tested against surrogates."
        said = (
            f"The surrogates are rejected in {self.rejected:,} of {counted(self.tested, 'window')} "
            f"({self.rejected / self.tested:.0%}), where chance would give {self.chance:.0%}"
        )
        if p_value > _LEVEL:
            return f"{said}: that is no more than chance could give."
        said += (
            f": that is more than chance (p = {max(p_value, 1e-300):.2g}, if the windows are independent)."
        )
        if self.overlapping:
            said += " They overlap, so p is too small; take a longer step."
        if self.cautioned:
            said += f" Drift, ectopic beats or a finding may explain {self.cautioned:,} of them."
        return said

    def lines(self) -> Iterator[str]:
        """For a fixed-width font."""
        for name, count in self.verdicts.items():
            yield f"{name:<21}{count:>7,}{count / self.windows:>6.0%}"
        yield from (f"null hypothesis: {null}" for null in self.nulls)
        yield self.sentence


def tally(entries: Iterable[Mapping[str, Any]]) -> Tally:
    """Count what `Check.summary` gave, or what rows hold under "determinism"."""
    verdicts: Counter[str] = Counter()
    tested = rejected = cautioned = 0
    expected, overlapping, previous = 0.0, False, range(0)
    nulls: dict[str, None] = {}
    for entry in entries:
        verdicts[entry["verdict"]] += 1  # the user's, where the user overruled it
        if entry.get("p_value") is not None:
            settings = CheckSettings(**entry["settings"])
            tested += 1
            nulls[NULL_HYPOTHESES[settings.surrogate_kind]] = None
            if (window := entry.get("window")) and window["start"] is not None:
                overlapping |= window["start"] in previous[1:]
                previous = range(window["start"], window["start"] + window["points"])
            expected += _false_alarm_rate(settings)
            if entry["p_value"] <= settings.alpha:
                rejected += 1
                cautioned += bool(entry.get("uneven"))
    counts = {name: verdicts[name] for name in VERDICTS if verdicts[name]}
    return Tally(counts, tested, rejected, expected / max(tested, 1), cautioned, tuple(nulls), overlapping)


def recorded_checks(path: Path) -> list[dict[str, Any]] | None:
    """The checks that the rows of a table hold. None if the file is not one of our tables."""
    is_table = path.suffix.lower() == ".arff" or (path.suffix.lower() == ".csv" and side_path(path).is_file())
    if not is_table:
        return None
    with open_table(path) as table:
        entries = [row.provenance["determinism"] for row in table.rows() if "determinism" in row.provenance]
    if not entries:
        raise EceError(f"No row of {path} was checked for determinism; make it with ece extract --check.")
    return entries


def _false_alarm_rate(settings: CheckSettings) -> float:
    """The largest p that a rank can give within the significance level."""
    step = (2 if settings.two_sided else 1) / (settings.surrogates + 1)
    return step * math.floor(settings.alpha / step + 1e-9)
