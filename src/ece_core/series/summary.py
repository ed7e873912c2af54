"""What a record holds, for `ece info` and the app."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ece_core.beats.source import beat_annotators, find_beats
from ece_core.records.lookup import duration, record_events, rhythm_episodes
from ece_core.records.model import Record
from ece_core.series.times import clock_text


def summarise(record: Record) -> dict[str, Any]:
    """The record's facts, ready for JSON."""
    timed = all(lead.fs is not None for lead in record.leads)
    beats = {}
    for annotator in beat_annotators(record):
        found = find_beats(record, None, annotator)
        labels, counts = np.unique(found.labels, return_counts=True)
        by_label = dict(zip(labels.tolist(), counts.tolist(), strict=True))
        beats[annotator] = {"count": len(found), "labels": by_label if found.labelled else None}
    rhythms: dict[str, float] = {}
    for episode in rhythm_episodes(record):
        rhythms[episode.rhythm] = round(rhythms.get(episode.rhythm, 0.0) + episode.end - episode.start, 3)
    length = duration(record) if timed else None
    record.check_integrity()
    return {
        "record": record.name,
        "title": record.title,
        "source": record.source,
        "format": record.format,
        "synthetic": record.synthetic,
        "duration_s": length,
        "clock_start": None if record.clock_start is None else clock_text(record.clock_start),
        "start_date": record.start_date and record.start_date.isoformat(),
        "events": len(record_events(record)),
        "leads": [asdict(lead) for lead in record.leads],
        "no_signal_reason": record.no_signal_reason,
        "annotators": list(record.annotators),
        "beats": beats,
        "rhythms_s": rhythms,
        "comments": list(record.comments),
        "inferred": dict(record.inferred),
        "warnings": list(record.warnings),
    }


def summary_text(summary: dict[str, Any]) -> str:
    """The same facts, but for the warnings, in two columns."""
    lines = [("Record", summary["title"]), ("Source", summary["source"]), ("Format", summary["format"])]
    if summary["duration_s"] is not None:
        lines.append(("Duration", f"{summary['duration_s']:.3f} s"))
    if start := " ".join(filter(None, (summary["start_date"], summary["clock_start"]))):
        lines.append(("Start", start))
    for index, lead in enumerate(summary["leads"]):
        facts = [f"{lead['length']} samples", f"{lead['fs']:g} Hz" if lead["fs"] else "no rate"]
        facts += [lead["unit"] or "no unit", *([] if lead["is_ecg"] else ["not an ECG"])]
        lines.append((f"Lead {index}", f"{lead['name']}: {', '.join(facts)}"))
    if not summary["leads"]:
        lines.append(("Signal", f"None. {summary['no_signal_reason']}".strip()))
    for annotator, beats in summary["beats"].items():
        labels = ", ".join(f"{label} {count}" for label, count in (beats["labels"] or {}).items())
        lines.append((f"Beats ({annotator})", f"{beats['count']}: {labels or 'not classified'}"))
    if not summary["beats"] and any(lead["is_ecg"] for lead in summary["leads"]):
        lines.append(("Beats", "None are annotated, so they are detected when needed."))
    if summary["rhythms_s"]:
        lines.append(
            ("Rhythms", ", ".join(f"{name} {total:.0f} s" for name, total in summary["rhythms_s"].items()))
        )
    if summary["events"]:
        lines.append(("Event marks", str(summary["events"])))
    lines += [("Comment", comment) for comment in summary["comments"]]
    lines += [("Inferred", f"{what}: {taken}") for what, taken in summary["inferred"].items()]
    width = max(len(heading) for heading, _ in lines)
    return "\n".join(f"{heading:<{width}}  {text}" for heading, text in lines)
