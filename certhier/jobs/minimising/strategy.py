"""What the strategies for improving a bound have in common. None knows a hierarchy by name."""

from __future__ import annotations

from abc import ABC, abstractmethod

from certhier.jobs.minimising.root import Root


class Strategy(ABC):
    """`share` is its claim on the time. `exhausted` lists what it has tried to no avail."""

    share = 1.0

    def __init__(self, root: Root) -> None:
        self.root, self.spent = root, 0.0
        self.exhausted: list[object] = []

    @abstractmethod
    def price(self) -> float:
        """The seconds that a turn is expected to take; infinite if there is nothing to do."""

    @abstractmethod
    def take_turn(self) -> None: ...
