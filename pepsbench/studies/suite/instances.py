"""A network, a local observable that is the same in all its pure phases, and what is exact."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.environment.base import Environment
from pepsbench.measure.local import bond_expectation, impurity_expectation, site_expectation
from pepsbench.measure.named import magnetization, model_energy
from pepsbench.models import ising_model, vertex_model
from pepsbench.models.catalogue import exact_results, identify
from pepsbench.models.kac_ward import IsingCell
from pepsbench.models.random_cells import ising_network
from pepsbench.network.cell import Network
from pepsbench.network.gauge import random_gauge
from pepsbench.network.operators import heisenberg_bond, spin_operators
from pepsbench.network.symmetry import project_c4v

_ROUNDING = 1e-13
"""The accuracy to which the closed forms are integrated."""
_STEP = 2e-4
_TORI = (108, 144)
"""Sides of the two tori whose difference is the error of Kac and Ward's sum."""


class Exact(NamedTuple):
    value: float
    error: float
    source: str


@dataclass(frozen=True, eq=False)
class MeanImpurity:
    """Of a classical network: the mean over the lattice, with one impurity for each tensor."""

    tensors: Grid[Array]

    @classmethod
    def share(cls, network: Network, where: Callable[..., Array]) -> "MeanImpurity":
        """The probability of the states of the legs u, l, d, r for which `where` holds."""
        return cls(
            tuple(tuple(t * where(*np.indices(t.shape)) for t in r) for r in network.tensors)
        )

    def __call__(self, env: Environment) -> float:
        rows, columns = len(self.tensors), len(self.tensors[0])
        values = [
            impurity_expectation(env, self.tensors[y % rows][x % columns], (y, x))
            for y, x in env.network.positions()
        ]
        return float(np.mean(values).real)


@dataclass(frozen=True, eq=False)
class Instance:
    network: Network
    observable: str
    measure: Callable[[Environment], float | None]
    exact: Callable[[], dict[str, Exact]] = field(default=dict)
    """Of `log_lambda` and `observable`, as far as they are known."""


def thermal(network: Network, quantity: str) -> Instance:
    """A built-in's `energy` or `magnetization`."""
    meter = model_energy if quantity == "energy" else magnetization
    return Instance(network, quantity, meter, lambda: _known(network, quantity))


def magnet(network: Network) -> Instance:
    return Instance(network, "magnetization", magnetization, lambda: _known(network))


def singlet(network: Network) -> Instance:
    """Nothing on one site tells its environments apart."""
    term = heisenberg_bond(network.physical_dim())
    return Instance(network, "⟨S·S⟩", lambda env: bond_expectation(env, term, "horizontal").real)


def transverse_spin(network: Network) -> Instance:
    spin = spin_operators()["Sx"]
    return Instance(
        network, "⟨Sˣ⟩", lambda env: site_expectation(env, spin).real, lambda: _known(network)
    )


def strings(network: Network) -> Instance:
    """The toric code's, on the two bonds of a site; each weighs g²."""
    count = np.diag([0.0, 1, 1, 2])
    return Instance(
        network,
        "strings per site",
        lambda env: site_expectation(env, count).real,
        lambda: _with_slope(network, "g", 1 / 2),
    )


def vertices(a: float, b: float, c: float) -> Instance:
    network = vertex_model.six_vertex(a, b, c)
    meter = MeanImpurity.share(network, lambda u, _, d, __: u == d)
    return Instance(network, "share of c vertices", meter, lambda: _with_slope(network, "c"))


def hexagons(network: Network) -> Instance:
    meter = MeanImpurity.share(network, lambda u, *_: u == 1)
    return Instance(network, "density", meter, lambda: _with_slope(network, "z"))


def covered_bonds(network: Network, exact: float | None = None) -> Instance:
    """The share of horizontal and vertical bonds differs, if a method breaks that symmetry."""
    known = {} if exact is None else {"observable": Exact(exact, 0, "symmetry")}
    meter = MeanImpurity.share(network, lambda _, left, *__: left == 1)
    return Instance(network, "occupied bonds", meter, lambda: _known(network) | known)


def anisotropic_ising(beta: float, vertical: float, *, plain: bool = False) -> Instance:
    """The observable is the derivative of ln z as both couplings are scaled."""

    def tensor(scale: float) -> Array:
        return ising_model.ising(scale * beta, scale * vertical, plain=plain).tensor(0, 0)

    def exact() -> dict[str, Exact]:
        def log_z(scale: float) -> float:
            return ising_model.onsager_log_z(scale * beta, scale * vertical)

        return {
            "log_lambda": Exact(log_z(1), _ROUNDING, "Onsager"),
            "observable": _slope(log_z, "Onsager"),
        }

    impurity = MeanImpurity(((_derivative(tensor, _STEP),),))
    return Instance(Network.of(tensor(1)), "−βe", impurity, exact)


