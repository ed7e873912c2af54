"""Whether the comma in lines such as 1,814 marks decimals or divides two columns."""

import re
from collections.abc import Sequence
from itertools import groupby, pairwise
from statistics import median

from ece_core.records.formats.text import names
from ece_core.records.formats.text.cells import trim

PAIR = re.compile(r"([-+−]?\d{1,18}),(\d{1,18})")
_SHORTEST_INTERVAL = 300  # ms, in nearly all of a list


def _are_beat_times(parts: list[int]) -> bool:
    """Near 60 beats a minute, the whole seconds of beat times count like a numbering."""
    steps = sorted(abs(after - before) for before, after in pairwise(parts))
    is_too_short = sorted(parts)[len(parts) // 10] < _SHORTEST_INTERVAL
    is_wandering = max(parts) - min(parts) > 0.4 * median(parts) and steps[-1] < 8 * median(steps)
    return is_too_short and is_wandering


def comma_divides(lines: Sequence[str], heading: list[str], is_metadata: bool) -> tuple[bool, bool]:
    """Whether these lines hold two numbers or one, and whether that is a guess."""
    pairs = [match for line in lines if (match := PAIR.fullmatch(line))]
    if len(pairs) < 0.95 * len(lines) or any(re.match(r"[-−]0,|.*,0\d", pair[0]) for pair in pairs):
        return False, False
    heading = [trim(cell) for cell in heading]
    if len(heading) == 2 and heading[1] and not names.is_unit(heading[1]) and not is_metadata:
        left, right = (names.split_heading(cell)[0] for cell in heading)
        if names.TIME.search(left) or names.SAMPLE.search(left) or names.INTERVAL.search(right):
            return True, False
        if names.IDENTITY.search(left) and len({pair[1] for pair in pairs}) == len(pairs):
            return True, False
    wholes, parts = ([int(pair[group].replace("−", "-")) for pair in pairs] for group in (1, 2))
    steps = [after - before for before, after in pairwise(wholes)]
    if len(steps) >= 8 and set(steps) == {1}:
        may_be_decimals = all(len(pair[2]) == 3 for pair in pairs)
        return not (may_be_decimals and _are_beat_times(parts)), may_be_decimals
    if max(map(abs, wholes)) < 10 or len(steps) < 2:
        return False, False
    if min(steps) > 0 and (len(set(steps)) == 1 or abs(median(steps) - median(parts)) < 0.1 * median(parts)):
        return True, False  # times, and a signal or their intervals
    # Decimals scatter over all that their digits allow; a column of its own moves in small steps.
    scatter = median(abs(after - before) for before, after in pairwise(parts))
    digits = median(len(pair[2]) for pair in pairs)
    return digits > 1 and 0 < scatter < 0.05 * 10**digits, True


def stage_and_interval(text: str) -> bool | None:
    """Whether a small number before the comma is a stage or a task, and an interval in ms follows.

    Decimals pass through 000 as the whole number changes; intervals go on as before. None means that the
    whole number is always 1, which leaves it open.
    """
    if len(text) > 8 << 20 or "," not in text:
        return False
    pairs = [(int(a), int(b)) for a, b in re.findall(r"(?m)^ *(\d\d?),(\d{1,4})[, ]*$", text)]
    parts = [part for _, part in pairs]
    if len(pairs) < 10 or sum(_SHORTEST_INTERVAL <= part <= 2000 for part in parts) < 0.97 * len(parts):
        return False
    runs = [(stage, len(list(rows))) for stage, rows in groupby(stage for stage, _ in pairs)]
    if len(runs) == 1:
        return None if runs[0][0] == 1 else runs[0][0] > 1
    jumps = [abs(after[1] - before[1]) for before, after in pairwise(pairs) if after[0] != before[0]]
    return (
        median(length for _, length in runs) >= 5
        and min(length for _, length in runs) > 2
        and max(jumps) < 500
    )
