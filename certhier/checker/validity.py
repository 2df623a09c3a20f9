"""The ways in which a proof can fail."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


class Invalid(Exception):
    """A step does not follow."""


class Malformed(Exception):
    """The proof breaks the format, so it is neither valid nor invalid."""


class NotNormal(Malformed):
    """The problem's text is not in normal form. It may still be a `.pop` text."""


class TooLarge(Malformed):
    """To go on would pass the limit on degree or on work."""


def require(condition: Any, complaint: str) -> None:
    if not condition:
        raise Invalid(complaint)


@dataclass
class Version:
    """The version that a proof has `stated`, and the lowest that it has `needed` so far."""

    stated: int
    needed: int = 1

    def need(self, version: int, feature: str) -> None:
        if self.stated < version:
            raise ValueError(f"{feature} needs version {version} of the format")
        self.needed = max(self.needed, version)
