import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepsbench.linalg.lbfgs import Trial, line_search


def parabola(minimum, offset=0.0, noise=0.0, fails_beyond=float("inf")):
    """(t − minimum)², whose first slope is −2·minimum."""

    def evaluate(t):
        rise = (t - minimum) ** 2 - minimum**2 + offset
        return None if t > fails_beyond else Trial(t, t, rise, 2 * (t - minimum), noise)

    return evaluate


@given(st.floats(1e-3, 1e3))
def test_the_step_meets_wolfes_conditions(minimum):
    found = line_search(parabola(minimum), -2 * minimum, 1e4, 10)
    assert found.rise < 0
    assert found.slope >= -0.9 * 2 * minimum


def test_slopes_decide_where_noise_hides_the_fall():
    assert line_search(parabola(0.1, offset=1, noise=5), -0.2, 1, 10).length == pytest.approx(0.1)
    assert line_search(parabola(0.1, offset=1), -0.2, 1, 10) is None


def test_it_retreats_from_a_failure_and_refuses_to_climb():
    assert 0 < line_search(parabola(1, fails_beyond=0.2), -2, 1, 10).length <= 0.2
    assert line_search(parabola(-1), 2, 1, 10) is None
