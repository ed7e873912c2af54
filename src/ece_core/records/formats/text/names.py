"""What headings and the lines above them say."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ece_core.records.leads import RAW_UNIT, millivolts_in

_SECONDS_IN = (
    (re.compile(r"s|secs?|sek|sekunden|seconde?s?|segundos|с"), 1.0),
    (re.compile(r"ms|msecs?|msek|millis(econde?s?|ekunden)?|мс"), 1e-3),
    (re.compile(r"[uµμ]s(ec)?|microseconds?"), 1e-6),
    (re.compile(r"ns|nanoseconds?"), 1e-9),
    (re.compile(r"min(ute[sn]?)?"), 60.0),
    (re.compile(r"h|hours?"), 3600.0),
)
TIME = re.compile(r"^t$|time|zeit|temps|tiempo|tempo|tijd|czas|время|elapsed|onset|peak", re.IGNORECASE)
INTERVAL = re.compile(
    r"(?<![a-z])(r[-_ ]?r|n-?n|rri|nni|ibi|ppi)s?(?![a-z])|^rr|inter.?beat|^(beat.|pp.)?interval",
    re.IGNORECASE,
)
SAMPLE = re.compile(r"^sample|[ _]samples?$|^index$", re.IGNORECASE)
HEART_RATE = re.compile(r"^(hr|hf|fc|bpm|pulse?|heart.?rate|herzfrequenz)$", re.IGNORECASE)
IDENTITY = re.compile(
    r"^(record(ing)?|subject|patient|participant|file|ecg(?=.id))([ _]?(id|name|no))?$", re.IGNORECASE
)

# The key of a line such as "Subject,1017" or "Patient: Jane Doe" above a table.
ABOUT = re.compile(
    r"\W*(subject|patient|participant|proband|person|user|(first |last |sur|vor|nach)?name|id|age|"
    r"alter|sex|gender|(date of )?birth|dob|geb\w*|weight|height|session|trial|visit|mean|average|"
    r"median|min|max|sd(nn)?|rmssd|total|count|beats|samples|duration|length|version|serial|device)(?![a-z])",
    re.IGNORECASE,
)

_HERTZ = r"k?hz|hertz|гц|герц|ヘルツ|赫兹|赫茲|헤르츠"
_AMOUNT = r"(?P<number>\d\s0\d\d|\d+(?:[.,]\d+)?)[\s,;\"']*"
_NAMED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|abtast\w+|messrate|échantillonnage|muestreo|\bfs\b|\bsrate\b|"
    rf"^\W*(?:rate|frequency)(?=\W*(?:{_HERTZ})))"
    rf"[^\d\n]{{0,20}}{_AMOUNT}(?:{_HERTZ})?",
    re.IGNORECASE,
)
# Not the end of a range, as in 0.05-150 Hz.
_FREQUENCY = re.compile(
    rf"(?<![\d.–-])(?<![–-] ){_AMOUNT}(?:{_HERTZ}|sps\b|samples ?(?:/|per) ?s)",
    re.IGNORECASE,
)
_NOT_A_RATE = re.compile(r"filt|notch|mains|band|pass|cut|netz|line|\b([lh][pf]f?|ac)\b", re.IGNORECASE)
_HIGHEST_MAINS = 60  # Hz
_PERIOD = re.compile(r"sampl\w* (?:interval|period)\W+(\d+(?:[.,]\d+)?(?:e-\d+)?)\W*([a-zµ]+)", re.IGNORECASE)
_KEY_AND_VALUE = re.compile(r"[#%\s\"']*([^\W\d][\w ]*?)[\"' ]*[,;:=\t]+[\s\"']*([^,;\t\"']+)[\s,;\"']*")
UNIT_KEY = re.compile(r"unit|einheit|unidad|eenheid|enhet", re.IGNORECASE)
_LEAD_KEY = re.compile(r"lead|ableitung|d[ée]riva\w+|afleiding", re.IGNORECASE)


def seconds_in(unit: str) -> float | None:
    """How many seconds one `unit` is, or None if it is not a unit of time."""
    text = unit.strip(" .").lower()
    return next((seconds for pattern, seconds in _SECONDS_IN if pattern.fullmatch(text)), None)


def is_unit(text: str) -> bool:
    return bool(seconds_in(text) or millivolts_in(text)) or text.lower() in (
        RAW_UNIT,
        "bpm",
        "mmhg",
        "samples",
    )


def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit in "RR (ms)", "rr_ms", "ECG / mV" or "ms"."""
    text = " ".join(heading.split())[:200]
    if bracketed := re.fullmatch(r"(.*?)[ _]?[(\[](?:in )?([^()\[\]]*)[)\]]", text):
        unit = bracketed[2].strip()
        if is_unit(unit) or not (
            millivolts_in(bracketed[1]) or re.search(r"e[ck]g|lead", text, re.IGNORECASE)
        ):
            return bracketed[1], unit
    is_quantity = re.search(r"(^|[:=,;] ?)[-+±]?\d", text)  # as in "Gain: 200 adu/mV" or "10.0 V"
    suffixed = re.fullmatch(r"(.+?)(?: in |[ _/,]+)(\w+)", text)
    if suffixed and is_unit(suffixed[2]) and not is_quantity:
        is_lead_v = suffixed[2] == "V" and re.search(r"(lead|e[ck]g) V$", text, re.IGNORECASE)
        if not is_lead_v:
            return suffixed[1], suffixed[2]
    return ("", text) if is_unit(text) and text.upper() != "V" else (text, "")


