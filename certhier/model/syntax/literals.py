"""Exact numbers from their decimal text, and pieces of input in messages."""

from __future__ import annotations

import functools
import re
from fractions import Fraction

from certhier.errors import InputError
from certhier.model.syntax import limits

# Whole numbers stay `int` while a file is read, which is several times faster.
Number = int | Fraction

NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"

_PARTS = re.compile(r"([-+]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eEdD]([-+]?[0-9]+))?")
_TOO_LONG = 10**limits.DIGITS


def shown(text: object) -> str:
    """A piece of input, quoted and cut to fit in a message."""
    text = str(text)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def check_decoded(text: str, line: int | None = None) -> None:
    """Bytes that were not UTF-8 have become U+FFFD, which only a comment may hold."""
    if "\ufffd" in text:
        raise InputError(f"{shown(text)} is not valid UTF-8: save the file as UTF-8", line=line)


def too_many_digits(what: str = "a number") -> InputError:
    return InputError(f"{what} has more than the limit of {limits.DIGITS:,} digits")


def decimal_comma(text: str) -> InputError:
    return InputError(
        f"{shown(text)} is ambiguous: write a decimal point in place of a decimal comma, "
        "no thousands separator, and a space after a comma that separates"
    )


def checked(value: Number) -> Number:
    """The value, unless it is too long."""
    if abs(value.numerator) >= _TOO_LONG or value.denominator >= _TOO_LONG:
        raise too_many_digits()
    return value


def halved(value: Number) -> Fraction:
    """Quadratic forms are mostly stated as x'Qx/2, and dividing a `Fraction` is slow."""
    return Fraction(value.numerator, 2 * value.denominator)


@functools.lru_cache(maxsize=4096)
def number(text: str) -> Number:
    """The value of text such as `-3`, `.5` or `5e-1`."""
    parts = _PARTS.fullmatch(text)
    if not parts:
        if re.search("[0-9],[0-9]", text):
            raise decimal_comma(text)
        raise InputError(f"expected a number, not {shown(text)}")
    sign, whole, decimals, exponent = parts.groups("")
    if len(whole) + len(decimals) > limits.DIGITS or len(exponent) > 8:
        raise too_many_digits(shown(text))
    digits, shift = int(sign + whole + decimals), int(exponent or 0) - len(decimals)
    if abs(shift) >= limits.DIGITS:
        raise too_many_digits(shown(text))
    return checked(digits * 10**shift) if shift >= 0 else Fraction(digits, 10**-shift)
