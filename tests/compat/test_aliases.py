import subprocess
import sys
from pkgutil import resolve_name

import pytest

from pepsbench import aliases


@pytest.mark.parametrize("old", [*aliases.MODULES, *aliases.NAMES])
def test_an_alias_leads_to_the_same_objects(old):
    if old in aliases.NAMES:
        assert resolve_name(old) is resolve_name(aliases.NAMES[old])
        return
    new = resolve_name(f"{aliases.MODULES[old]}:")
    names = [name for name in vars(new) if name[0] != "_" and f"{old}:{name}" not in aliases.NAMES]
    assert names
    for name in names:
        assert resolve_name(f"{old}:{name}") is getattr(new, name)


def test_every_way_of_moving_and_of_importing():
    code = """
import sys
from pepsbench import aliases, contract
aliases.MODULES["pepsbench.gone.deep.old"] = "pepsbench.models"
aliases.NAMES["pepsbench.gone.deep.old:split"] = "pepsbench:contract"
aliases.NAMES["pepsbench.io.hdf5:left"] = "pepsbench:contract"

import pepsbench.network.models
from pepsbench.network import models
from pepsbench.gone.deep.old import aklt, split
from pepsbench.network.models import *
from pepsbench.io.hdf5 import h5py, left

assert models.aklt is pepsbench.network.models.aklt is aklt and ising is models.ising
assert split is left is contract
assert not hasattr(pepsbench.io.hdf5, "never") and not hasattr(models, "never")
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