def stated_pair(line: str) -> tuple[str, str] | None:
    """The key and the value of a line such as "Unit,µV"."""
    match = _KEY_AND_VALUE.fullmatch(line[:300])
    return (match[1], match[2].strip()) if match else None


@dataclass
class Metadata:
    """What the lines above a table state."""

    fs: float | None = None
    fs_source: str = ""  # the line, where it gives a frequency without calling it the sampling rate
    unit: str = ""
    lead: str = ""
    is_signal: bool = False


def _hertz(match: re.Match[str]) -> float:
    number = match["number"]
    is_grouped = re.fullmatch(r"(\d\d?,|\d[.\s])(000|024|048)", number)
    if "khz" in match[0].lower():
        return 1000 * float(re.sub(r"\D", ".", number))
    return float(re.sub(r"\D", "" if is_grouped else ".", number))


def _named_rate(line: str) -> float | None:
    if (period := _PERIOD.search(line)) and (scale := seconds_in(period[2])):
        return rate_of_period(period[1], scale)
    return _hertz(match) or None if (match := _NAMED_RATE.search(line)) else None


def _frequencies(line: str) -> list[float]:
    """Those that may be the sampling rate, called so in a language that is not known here."""
    found = () if _NOT_A_RATE.search(line) else map(_hertz, _FREQUENCY.finditer(line))
    return [frequency for frequency in found if frequency > _HIGHEST_MAINS]


def rate_of_period(period: str, scale: float) -> float | None:
    """The rate whose period was rounded to this text: 360 for 0.00277778."""
    text = period.replace(",", ".").lower()
    seconds = float(text) * scale
    if not 1e-9 < seconds < 1e9:
        return None
    digits = len(text.partition("e")[0].replace(".", "").strip("0"))
    whole = round(1 / seconds)
    is_rounded = digits > 2 and whole > 0 and float(f"{1 / whole / scale:.{digits}g}") == float(text)
    return float(whole) if is_rounded else round(1 / seconds, 6)


def _clause_with_frequency(line: str) -> str:
    """Not the whole line, which may also name the patient."""
    clauses = [clause.strip(" #\"'") for clause in re.split(r"[;\t]|,(?!\d{3}\b)| - ", line)]
    words = next((clause for clause in clauses if _FREQUENCY.search(clause)), "a line above the table").split(
        ":"
    )
    return ":".join(words[-2:])[-60:] if len(words) > 1 else " ".join(words[0].split(" ")[-2:])


def read_metadata(preamble: Sequence[str]) -> Metadata:
    metadata = Metadata()
    frequencies: dict[float, str] = {}
    for line in preamble:
        metadata.fs = metadata.fs or _named_rate(line[:300])
        frequencies.update(dict.fromkeys(_frequencies(line[:300]), _clause_with_frequency(line[:300])))
        if pair := stated_pair(line):
            key, value = pair
            if is_unit(value) and (UNIT_KEY.search(key) or (value.upper() != "V" and millivolts_in(value))):
                metadata.unit = metadata.unit or value
            elif _LEAD_KEY.fullmatch(key):
                metadata.lead = value
    if metadata.fs is None and len(frequencies) == 1:
        metadata.fs, metadata.fs_source = frequencies.popitem()
    return metadata


def states_metadata(line: str) -> bool:
    return read_metadata([line]) != Metadata()
