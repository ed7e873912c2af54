"""The plain rows of a long text file, as numbers. It stops at any line that is not plain.

`pandas.read_csv` takes over twice the memory on a day of ECG, and cannot hand an odd line to our rules.
"""

import numpy as np
from numpy.typing import NDArray

from ece_core.support.arrays import Floats
from ece_core.support.jit import kernel

SKIPPED, NUMBER, CLOCK = 0, 1, 2
_POWERS = np.array([float(10**power) for power in range(23)])  # all that a float holds exactly
_TAB, _LINE_FEED, _RETURN, _SPACE, _QUOTE, _APOSTROPHE = b"\t\n\r \"'"
_PLUS, _COMMA, _MINUS, _POINT, _ZERO, _NINE, _COLON, _A, _E, _N, _T, _Z = b"+,-.09:aenTZ"
_SMALL_LETTER = 32


@kernel
def _product(a: float, b: float) -> tuple[float, float]:
    """The product and its rounding error (Dekker 1971)."""
    a_high, b_high = 134217729.0 * a, 134217729.0 * b
    a_high, b_high = a_high - (a_high - a), b_high - (b_high - b)
    a_low, b_low, product = a - a_high, b - b_high, a * b
    return product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low


@kernel
def _long_number(head: float, tail: float, tail_digits: int, exponent: int) -> float:
    """The float nearest to a number of more digits than one holds, worked out in a pair of floats."""
    high, low = _product(head, _POWERS[tail_digits])
    low += tail
    while exponent < 0:
        power = _POWERS[min(-exponent, 22)]
        quotient = high / power
        product, error = _product(quotient, power)
        high, low = quotient, ((high - product) - error + low) / power
        exponent += min(-exponent, 22)
    high, error = _product(high, _POWERS[exponent])
    return high + (error + low * _POWERS[exponent])


@kernel
def scan(
    text: NDArray[np.uint8], at: int, delimiter: int, kinds: NDArray[np.int8], out: Floats
) -> tuple[int, int]:
    """Fill a row of `out` for each column. Return the lines read, and where the next begins.

    `text` ends in a line feed. A space as `delimiter` stands for any run of spaces and tabs.
    """
    blank = _TAB if delimiter != _TAB else _SPACE
    for row in range(out.shape[1]):
        line = at
        if at >= len(text):
            return row, line
        has_value = False
        for column in range(len(kinds)):
            while text[at] == _SPACE or text[at] == blank:
                at += 1
            quote = text[at] if text[at] == _QUOTE or text[at] == _APOSTROPHE else np.uint8(0)
            at += quote != 0
            value = np.nan
            if kinds[column] == SKIPPED:
                if column == 0 and text[at] < _ZERO:  # perhaps a comment
                    return row, line
                while text[at] != _LINE_FEED and text[at] != (quote if quote else delimiter):
                    at += 1
            elif text[at] | _SMALL_LETTER == _N and text[at + 1] | _SMALL_LETTER == _A:
                if text[at + 2] | _SMALL_LETTER != _N:
                    return row, line
                at += 3
                has_value = True
            elif text[at] != delimiter and text[at] > _SPACE:
                minutes = colons = field = 0
                ahead = at
                while kinds[column] == CLOCK:  # past a date, the hours and the minutes
                    letter = text[ahead]
                    if _ZERO <= letter <= _NINE:
                        field = min(10 * field + letter - _ZERO, 1 << 30)
                    elif letter == _COLON:
                        minutes, field, at, colons = 60 * minutes + field, 0, ahead + 1, colons + 1
                    elif (
                        not colons
                        and letter != delimiter
                        and (_MINUS <= letter < _ZERO or letter in (_SPACE, _T))
                    ):
                        field = 0
                    else:
                        break
                    ahead += 1
                if kinds[column] == CLOCK and not 1 <= colons <= 2:
                    return row, line
                is_negative = text[at] == _MINUS
                at += is_negative or text[at] == _PLUS
                head = tail = tail_digits = digits = exponent = in_decimals = 0
                while True:
                    letter = text[np.uintp(at)]  # unsigned, which spares the test for a negative index
                    if _ZERO <= letter <= _NINE:
                        if head < 10**14:
                            head = 10 * head + (letter - _ZERO)
                        else:
                            tail, tail_digits = 10 * tail + (letter - _ZERO), tail_digits + 1
                        digits += 1
                        exponent -= in_decimals
                    elif not in_decimals and (
                        letter == _POINT or (letter == _COMMA and (quote != 0 or delimiter != _COMMA))
                    ):
                        in_decimals = 1
                    else:
                        break
                    at += 1
                if letter | _SMALL_LETTER == _E:
                    sign = -1 if text[at + 1] == _MINUS else 1
                    at += 1 + (sign < 0 or text[at + 1] == _PLUS)
                    stated, digits = 0, digits if _ZERO <= text[at] <= _NINE else 0
                    while _ZERO <= text[at] <= _NINE:
                        stated, at = min(10 * stated + text[at] - _ZERO, 1000), at + 1
                    exponent += sign * stated
                if not digits or tail_digits > 10 or not -200 < exponent < 15 - tail_digits:
                    return row, line
                if tail_digits or not -22 <= exponent <= 0:
                    value = _long_number(float(head), float(tail), tail_digits, exponent)
                else:
                    value = head / _POWERS[-exponent]
                value = -value if is_negative else value
                if colons:
                    value += 60.0 * minutes
                    if text[at] == _Z or text[at] == _PLUS or text[at] == _MINUS:  # a time zone
                        at += 1
                        while _ZERO <= text[at] <= _COLON:
                            at += 1
                has_value = True
            elif delimiter == _SPACE:
                return row, line
            out[column, row] = value
            if quote:
                if text[at] != quote:
                    return row, line
                at += 1
            ended = at
            while text[at] == _SPACE or text[at] == blank or text[at] == _RETURN:
                at += 1
            if column + 1 < len(kinds):
                if (at == ended) if delimiter == _SPACE else (text[at] != delimiter):
                    return row, line
                at += delimiter != _SPACE
        if text[at] != _LINE_FEED or not has_value:
            return row, line
        at += 1
    return out.shape[1], at
