"""How a proof fails: by a step that does not follow, or by a rule that its version lacks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


class Invalid(Exception):
    """A step does not follow."""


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
