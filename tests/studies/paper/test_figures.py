"""From cases to Parquet, figures and claims: on the smoke preset, and where cases fail."""

import numpy as np
import pytest

from pepsbench.bench.execution.plan import Plan
from pepsbench.bench.execution.store import Store
from pepsbench.bench.results import Results
from pepsbench.bench.runner import run_cases
from pepsbench.bench.tables import read_table, write_table
from pepsbench.bench.workflow.pipeline import Pipeline
from pepsbench.models import CRITICAL_BETA, onsager_log_z
from pepsbench.plots.style import save, save_figure
from pepsbench.studies.catalogue import load_config
from pepsbench.studies.paper.experiments import EXPERIMENTS
from tests.compat.release import RELEASED
from tests.support import random_peps

AWKWARD_NAME = r"_my $\frac{ state$"
FIGURES = {stem: path for each in EXPERIMENTS for stem, path in each.figures.items()}


def computed(cases, folder):
    return run_cases(cases, folder / "shards", progress=False)


def all_failed(cases, folder):
    plan, store = Plan(), Store(folder / "shards")
    entries = [plan.add(case) for case in cases]
    for key in plan.tasks:
        store.write_failure(key, {"failure": "MemoryError"})
    return Results(entries, store)


def tables_of(run, folder, **overrides):
    """Every experiment's tables, as they come back from Parquet."""
    pipeline = Pipeline(load_config({"preset": "smoke", **overrides}))
    cases = {each.name: pipeline.cases(each.name) for each in pipeline.config.experiments}
    results = run([case for part in cases.values() for case in part], folder)
    entries, tables = iter(results.entries), {}
    for experiment in pipeline.config.experiments:
        own = Results([next(entries) for _ in cases[experiment.name]], results.store)
        for name, table in experiment.tabulate(own).items():
            write_table(table, folder / f"{name}.parquet")
            tables[name] = read_table(folder / f"{name}.parquet")
    return tables


def draw(stem, tables):
    return FIGURES[stem](tables)


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


@pytest.fixture(scope="module")
def smoke(tmp_path_factory):
    return tables_of(computed, tmp_path_factory.mktemp("smoke"))


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    return tables_of(all_failed, tmp_path_factory.mktemp("failed"))


def test_all_panels_of_the_papers_figures_hold_data(smoke):
    panels = [axes for stem in FIGURES if stem.startswith("fig") for axes in draw(stem, smoke).axes]
    assert len(panels) == 19
    assert all(any(len(line.get_xdata()) > 1 for line in axes.lines) for axes in panels)
    assert not any((table["status"] == "failed").any() for table in smoke.values())


def test_every_figure_has_claims_with_rule_and_evidence(smoke):
    claims = [claim for each in EXPERIMENTS for claim in each.claims(smoke)]
    assert {claim.figure for claim in claims} == set(range(11))
    assert all(claim.rule and claim.evidence and "nan" not in claim.evidence for claim in claims)


def test_tables_hold_the_right_physics(smoke):
    starts = smoke["fig02_convergence"].query("iteration == 1").groupby(["chi", "start_kind"])
    assert list(starts.size()) == [3] * 4
    assert starts["log_lambda"].agg(np.ptp).max() < 1e-12
    errors = smoke["fig04_energy"].query("chi == 3 and j2 > 0").set_index("curve")["relative_error"]
    assert 0 < abs(errors["two_row"]) < abs(errors["boundary"])
    assert (smoke["fig01_free_energy"]["excess"] > -1e-12).all()
    energies = smoke["fig04_energy"].query("chi >= 7 and j2 == 0")["energy"]
    assert list(energies) == pytest.approx([-0.660231] * 4, abs=2e-6)
    assert smoke["fig06_structure_factor"]["relative_error"].abs().max() < 0.03
    at_pi = smoke["brillouin_zone"].query("kx == 1 and ky == 1")["value"].item()
    assert at_pi == pytest.approx(smoke["fig05_window_size"]["value"].iloc[-1], rel=1e-4)
    scan = smoke["fig10_stability"]
    exact = [onsager_log_z(CRITICAL_BETA / temperature) for temperature in scan["temperature"]]
    assert list(scan["power_log_lambda"]) == pytest.approx(exact, abs=2e-3)


