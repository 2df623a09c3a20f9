"""A cursor over the lines of a positional format."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from certhier.errors import InputError
from certhier.model.syntax.literals import shown
from certhier.model.syntax.typography import plain


class Lines:
    """The words of each line, once all that matches `ignored` is taken for a space."""

    def __init__(self, text: str, ignored: re.Pattern[str]) -> None:
        self._lines = enumerate(ignored.sub(" ", plain(text)).split("\n"), start=1)
        self._number: int | None = None

    def __iter__(self) -> Iterator[list[str]]:
        for number, line in self._lines:
            if words := line.split():
                self._number = number
                yield words

    def take(self, wanted: str, least: int = 1) -> list[str]:
        """The next line that is not blank, which must have at least so many words."""
        for words in self:
            if len(words) < least:
                raise InputError(f"expected {wanted}, but found {shown(' '.join(words))}")
            return words
        raise InputError(f"the file ends before {wanted}")

    def only(self, wanted: str) -> str:
        """The next line, which must be one word."""
        word, *more = self.take(wanted)
        if more:
            raise InputError(f"expected {wanted} alone, but found {shown(' '.join([word, *more]))}")
        return word

    @contextmanager
    def locating(self, source: str) -> Iterator[None]:
        """Give errors the source, and the line taken last."""
        try:
            yield
        except InputError as error:
            raise InputError(error.cause, source, self._number) from None


def whole(word: str, what: str, least: int, most: int) -> int:
    """A count or an index."""
    digits = word[1:] if word[:1] in "+-" else word
    if digits.isascii() and digits.isdigit() and len(word) < 20 and least <= int(word) <= most:
        return int(word)
    raise InputError(f"{what} must be a whole number from {least:,} to {most:,}, not {shown(word)}")
