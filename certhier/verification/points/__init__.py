"""Claims about points: that one is feasible, is a counterexample, or lies on a runaway curve."""

from typing import Literal

# How a point was shown to be feasible: see `feasibility`.
PointCheck = Literal["exact", "interval", "residual"]
