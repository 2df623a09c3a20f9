"""The one budget of a run, counted in work.

Each step charges an estimate of its work: iterations times the cost of one, terms expanded, nodes.
The unit is the *standard second*, about what one core of a server does in a second. Every choice
of what to do next is made from these counts, so the same call takes the same route on a busy
machine. The clock only ends a run, and this is the only module of the search that reads it.
"""

from __future__ import annotations

import math
import time

# On a quick machine the counts pass the time limit before the clock does. The run then goes on,
# and plans as if this share of its limit were still to come.
_ALWAYS_AHEAD = 0.25


class Budget:
    """The work of a run that may take these `seconds`, or of a `part` of one."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.spent, self._fell_short = 0.0, False
        self._allowance = seconds
        self._deadline = time.monotonic() + seconds
        self._whole: Budget | None = None

    def part(self, work: float = math.inf) -> Budget:
        """An allowance for one task. What it spends is charged to this budget too."""
        part = Budget()
        part._allowance, part._deadline, part._whole = work, self._deadline, self
        return part

    def end_sooner(self, seconds: float) -> None:
        """Take time off the clock. The work to plan for stays, and so does the route."""
        self._deadline -= seconds

    def charge(self, work: float) -> None:
        self.spent += work
        if self._whole:
            self._whole.charge(work)

    def note_shortage(self) -> None:
        """Something ended early, or did not start, though the clock had not quite run out."""
        self._fell_short = True

    @property
    def fell_short(self) -> bool:
        """Whether more time could have given more."""
        return self._fell_short or self.is_late

    @property
    def left(self) -> float:
        """The work to plan for. It does not depend on the clock."""
        left = self._allowance - self.spent
        if self._whole:
            return max(0.0, min(left, self._whole.left))
        return max(left, _ALWAYS_AHEAD * self._allowance)

    @property
    def is_late(self) -> bool:
        """Whether the clock has ended the run."""
        return time.monotonic() > self._deadline

    @property
    def is_spent(self) -> bool:
        """Whether to stop: a part has had its work, or the run is late."""
        return self.left <= 0 or self.is_late

    def time_limit(self) -> float | None:
        """The seconds on the clock, as a solver takes them."""
        if self._deadline == math.inf:
            return None
        return max(1e-3, self._deadline - time.monotonic())
