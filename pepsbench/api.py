"""`pepsbench.contract`: the one place where reading a state meets contracting it."""

import os
from functools import wraps
from typing import Any

from pepsbench.driver.algorithm import Algorithm
from pepsbench.driver.result import Result
from pepsbench.io.sources import load_state
from pepsbench.methods.contract import contract as contract_tensors


@wraps(contract_tensors, assigned=("__doc__",))
def contract(state: Any, chi: int, method: str | Algorithm = "auto", **options: Any) -> Result:
    is_source = isinstance(state, str | os.PathLike)
    return contract_tensors(load_state(state) if is_source else state, chi, method, **options)
