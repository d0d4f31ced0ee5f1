"""From an entry of a sweep's `measure` to the call that a worker makes."""

import re
from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any, Literal, NamedTuple

from pydantic import Field

from pepsbench.bench.call import Call
from pepsbench.bench.settings import Section, Tolerance
from pepsbench.bench.validation import validated
from pepsbench.errors import InputError, NotApplicable
from pepsbench.measure.named import NAMES, Request
from pepsbench.measure.sums.driver import check_options
from pepsbench.measure.sums.momenta import Momenta
from pepsbench.measure.sums.operators import pair_of
from pepsbench.measure.sums.structure_factor import check_method
from pepsbench.methods.cost import Cost, estimate, estimate_measurement
from pepsbench.models.hamiltonians import Model
from pepsbench.network.cell import Network

STRUCTURE_FACTOR = "structure_factor"
MEASUREMENTS = (*NAMES, STRUCTURE_FACTOR)

_METERS = "pepsbench.bench.sweeps.meters"
_OWN_FUNCTION = re.compile(r"\w+(\.\w+)*:\w+(\.\w+)*")
_FURTHER_CONTRACTIONS = {
    "specific_heat": 3,
    "correlation_length_y": 1,
    "correlator_y": 1,
    STRUCTURE_FACTOR: 30,
}
"""Roughly what these cost, beyond a local observable."""

Spin = Literal["Sx", "Sy", "Sz", "spin"]


class _NamedOptions(Section):
    levels: int | None = None
    distance: int | None = None
    operator: str | list[Any] | None = None
    connected: bool | None = None


class _SumOptions(Section):
    operator: Spin = "Sz"
    second: Spin | None = None
    momentum: tuple[float, float] = (1.0, 1.0)
    """In units of π."""
    path: str | None = None
    grid: bool = False
    points: int | None = None
    rival: bool = True
    """A second scheme is run at `momentum`, for the bar of the limit."""
    method: str = "window"
    window: int | None = None
    window_chi: int | None = None
    tol: Tolerance = 1e-6
    max_rows: int = Field(400, ge=1)
    check_critical: bool = True


class Measurement(NamedTuple):
    name: str
    call: Call
    obstacle: str | None = None
    """Why the state has no such quantity."""

    def cost(self, network: Network, method: str, chi: int) -> Cost | None:
        """`None` for that of a local observable."""
        if (count := _FURTHER_CONTRACTIONS.get(self.name)) is None:
            return None
        local = estimate_measurement(network, method, chi, symmetry="none")  # sums are dense
        again = estimate(network, "vumps" if self.name == STRUCTURE_FACTOR else method, chi)
        seconds = local.seconds + count * estimate(network, "auto", chi).seconds
        return Cost(seconds, local.bytes + again.bytes)


def is_own_function(name: str) -> bool:
    return _OWN_FUNCTION.fullmatch(name) is not None


def measurement(
    name: str, column: str, options: Mapping[str, Any], network: Network, model: Model | None
) -> Measurement:
    """Bad options are refused here, before any worker starts."""
    if is_own_function(name):
        if find_spec(package := re.split(r"[.:]", name)[0]) is None:
            raise InputError(f"there is no module {package!r}; install it, or set PYTHONPATH")
        return Measurement(name, Call(name, **options))
    where = ("measure", column, "options")
    if name == STRUCTURE_FACTOR:
        return _structure_factor(column, validated(_SumOptions, options, where), network)
    given = validated(_NamedOptions, options, where).model_dump(exclude_none=True)
    model = model if name == "energy" else None  # So that a new model recomputes nothing else.
    request = Request(model, **given)
    request.check(network, [name])
    call = Call(
        f"{_METERS}:named", name=name, column=column, model=model and model.as_json(), **given
    )
    return Measurement(name, call, _in_config_words(request.obstacle(network, name)))


def structure_factor_call(options: Mapping[str, Any], network: Network) -> Call:
    """For a comparison, which takes one momentum and refuses what does not apply."""
    given = validated(_SumOptions, {"method": "generating", **options}, (STRUCTURE_FACTOR,))
    if given.grid or given.path is not None:
        raise InputError("a comparison takes the structure factor at one momentum")
    if (found := _structure_factor(STRUCTURE_FACTOR, given, network)).obstacle:
        raise InputError(f"the structure factor {found.obstacle}")
    return found.call


def _structure_factor(column: str, options: _SumOptions, network: Network) -> Measurement:
    check_method(options.method)
    if ("momentum" in options.model_fields_set) + (options.path is not None) + options.grid > 1:
        raise InputError(f"{column}: give only one of momentum, path and grid")
    Momenta.chosen(options.path, options.points)
    check_options(options.window, options.tol, options.max_rows, options.window_chi)
    call = Call(f"{_METERS}:summed", column=column, **options.model_dump())
    try:
        pair_of(network, options.operator, options.second)
    except NotApplicable as reason:
        return Measurement(STRUCTURE_FACTOR, call, f"does not apply: {reason}")
    return Measurement(STRUCTURE_FACTOR, call)


def _in_config_words(obstacle: str | None) -> str | None:
    if obstacle is None:
        return None
    obstacle = re.sub("--(operator|impurity)", "the option `operator`", obstacle)
    return obstacle.replace("--model", "a `model`")
