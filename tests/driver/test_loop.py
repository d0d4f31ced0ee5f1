import math
from dataclasses import dataclass

import numpy as np
import pytest

from pepsbench import Algorithm, InputError, Status, Step, contract, models
from pepsbench.kernels.channel import apply_channel

ISING = models.ising(0.3)


@dataclass(frozen=True)
class Scripted(Algorithm):
    name = "scripted"
    script: tuple

    def steps(self, problem):
        environment = contract(problem.network, problem.chi).environment
        for entry in self.script:
            if isinstance(entry, Exception):
                raise entry
            yield Step(abs(entry), lambda: environment, provisional=entry < 0)


@pytest.mark.parametrize(
    ("script", "status", "iterations"),
    [
        ((1, 1e-9, 1), Status.CONVERGED, 2),
        ((-1e-9, -1e-9, 1e-9), Status.CONVERGED, 3),
        ((1, 1, 1, 1, 1e-9), Status.MAX_ITERATIONS, 4),
        ((1, 1e-3), Status.STALLED, 2),
        ((1, math.nan, 1e-9), Status.BREAKDOWN, 1),
        ((1, np.linalg.LinAlgError("no")), Status.BREAKDOWN, 1),
    ],
)
def test_status(script, status, iterations):
    result = contract(ISING, 8, Scripted(script), max_iterations=4)
    assert (result.status, result.iterations) == (status, iterations)
    assert result.log_lambda == pytest.approx(models.onsager_log_z(0.3))


def test_running_out_of_time_is_a_result():
    result = contract(ISING, 8, max_seconds=0)
    assert (result.status, result.iterations) == (Status.MAX_SECONDS, 1)


def test_a_breakdown_in_the_first_step_leaves_a_result_with_the_reason():
    result = contract(ISING, 8, Scripted((FloatingPointError("overflow"),)))
    assert result.status is Status.BREAKDOWN
    with pytest.raises(ArithmeticError, match="overflow"):
        _ = result.environment


def test_observers_run_off_the_clock():
    def observe(step):
        left, top, bottom, _ = step.environment().ring()
        apply_channel(left, top, ISING.site(), bottom)
        return {"twice": 2 * step.error}

    watched, alone = contract(ISING, 8, observe=observe), contract(ISING, 8)
    assert watched.kernel_applications == alone.kernel_applications > 0
    assert [point.observed["twice"] for point in watched.trace] == [
        2 * point.error for point in alone.trace
    ]


def test_the_thread_count_is_recorded():
    assert [contract(ISING, 4, threads=count).threads for count in (1, 2)] == [1, 2]


@pytest.mark.parametrize(
    "arguments",
    [
        {"chi": 0},
        {"chi": 2.5},
        {"chi": 10**9},
        {"tol": math.nan},
        {"tol": -1},
        {"seed": -1},
        {"threads": 0},
        {"max_iterations": 0},
        {"max_seconds": -1},
        {"method": "vumsp"},
    ],
)
def test_bad_arguments_are_named(arguments):
    (name,) = arguments
    with pytest.raises(InputError, match=f"{name}|χ"):
        contract(ISING, **{"chi": 4, **arguments})
