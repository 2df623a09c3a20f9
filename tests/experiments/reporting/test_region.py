import numpy as np
import pytest

import certhier
from certhier.experiments.reporting.plots import region

NO_POINTS = np.empty((0, 2))


@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        (["(x - 30)^2 + y^2 <= 4"], [[28, 32], [-2, 2]]),
        (["x^2 + 4*y^2 == 1"], [[-1, 1], [-0.5, 0.5]]),
        (["sqrt(x) + sqrt(y) <= 2", "max(x, y) >= 0.1"], [[0, 4], [0, 4]]),
        (["[[2 + x, y], [y, 2 - x]] >= 0"], [[-2, 2], [-2, 2]]),
        (["0 <= x <= 1000", "0 <= y <= 0.001"], [[0, 1000], [0, 0.001]]),
    ],
)
def test_the_window_frames_the_feasible_set(constraints, expected):
    window = region._window(certhier.Problem("x + y", constraints), NO_POINTS)
    assert (window[:, 0] < np.array(expected)[:, 0]).all()
    assert (window[:, 1] > np.array(expected)[:, 1]).all()
    assert (np.ptp(window, axis=1) < 1.5 * np.ptp(expected, axis=1)).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "problem",
    [
        certhier.Problem("x^2*y^2"),
        certhier.Problem("x", ["x^2 + y^2 <= 1", "x + y >= 2"]),
        certhier.Problem("1", ["x == 0", "y == 0"], name="$\\oops$"),
        certhier.Problem("x*y", ["0 <= y <= 4"], "max", binary="x", integer="y"),
    ],
    ids=["unconstrained", "empty", "one point", "discrete"],
)
def test_awkward_sets_are_drawn(problem):
    result = certhier.Result(status="bound", bound=0.0, minimizers=[{"x": 0.0, "y": 0.0}])
    assert b"best point found" in region.picture(problem, result, ".svg")
