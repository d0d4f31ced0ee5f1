import numpy as np
import pytest

from pepsbench import contract
from pepsbench.ctmrg.symmetric.subspace import SubspaceCTMRG
from pepsbench.linalg.threads import use_threads
from pepsbench.measure.energy import j1j2_energy
from pepsbench.measure.plaquette import has_symmetric_plaquette
from pepsbench.network.symmetry import project_c4v, project_reflection, rotate
from tests.support import random_peps


@pytest.mark.parametrize("rotated", [False, True])
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(("is_complex", "parity"), [(False, True), (False, False), (True, True)])
def test_the_fast_energy_equals_the_plain_patch(rotated, threads, is_complex, parity):
    tensor = project_c4v(random_peps(4, 3, is_complex))
    env = contract(tensor, 25, SubspaceCTMRG(parity), rotated=rotated).environment
    assert has_symmetric_plaquette(env)
    with use_threads(threads):
        fast = j1j2_energy(env, 0.4)
    assert fast == pytest.approx(j1j2_energy(env.as_corners(), 0.4), abs=1e-12)


def test_symmetry_up_to_a_spin_rotation_takes_the_plain_patch():
    tensor = project_c4v(random_peps(5))
    odd = project_reflection(random_peps(6))[1]
    tensor[1] = odd - rotate(odd)
    env = contract(tensor, 8, "ctmrg-c4v").environment
    assert not np.allclose(tensor, rotate(tensor))
    assert not has_symmetric_plaquette(env)
