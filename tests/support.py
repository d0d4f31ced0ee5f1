"""Inputs that many tests share."""

import os
from pathlib import Path

import numpy as np
import pytest

from pepsbench import contract

_BESIDE_THE_CLONE = Path(__file__).resolve().parents[2] / "shared" / "states"
SHARED_STATES = Path(os.environ.get("PEPSBENCH_STATES", _BESIDE_THE_CLONE))


def shared_file(pattern):
    """The one published state that matches, such as `j1j2/*j20.5_D3*.json`; else skip."""
    if not SHARED_STATES.is_dir():
        pytest.skip("needs the published states; set PEPSBENCH_STATES")
    (path,) = SHARED_STATES.glob(pattern)
    return path


def published_j1j2(j2, bond_dim):
    """The path of Hasik's C4v state."""
    return shared_file(f"j1j2/state_1s_A1_j2{j2:.1f}_D{bond_dim}_*.json")


def random_array(rng, shape, is_complex=False):
    real = rng.standard_normal(shape)
    return real + 1j * rng.standard_normal(shape) if is_complex else real


def random_peps(seed, bond_dim=2, is_complex=False, noise=0.25):
    """A product state plus noise: gapped, and with no symmetry."""
    tensor = noise * random_array(np.random.default_rng(seed), (2, *[bond_dim] * 4), is_complex)
    tensor /= bond_dim / 2
    tensor[0, 0, 0, 0, 0] += 1
    return tensor


def bare_contract(*arguments, **options):
    """The method alone: in the given gauge, from its own start, and unchecked."""
    return contract(*arguments, **{"gauge": "given", "verify": False, **options})
