"""Files that release 0.1.0 wrote open whole."""

import json
import shutil
import zipfile
from operator import attrgetter

import numpy as np
import pandas as pd
import pytest

import pepsbench
from pepsbench import measure
from pepsbench.bench.execution.job import Checkpoint, Job
from pepsbench.bench.execution.resume import contract_resumably
from pepsbench.bench.execution.shard import ENVIRONMENT, read_attachment, result_from_json
from pepsbench.bench.execution.store import Store
from pepsbench.bench.tables import read_table
from pepsbench.io.environment_file import environment_from_bytes
from pepsbench.io.native import read_metadata
from pepsbench.io.optimizer_checkpoint import CheckpointFile
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.optimize.optimizer import optimize
from tests.compat.release import RELEASED, recorded

ENVIRONMENTS, TABLES = recorded("environments"), recorded("tables")
STORE = Store(RELEASED / "shards")


def test_a_state_keeps_its_tensor_frame_and_metadata():
    state = pepsbench.load_state(RELEASED / "state.npz")
    assert np.array_equal(state.tensor(0, 0), np.load(RELEASED / "state.npz")["A"])
    assert read_metadata(RELEASED / "state.npz") == {"note": "J2=0.5, D=2"}
    energy = measure.j1j2_energy(pepsbench.contract(state, 16), j2=0.5)
    assert energy == pytest.approx(-0.47039243261, abs=1e-9)


def test_a_cell_keeps_its_number_of_sites():
    result = pepsbench.contract(pepsbench.load_state(RELEASED / "cell.npz"), 12)
    assert result.log_lambda == pytest.approx(0.790559070951263, abs=1e-9)


@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_an_environment_gives_the_same_numbers(name):
    environment = environment_from_bytes((RELEASED / "environments" / f"{name}.npz").read_bytes())
    released = ENVIRONMENTS[name]
    assert environment.log_lambda() == pytest.approx(released["log_lambda"], abs=1e-12)
    assert measure.magnetization(environment) == pytest.approx(released["magnetization"], abs=1e-12)


@pytest.mark.parametrize("name", ["symmetric", "corners", "boundary", "boundary_cell"])
def test_an_environment_is_a_warm_start(name):
    start = environment_from_bytes((RELEASED / "environments" / f"{name}.npz").read_bytes())
    released = ENVIRONMENTS[name]
    result = pepsbench.contract(start.network, released["chi"], released["method"], start=start)
    assert result.converged
    assert result.log_lambda == pytest.approx(released["log_lambda"], abs=1e-10)


def test_an_optimisation_resumes(tmp_path):
    path = shutil.copy(RELEASED / "optimizer.checkpoint", tmp_path)
    result = optimize(Hamiltonian.j1j2(0.5), 2, 8, starts=1, checkpoint=CheckpointFile(path))
    # The times show that these steps were read, and not computed again.
    assert np.array_equal(result.history[:4], np.load(RELEASED / "optimizer.checkpoint")["history"])
    assert result.converged
    assert result.energy == pytest.approx(-0.4703924326, abs=1e-9)


def test_a_contraction_resumes():
    checkpoint = Checkpoint(STORE.checkpoint("contraction"))
    assert checkpoint.saved is not None
    state = pepsbench.load_state(RELEASED / "state.npz")
    result = contract_resumably(Job(state, 7, "ctmrg-c4v", checkpoint=checkpoint))
    assert result.converged and len(result.trace) == result.iterations > 3
    assert result.log_lambda == pytest.approx(-0.5879255217314989, abs=1e-10)


@pytest.mark.parametrize("path", sorted(STORE.folder.glob("*/*.zip")), ids=attrgetter("stem"))
def test_a_shard_keeps_all_that_it_held(path):
    with zipfile.ZipFile(path) as archive:
        stored = json.loads(archive.read("shard.json"))
    assert STORE.has(path.stem, verify_attachments=True)
    shard = STORE.read(path.stem)
    np.testing.assert_equal((shard.values, shard.records), (stored["values"], stored["records"]))
    content = read_attachment(path, ENVIRONMENT)
    environment = content and environment_from_bytes(content)
    if stored["result"]:
        result = result_from_json(shard.result, environment)
        assert result.log_lambda == stored["result"]["log_lambda"]
        assert len(result.trace) == len(stored["result"]["trace"])
        assert environment.log_lambda() == pytest.approx(result.log_lambda, abs=1e-12)


def test_a_failure_keeps_its_reason():
    assert STORE.read("failure").values == {"failure": "the worker died", "status": "failed"}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_keeps_its_rows_and_columns(name):
    table = read_table(RELEASED / "tables" / f"{name}.parquet")
    assert len(table) == TABLES[name]["rows"]
    for column, released in TABLES[name]["columns"].items():
        values = table[column]
        is_numeric = pd.api.types.is_numeric_dtype(values)
        found = values[np.isfinite(values)].sum() if is_numeric else values.nunique()
        assert found == pytest.approx(released, rel=1e-12), column
