"""Small pieces of text that tables, plots and descriptions share."""

from __future__ import annotations


def counted(number: int, noun: str, plural: str = "") -> str:
    """Such as `1 run` and `1,200 runs`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def one_line(text: str) -> str:
    """Without the line breaks and control characters that would spoil a table or a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)