def ising_cell(couplings: Array, *, is_peps: bool = False) -> Instance:
    """For a classical cell, the share of horizontal bonds in the high-temperature loops."""
    cell = IsingCell(couplings)
    network, strengths = ising_network(cell, is_peps), np.tanh(couplings[0])

    def in_loops(sites: int) -> float:
        bonds = np.reshape(
            [cell.bond(0, *at, sites) for at in network.positions()], strengths.shape
        )
        return float(np.mean(strengths * (bonds - strengths) / (1 - strengths**2)))

    def exact() -> dict[str, Exact]:
        known = {}
        for name, on_torus in {"log_lambda": cell.log_z, "observable": in_loops}.items():
            if name == "log_lambda" or not is_peps:
                coarse, fine = map(on_torus, _TORI)
                known[name] = Exact(fine, max(abs(fine - coarse), _ROUNDING), "Kac and Ward")
        return known

    if is_peps:
        return replace(transverse_spin(network), exact=exact)
    return Instance(
        network, "bonds in loops", MeanImpurity.share(network, lambda *n: n[3] == 1), exact
    )


def random_weights(seed: int, shape: tuple[int, int], dim: int, spread: float) -> Instance:
    """A classical cell of log-normal weights, with no symmetry at all."""
    logs = np.random.default_rng(seed).normal(0, spread, (*shape, *[dim] * 4))
    network = Network.of([list(row) for row in np.exp(logs)])
    return Instance(network, "bonds in state 0", MeanImpurity.share(network, lambda *n: n[1] == 0))


def random_peps(seed: int, shape: tuple[int, int], dim: int, noise: float) -> Instance:
    """A complex cell: a product state, and noise that falls with the index of each bond."""
    real, imaginary = np.random.default_rng(seed).standard_normal((2, *shape, 2, *[dim] * 4))
    tensors = noise * (real + 1j * imaginary) * _falling(dim, 0.6)
    tensors[:, :, 0, 0, 0, 0, 0] = 1
    return magnet(Network.of([list(row) for row in tensors]))


def charged_peps(seed: int, virtual: tuple[int, ...], modulus: int, noise: float) -> Instance:
    """A random tensor with the symmetry of the square, and a U(1) or Zn charge."""
    total = reduce(np.add.outer, [np.array([0, -1]), *[np.array(virtual)] * 4])
    drawn = np.random.default_rng(seed).standard_normal(total.shape)
    tensor = noise * project_c4v(drawn) * _falling(len(virtual), 0.75)
    tensor[0, 0, 0, 0, 0] = 1
    return magnet(Network.of(tensor * ((total % modulus if modulus else total) == 0), rotated=True))


def skewed(plain: Instance, condition: float, seed: int, *, is_complex: bool = False) -> Instance:
    """The same problem with a random matrix and its inverse on each bond."""
    gauge, meter = random_gauge(plain.network, condition, seed, is_complex), plain.measure
    if isinstance(meter, MeanImpurity):
        rows = enumerate(meter.tensors)
        meter = MeanImpurity(
            tuple(tuple(gauge.on_tensor(t, (y, x)) for x, t in enumerate(row)) for y, row in rows)
        )
    return replace(plain, network=replace(gauge.applied(), built_in=None), measure=meter)


def _falling(dim: int, ratio: float) -> Array:
    return ratio ** np.indices([dim] * 4).sum(axis=0)


def _known(network: Network, quantity: str = "") -> dict[str, Exact]:
    values, source = exact_results(network), "closed form"
    names = {"log_lambda": "log_lambda", "observable": quantity}
    return {
        k: Exact(values[name], _ROUNDING, source) for k, name in names.items() if name in values
    }


def _with_slope(network: Network, weight: str, factor: float = 1) -> dict[str, Exact]:
    """The observable counts what carries `weight`: it is ∂ ln z/∂ ln weight."""
    entry, numbers = identify(network) or (None, {})
    assert entry is not None

    def log_z(scale: float) -> float:
        return factor * entry.exact(**numbers | {weight: scale * numbers[weight]})["log_lambda"]

    return _known(network) | {"observable": _slope(log_z, "closed form")}


def _slope(function: Callable[[float], float], source: str) -> Exact:
    coarse, fine = (float(_derivative(function, step)) for step in (2 * _STEP, _STEP))
    return Exact(fine, abs(fine - coarse) + _ROUNDING / _STEP, f"{source}, differentiated")


def _derivative(function: Callable[[float], Array | float], step: float) -> Array:
    """At 1, to fourth order."""
    near, far = (np.subtract(function(1 + h), function(1 - h)) for h in (step, 2 * step))
    return (8 * near - far) / (12 * step)
