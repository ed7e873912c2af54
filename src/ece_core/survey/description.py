"""A summary in words and tables, for the command line, the app and the PDF alike."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

from ece_core.records.lookup import LIST_ANNOTATOR
from ece_core.records.model import Record
from ece_core.support.phrases import counted, listed, percent
from ece_core.survey.model import AF, EXCLUDED, NOISE, PACED, REVISION, SOURCES, Finding, Stretch
from ece_core.survey.summary import DAY, PAUSE_S, Figures, Summary, clock_text

CAUTION = "For research, not for diagnosis."
_BEAT_WORDS = {"detected": "detected beats", LIST_ANNOTATOR: "the list's beats"}
_SOURCE_WORDS = dict(zip(SOURCES, ("the record's marks", "our detectors", "the user's marks"), strict=True))


class TextTable(NamedTuple):
    headings: list[str]
    rows: list[list[str]]

    def lines(self) -> list[str]:
        """For a font of fixed width."""
        table = [self.headings, *self.rows]
        first, *others = (max(map(len, column)) for column in zip(*table, strict=True))
        return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]) for row in table]


def duration_text(seconds: float) -> str:
    if seconds < 59.5:
        return f"{seconds:.1f} s" if seconds < 9.95 else f"{seconds:.0f} s"
    if seconds < 3599.5:
        return "{} min {:02} s".format(*divmod(round(seconds), 60))
    return "{} h {:02} min".format(*divmod(round(seconds / 60), 60))


def time_text(record: Record, seconds: float, with_seconds: bool = True) -> str:
    """The time of day where the record has a clock, and else the time since its start."""
    if record.clock_start is None:
        minutes, rest = divmod(int(seconds), 60)
        return f"{minutes // 60}:{minutes % 60:02}" + (f":{rest:02}" if with_seconds else "")
    days = int((record.clock_start + seconds) // DAY)
    return clock_text(record.clock_start + seconds + 1e-6, with_seconds) + (
        f" day {days + 1}" if days else ""
    )


def summary_lines(summary: Summary) -> list[tuple[str, str]]:
    """A label and a text for each line."""
    record, whole = summary.survey.record, summary.whole
    length = whole.duration_s or 1.0

    def at(seconds: float | None) -> str:
        return f"at {time_text(record, seconds or 0.0)}"

    def episodes(stretches: list[Stretch], noun: str) -> str:
        start, end = max(stretches, key=lambda stretch: stretch[1] - stretch[0])
        longest = "the longest " if len(stretches) > 1 else ""
        return f"{counted(len(stretches), noun)}, {longest}{duration_text(end - start)} {at(start)}"

    def ectopy(beats: int | None, couplets: int | None) -> str:
        if beats is None or couplets is None:
            return "not known: the beats have no classes"
        return (
            f"{beats:,} ({percent(beats / whole.beats)}), {counted(couplets, 'couplet')}" if beats else "none"
        )

    usable = [f"{duration_text(whole.usable_s)} ({percent(whole.usable_s / length)})"]
    usable += [f"{state} {duration_text(s)}" for state in (NOISE, EXCLUDED) if (s := whole.state_s[state])]
    start = "" if record.clock_start is None else f", from {clock_text(record.clock_start, True)}"
    lines = [("Length", duration_text(whole.duration_s) + start), ("Usable", "; ".join(usable))]
    if whole.mean_bpm is None and not summary.ventricular_episodes:
        return [*lines, ("Beats", "none that can be trusted"), ("Based on", basis_text(summary))]
    rate = "not known" if whole.mean_bpm is None else f"mean {whole.mean_bpm:.0f} bpm"
    if whole.least_bpm is not None:
        rate += f"; least {whole.least_bpm:.0f} {at(whole.least_at_s)}"
        rate += f"; greatest {whole.greatest_bpm:.0f} {at(whole.greatest_at_s)}"
    af = "none"
    if summary.af_episodes:
        burden = percent(whole.state_s[AF] / whole.usable_s)
        af = f"burden {burden}; {episodes(summary.af_episodes, 'episode')}"
    runs = "not known from timing alone" if whole.v_runs is None else "none"
    pause = "not known"
    if whole.longest_pause_s is not None:
        pause = f"{whole.longest_pause_s:.2f} s {at(whole.longest_pause_at_s)}"
        pause += f"; {whole.pauses or 'none'} over {PAUSE_S:g} s"
        if whole.pauses and not summary.survey.leads:
            pause += " (without the ECG, a pause cannot be told from missed beats)"
    s_runs = f", {counted(whole.s_runs or 0, 'run')}" if whole.s_beats else ""
    lines += [
        ("Beats", f"{whole.beats:,}"),
        ("Heart rate", rate),
        ("AF or flutter", af),
        ("S beats", ectopy(whole.s_beats, whole.s_couplets) + s_runs),
        ("V beats", ectopy(whole.v_beats, whole.v_couplets)),
        ("Ventricular runs", episodes(summary.ventricular_episodes, "run") if whole.v_runs else runs),
        ("Longest pause", pause),
    ]
    if paced := whole.state_s[PACED]:
        lines.append(("Paced", f"{duration_text(paced)} ({percent(paced / whole.usable_s)})"))
    return [*lines, ("Based on", basis_text(summary))]


def basis_text(summary: Summary) -> str:
    survey, origin = summary.survey, summary.beats.origin
    names = [survey.record.leads[index].name for index in survey.leads]
    signal = f"lead{'s' * (len(names) > 1)} {listed(names)}" if names else "no signal"
    beats = _BEAT_WORDS.get(origin, f"the beats of '{origin}'")
    used = {item.source for item in summary.findings}
    return f"{signal}; {beats}; {listed([words for name, words in _SOURCE_WORDS.items() if name in used])}"


def _number(value: float | None, decimals: int = 0) -> str:
    return "–" if value is None else f"{value:,.{decimals}f}"


_COLUMNS: dict[str, Callable[[Figures], str]] = {
    "Usable %": lambda part: _number(100 * part.usable_s / part.duration_s if part.duration_s else None),
    "Beats": lambda part: _number(part.beats),
    "Mean bpm": lambda part: _number(part.mean_bpm),
    "Least": lambda part: _number(part.least_bpm),
    "Greatest": lambda part: _number(part.greatest_bpm),
    "AF %": lambda part: _number(part.af_burden_pct, 1 if 0 < (part.af_burden_pct or 0) < 1 else 0),
    "S": lambda part: _number(part.s_beats),
    "V": lambda part: _number(part.v_beats),
    "V runs": lambda part: _number(part.v_runs),
    "Pause s": lambda part: _number(part.longest_pause_s, 2),
    "SDNN ms": lambda part: _number(part.sdnn_ms),
    "RMSSD ms": lambda part: _number(part.rmssd_ms),
}


def _table(first_heading: str, parts: list[tuple[str, Figures]]) -> TextTable:
    rows = [[name, *(cell(part) for cell in _COLUMNS.values())] for name, part in parts]
    return TextTable([first_heading, *_COLUMNS], rows)


def hour_table(summary: Summary) -> TextTable:
    """A row for each of `summary.hours`."""
    record = summary.survey.record
    return _table("From", [(time_text(record, hour.start_s, False), hour) for hour in summary.hours])


def sleep_table(summary: Summary) -> TextTable | None:
    parts = summary.sleep_and_waking
    return _table("", [("Sleep", parts.sleep), ("Waking", parts.waking)]) if parts else None


def finding_as_json(finding: Finding) -> dict[str, Any]:
    return {"start_s": finding.start, "end_s": finding.end, "state": finding.state, "source": finding.source}


def summary_as_json(summary: Summary) -> dict[str, Any]:
    survey, parts = summary.survey, summary.sleep_and_waking
    whole = asdict(summary.whole)
    del whole["start_s"]

    def longest(stretches: list[Stretch]) -> float:
        return max((end - start for start, end in stretches), default=0.0)

    return {
        "record": survey.record.title,
        "revision": REVISION,
        "leads": [survey.record.leads[index].name for index in survey.leads],
        "beats_from": summary.beats.origin,
        "clock_start_s": survey.record.clock_start,
        **whole,
        "af_episodes": len(summary.af_episodes),
        "longest_af_s": longest(summary.af_episodes),
        "longest_v_run_s": longest(summary.ventricular_episodes),
        "hours": [asdict(hour) for hour in summary.hours],
        "sleep": parts and asdict(parts.sleep),
        "waking": parts and asdict(parts.waking),
        "sleep_basis": parts and parts.basis,
        "findings": [finding_as_json(item) for item in summary.findings],
        "notes": summary.notes,
    }
