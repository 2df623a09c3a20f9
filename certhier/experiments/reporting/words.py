"""Small pieces of text that tables, plots and descriptions share."""

from __future__ import annotations

from typing import Any

from certhier.algebra.polynomial import Polynomial, natural_key
from certhier.algebra.style import format_monomial
from certhier.core.identity import Element


def counted(number: int, noun: str, plural: str = "") -> str:
    """Such as `1 run` and `1,200 runs`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def one_line(text: str) -> str:
    """Without the line breaks and control characters that would spoil a table or a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def format_element(element: Element) -> str:
    return str(element) if isinstance(element, Polynomial) else format_monomial(element)


def reading_order(element: Element) -> tuple[int, list[Any]]:
    """A polynomial stands where its last monomial would."""
    if isinstance(element, Polynomial):
        return max(map(reading_order, element.terms), default=(0, []))
    return len(element), sorted(map(natural_key, element))
