"""Measurements by the names that the command, its JSON and a sweep's `measure` use."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pepsbench.arrays import Array
from pepsbench.checks import check_count
from pepsbench.driver.result import Result
from pepsbench.environment.base import Environment
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.errors import InputError
from pepsbench.measure import local, thermodynamics
from pepsbench.measure.columns import transposed_environment, transposed_tensor
from pepsbench.measure.correlators import row_correlator
from pepsbench.measure.energy import j1j2_energy
from pepsbench.measure.entanglement import entanglement_spectrum
from pepsbench.measure.source import Measurable, environment_of
from pepsbench.measure.spectrum import channel_charges, channel_spectrum, correlation_length
from pepsbench.models.catalogue import identify
from pepsbench.models.hamiltonians import Model, ModelLike
from pepsbench.network.cell import Network
from pepsbench.network.operators import spin_operators
from pepsbench.parsing import brief

SCALARS = ("energy", "magnetization", "specific_heat", "correlation_length", "correlation_length_y")
LISTS = ("transfer_spectrum", "entanglement_spectrum", "correlator", "correlator_y")
NAMES = (*SCALARS, *LISTS, "expectation")
MAX_LEVELS, MAX_DISTANCE = 200, 100_000


@dataclass(frozen=True, eq=False)
class Request:
    """What the measurements need to know besides their names."""

    model: Model | None = None
    levels: int = 6
    distance: int = 10
    operator: str | Array | None = None
    """`Sx`, `Sy`, `Sz` or a matrix for a PEPS; an impurity tensor for a classical network."""
    connected: bool = False

    def check(self, network: Network, names: Iterable[str]) -> None:
        """Refuse bad input, which needs no contraction."""
        if unknown := [name for name in names if name not in NAMES]:
            raise InputError(f"{brief(unknown[0])} is no measurement; there are {', '.join(NAMES)}")
        for name, most in (("levels", MAX_LEVELS), ("distance", MAX_DISTANCE)):
            check_count(name, getattr(self, name))
            if getattr(self, name) > most:
                raise InputError(f"{name} is above the limit of {most:,}")
        if self.model is not None:
            check_model(network, self.model)
        if self.operator is not None:
            for at in network.positions():
                local.site_with(network, _operator(network, self.operator), at)

    def obstacle(self, network: Network, name: str) -> str | None:
        """Why `network` has no such measurement; `None` if it has."""
        is_thermal = thermodynamics.impurities_of(network) is not None
        has_spins = is_thermal or _has_spins(network)
        if name == "energy" and not (is_thermal or self.model):
            return "needs --model" if network.is_peps else _NEEDS_BUILT_IN
        if name == "specific_heat" and not is_thermal:
            return _NEEDS_BUILT_IN
        if name == "magnetization" and not has_spins:
            return "needs a spin on each site"
        if self.operator is None and (
            name == "expectation" or (name.startswith("correlator") and not has_spins)
        ):
            return "needs --operator" if network.is_peps else "needs --impurity"
        return None


_NEEDS_BUILT_IN = "needs a classical built-in with a temperature: ising, ising-3x3, potts or clock"


def measurements(
    result: Result, names: Iterable[str] = SCALARS, model: ModelLike | None = None, **options: Any
) -> dict[str, Any]:
    """Each of `names`, and a list of `warnings`, as plain JSON values.

    A value is `None` if the state has no such quantity, if it is infinite, or, with a warning, if
    it could not be measured. `options` are `levels`, `distance`, `operator` and `connected`.
    """
    names = [names] if isinstance(names, str) else list(names)
    request = Request(None if model is None else Model.of(model), **options)
    values: dict[str, Any] = dict.fromkeys(names)
    warnings: list[str] = []
    if result.last_environment is not None:
        network, meter = result.environment.network, _Meter(result, request)
        request.check(network, names)
        for name in (name for name in names if not request.obstacle(network, name)):
            try:
                with np.errstate(invalid="raise", divide="raise"):
                    values |= _plain(name, _MEASURES[name](meter))
                    if name == "transfer_spectrum":
                        values |= meter.transfer_charges()
            except (ArithmeticError, np.linalg.LinAlgError) as error:
                warnings.append(f"the {name.replace('_', ' ')} could not be measured: {error}")
    return values | {"warnings": warnings}


def model_energy(source: Measurable, model: ModelLike | None = None) -> float:
    """Per site: of a PEPS under `model`, or of a classical built-in."""
    env = environment_of(source)
    if model is None:
        if env.network.is_peps:
            raise InputError('the energy of a PEPS needs a model, such as "heisenberg"')
        return thermodynamics.classical_energy(env)
    model = Model.of(model)
    dim = check_model(env.network, model)
    if model.j2 is not None:
        return j1j2_energy(env, model.j2)
    if model.sites(dim) == 4:
        return local.plaquette_expectation(env, model.term(dim)).real
    return 2 * local.bond_expectation(env, model.term(dim)).real


def magnetization(source: Measurable) -> float | None:
    """The length of ⟨S⟩ averaged over the cell, or a classical built-in's order parameter.

    It is `None` without spins.
    """
    env = environment_of(source)
    if thermodynamics.impurities_of(env.network):
        return thermodynamics.order_parameter(env)
    return local.magnetization(env) if _has_spins(env.network) else None


def check_model(network: Network, model: Model) -> int:
    """Refuse a model that does not fit. Returns the physical dimension."""
    if not network.is_peps:
        reasons = (
            "--model needs a PEPS; a classical tensor has no physical leg",
            *network.warnings,
        )
        raise InputError("; ".join(reasons))
    dim = _common_dim(network, "--model")
    if model.matrix is None and not _has_spins(network):
        raise InputError(f"{model} needs one spin on each site; give this state a matrix instead")
    model.sites(dim)
    if model.j2 is None:
        model.term(dim)
    return dim


@dataclass(frozen=True, eq=False)
class _Meter:
    result: Result
    request: Request

    @property
    def rows(self) -> Environment:
        return environment_of(self.result)

    @cached_property
    def columns(self) -> Environment:
        return transposed_environment(self.result)

    @cached_property
    def length(self) -> float:
        return correlation_length(self.rows)

    def length_y(self) -> float:
        is_isotropic = isinstance(self.rows, SymmetricEnvironment) or self.columns is self.rows
        return self.length if is_isotropic else correlation_length(self.columns)

    def transfer_charges(self) -> dict[str, list[int]]:
        charges = channel_charges(self.result, self.request.levels)
        return {} if charges is None else {"transfer_charges": charges.tolist()}

    def expectation(self) -> complex:
        """The mean over the lattice."""
        network = self.rows.network
        assert self.request.operator is not None
        operator = _operator(network, self.request.operator)
        if network.is_peps:
            return local.site_expectation(self.rows, operator)
        values = [local.impurity_expectation(self.rows, operator, at) for at in network.positions()]
        return sum(values) / len(values)

    def correlator(self, along_y: bool) -> Array:
        network, request = self.rows.network, self.request
        env = self.columns if along_y else self.rows
        turned = transposed_tensor if along_y and not network.is_peps else np.asarray
        if request.operator is not None:
            operators = [turned(_operator(network, request.operator))]
        elif impurities := thermodynamics.impurities_of(network):
            impurities = impurities._replace(spin=tuple(map(turned, impurities.spin)))
            return thermodynamics.spin_correlator(
                env, request.distance, impurities, connected=request.connected
            )
        else:
            operators = list(spin_operators(_common_dim(network, "a correlator")).values())
        parts = [
            row_correlator(env, each, each, request.distance, connected=request.connected)
            for each in operators
        ]
        return np.sum(parts, axis=0)


_MEASURES: dict[str, Callable[[_Meter], Any]] = {
    "energy": lambda meter: model_energy(meter.rows, meter.request.model),
    "magnetization": lambda meter: magnetization(meter.rows),
    "specific_heat": lambda meter: thermodynamics.specific_heat(meter.result),
    "correlation_length": lambda meter: meter.length,
    "correlation_length_y": _Meter.length_y,
    "transfer_spectrum": lambda meter: channel_spectrum(meter.rows, meter.request.levels),
    "entanglement_spectrum": lambda meter: entanglement_spectrum(meter.rows, meter.request.levels),
    "correlator": lambda meter: meter.correlator(along_y=False),
    "correlator_y": lambda meter: meter.correlator(along_y=True),
    "expectation": _Meter.expectation,
}


def finite_or_none(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _plain(name: str, value: Any) -> dict[str, Any]:
    """JSON has no complex numbers, so an imaginary part gets a field of its own."""
    if np.iscomplexobj(value):
        return _plain(name, np.real(value)) | _plain(f"{name}_imag", np.imag(value))
    return {name: [*map(finite_or_none, value)] if np.ndim(value) else finite_or_none(value)}


def _has_spins(network: Network) -> bool:
    if not network.is_peps or ((found := identify(network)) and not found[0].has_spins):
        return False
    return any(network.physical_dim(*at) > 1 for at in network.positions())


def _common_dim(network: Network, user: str) -> int:
    dims = {network.physical_dim(*at) for at in network.positions()}
    if len(dims) > 1 or min(dims) < 2:
        raise InputError(f"{user} needs one physical dimension of 2 or more, not {sorted(dims)}")
    return min(dims)


def _operator(network: Network, operator: str | Array) -> Array:
    if not isinstance(operator, str):
        return np.asarray(operator)
    if not network.is_peps:
        raise InputError("a classical network takes an impurity tensor, not a spin operator")
    spins = spin_operators(_common_dim(network, "a spin operator"))
    if operator.capitalize() not in spins:
        raise InputError(f"the operator {brief(operator)} is none of {', '.join(spins)}")
    return spins[operator.capitalize()]