def test_the_tables_of_the_release_are_still_drawn_and_judged():
    tables = {path.stem: read_table(path) for path in (RELEASED / "tables").glob("*.parquet")}
    assert all(draw(stem, tables).axes for stem in FIGURES)
    claims = [claim for each in EXPERIMENTS for claim in each.claims(tables)]
    assert {claim.verdict for claim in claims if claim.figure == 2} == {"inconclusive"}
    assert sum("no data for" in claim.evidence for claim in claims) == 2


def test_a_reference_from_a_scheme_that_is_not_drawn_has_an_error_too(tmp_path):
    section = {"states": "frustrated", "schemes": "channel"}
    overrides = {"only": "structure_factor", "experiments": {"structure_factor": section}}
    tables = tables_of(computed, tmp_path, **overrides)
    assert tables["fig06_structure_factor"]["reference_error"].between(0, 1e-2).all()
    assert len(legend_of(draw("fig06_structure_factor", tables).axes[0])) == 2


@pytest.mark.parametrize("stem", FIGURES)
def test_figures_say_so_when_cases_failed(stem, failed, tmp_path):
    figure = draw(stem, failed)
    save(figure, [tmp_path / "figure.pdf"])
    assert "failed" in figure.axes[0].get_title("left")


def test_failed_cases_decide_no_claim(failed):
    assert {c.verdict for each in EXPERIMENTS for c in each.claims(failed)} == {"inconclusive"}


def test_unconverged_and_seeded_points_are_marked(smoke):
    table = smoke["fig01_free_energy"].assign(excess=1e-3)
    (axes,) = draw("fig01_free_energy", {"fig01_free_energy": table}).axes
    assert legend_of(axes)[2:] == ["started from CTMRG"]
    table.loc[1, "status"] = "max_iterations"
    (axes,) = draw("fig01_free_energy", {"fig01_free_energy": table}).axes
    (hollow,) = (line for line in axes.lines if line.get_markerfacecolor() == "white")
    assert list(hollow.get_xdata()) == [table.loc[1, "chi"]]
    assert "not converged" in legend_of(axes)


def test_names_stay_text_and_the_same_data_gives_the_same_bytes(smoke, tmp_path, monkeypatch):
    table = smoke["fig01_free_energy"].replace({"state": {"frustrated": AWKWARD_NAME}})
    for name, date in (("first", "0"), ("second", "1000000")):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", date)
        figure = draw("fig01_free_energy", {"fig01_free_energy": table})
        save_figure(figure, tmp_path / name)
    assert legend_of(figure.axes[0])[1].startswith(AWKWARD_NAME)
    for suffix in ("pdf", "png"):
        first, second = (tmp_path / f"{name}.{suffix}" for name in ("first", "second"))
        assert first.read_bytes() == second.read_bytes()


def test_a_state_without_symmetry_or_j2(tmp_path):
    np.save(tmp_path / "own.npy", random_peps(0))
    own = {"source": str(tmp_path / "own.npy"), "legs": "suldr"}
    small = {"states": "frustrated", "chi": [2, 3], "reference": {"chi": 6}}
    chosen = ["free_energy", "energy_error", "energy", "time_to_accuracy"]
    settings = {"free_energy": small, "energy": small, "time_to_accuracy": {"chi": 3}}
    overrides = {"states": {"frustrated": own}, "only": chosen, "experiments": settings}
    tables = tables_of(computed, tmp_path, **overrides)
    assert set(tables["time_to_accuracy"]["method"]) == {"vumps", "power", "ctmrg"}
    for experiment in (each for each in EXPERIMENTS if each.name in chosen):
        (stem,) = experiment.figures
        save(draw(stem, tables), [tmp_path / "figure.pdf"])
        if experiment.name != "free_energy":
            assert {claim.verdict for claim in experiment.claims(tables)} == {"inconclusive"}
    assert "needs a state with j2" in draw("fig04_energy", tables).axes[0].texts[0].get_text()
