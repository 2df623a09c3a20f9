"""A cursor over the tokens of a text, which can tell the line of an error."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager

from certhier.errors import InputError
from certhier.model.syntax.literals import check_decoded, decimal_comma, line_at, shown

END = ""


class Tokens:
    """The matches of `pattern` in `text`, as plain strings.

    Positions are not stored, since that would double the cost of reading. An error finds its line
    by matching again.
    """

    def __init__(self, text: str, pattern: re.Pattern[str]) -> None:
        self._text, self._pattern = text + "\n", pattern
        self.items: list[str] = pattern.findall(self._text)
        self._count = len(self.items)
        self.items += [END] * 8  # so that looking ahead is always safe
        self.at = 0

    def __len__(self) -> int:
        return self._count

    def peek(self, ahead: int = 0) -> str:
        return self.items[self.at + ahead]

    def take(self) -> str:
        token = self.items[self.at]
        self.at += token != END
        return token

    def accept(self, *choices: str) -> bool:
        """Take the next token if, in lower case, it is one of `choices`."""
        found = self.items[self.at].lower() in choices
        self.at += found
        return found

    def skip(self, *choices: str) -> None:
        while self.items[self.at] in choices:
            self.at += 1

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.unexpected(repr(token))

    def unexpected(self, wanted: str) -> InputError:
        """Take the next token, and return the error that it is not what was wanted."""
        token = self.take()
        before, after = self.items[self.at - 2], self.peek()
        if token == "," and before[:1].isdigit() and after[:1].isdigit():
            return decimal_comma(f"{before},{after}")
        check_decoded(token)
        found = {END: "the end of the text", "\n": "the end of the line"}.get(token, shown(token))
        return InputError(f"expected {wanted}, but found {found}")

    def error_at(self, index: int, cause: str) -> InputError:
        """An error that belongs to an earlier token."""
        self.at = index + 1
        return InputError(cause)

    @contextmanager
    def locating(self, source: str) -> Iterator[None]:
        """Give errors the source, and the line of the token taken last."""
        try:
            yield
        except InputError as error:
            raise InputError(error.cause, source, error.line or self._line()) from None
        except RecursionError:
            raise InputError("the brackets are nested too deeply", source, self._line()) from None

    def _line(self) -> int | None:
        matches = self._pattern.finditer(self._text)
        match = next(itertools.islice(matches, max(self.at - 1, 0), None), None)
        return line_at(self._text, match.end() - 1) if match else None
