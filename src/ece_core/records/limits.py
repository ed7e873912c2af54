"""Sizes beyond which a file is refused. All lie well above real use: a week of 12 leads fits."""

from ece_core.support.errors import EceError

MAX_LEADS = 1024
MAX_RATE = 1_000_000  # Hz
MIN_RATE = 0.0001
MAX_SAMPLES = 10_000_000_000  # in one lead: 115 days at 1 kHz
MAX_SAMPLES_AT_ONCE = 700_000_000  # a week at 1 kHz
MAX_SEGMENTS = 200_000
MAX_HEADER_BYTES = 16 << 20
MAX_ANNOTATION_BYTES = 256 << 20
MAX_EDF_RECORD_BYTES = 256 << 20
MAX_GAP_SAMPLES = 50_000_000
_ANY_GAP_SAMPLES = 20_000_000
MAX_TEXT_BYTES = 1 << 30
MAX_WORKBOOK_BYTES = 512 << 20  # unpacked
MAX_WHOLE_BYTES = 2 << 30  # of a binary file that is read whole
MAX_XML_BYTES = 256 << 20
MAX_EXPANSION = 100  # times a packed file's size; recordings pack to between a half and a twentieth
_ALWAYS_ALLOWED_BYTES = 4 << 20


def check_limit(count: float, most: int, what: str, file: str) -> None:
    if count > most:
        raise EceError(f"{file} claims {count:,.0f} {what}, and the limit is {most:,}.")


def check_gaps(missing: int, present: int, file: str) -> None:
    """For gaps that are filled in memory, so that a small file cannot ask for much."""
    most = max(min(10 * present, MAX_GAP_SAMPLES), present, _ANY_GAP_SAMPLES)
    check_limit(missing, most, "samples in gaps", file)


def check_pauses(missing: int, present: int, file: str) -> None:
    """For the pauses in a lead that is read by window."""
    check_limit(missing, MAX_SAMPLES_AT_ONCE + MAX_EXPANSION * present, "samples in pauses", file)


def most_unpacked(packed: int) -> int:
    return _ALWAYS_ALLOWED_BYTES + MAX_EXPANSION * packed


def check_expansion(unpacked: float, packed: int, file: str) -> None:
    if unpacked > most_unpacked(packed):
        raise EceError(
            f"{file} expands from {packed:,} bytes to {unpacked:,.0f} or more, and the limit is "
            f"{MAX_EXPANSION} times its size. If it is a recording, unpack it or save it as plain CSV."
        )


def check_rate(fs: float, what: str) -> None:
    if not MIN_RATE <= fs <= MAX_RATE:
        raise EceError(f"{what} must lie between {MIN_RATE:g} and {MAX_RATE:,} Hz, not {fs:g}.")
