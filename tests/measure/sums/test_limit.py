import json
import math
from functools import cache

import pytest
from click.testing import CliRunner

from pepsbench import contract, models
from pepsbench.cli.main import main
from pepsbench.measure.sums.limit import rival_of, structure_factor_limit
from pepsbench.measure.sums.structure_factor import SUM_METHODS, structure_factor

SUSCEPTIBILITY = 7.24282 / 4


@cache
def summed(method, chi):
    state = contract(models.ising_peps(0.3), chi)
    return structure_factor(state, "Sz", (0, 0), method=method, tol=1e-6, check_critical=False)


@pytest.mark.parametrize("method", SUM_METHODS)
@pytest.mark.parametrize("chis", [(3,), (2, 4), (2, 3, 4)])
def test_the_bar_covers_the_ising_susceptibility(method, chis):
    sums, other = [summed(method, chi) for chi in chis], summed(rival_of(method), chis[-1])
    limit = structure_factor_limit(chis, [s.value for s in sums], other.value, sums[-1].error)
    assert limit.low < SUSCEPTIBILITY < limit.high
    assert limit.error < 0.2 * SUSCEPTIBILITY


def test_a_stalled_trend_or_crossing_schemes_do_not_shrink_the_bar():
    assert structure_factor_limit([8, 16, 32], [1.0, 1.1, 1.1], 1.2).error > 0.1
    assert structure_factor_limit([8, 16, 32], [1.0, 1.1, 1.15], 1.15).error > 0.05
    assert structure_factor_limit([8], [1.0]).error == math.inf


def test_a_comparison_gives_the_limit(tmp_path):
    arguments = [
        "ising:beta=0.3",
        "--chi=2,4",
        "--methods=ctmrg-c4v",
        f"--out={tmp_path}",
        "--json",
    ]
    result = CliRunner().invoke(main, ["compare", *arguments, "--structure-factor=spin", "--k=0,0"])
    limit = json.loads(result.stdout)["extrapolation"]["structure_factor"]
    assert limit["low"] < 7.24282 < limit["high"] and limit["error"] < 0.02
    assert "structure factor" in (tmp_path / "report.html").read_text("utf-8")
    refused = CliRunner().invoke(main, ["compare", *arguments, "--structure-factor=Sz"])
    assert refused.exit_code == 2 and "classical" in refused.stderr
