"""The errors that users meet. Each message is a sentence that names the cause."""

import difflib
from collections.abc import Iterable


class EceError(ValueError):
    """A request or a file is refused. The message names the cause."""


class Undefined(EceError):
    """A value does not exist for this window. A table shows `?` with this reason."""


def unknown_choice(what: str, given: object, choices: Iterable[str]) -> EceError:
    """Build the refusal of a name that is not among `choices`."""
    names = list(choices)
    close = difflib.get_close_matches(str(given), names, n=1, cutoff=0.75)
    hint = f" (did you mean {close[0]}?)" if close else ""
    return EceError(f"There is no {what} '{given}'{hint}; choose from {', '.join(names)}.")


def describe_error(error: BaseException) -> str:
    """Say in one line what went wrong, whatever was raised."""
    if isinstance(error, EceError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this request; try a shorter window."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return f"Unexpected {type(error).__name__}: {error}"
