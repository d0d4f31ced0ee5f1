"""The problems of the suite. Changing one, or the rules of the ladder, needs a new `VERSION`."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from pepsbench.models.ising_model import CRITICAL_BETA
from pepsbench.network.cell import Network
from pepsbench.studies.suite import instances as make
from pepsbench.studies.suite.instances import Instance

VERSION = 1

LADDER = (8, 16, 32, 64, 128)
BUDGET = 5.0
"""CPU seconds for one run."""


class Level(NamedTuple):
    """The errors below which a problem is solved, and the tolerance of every run on it."""

    log_lambda: float
    observable: float
    tol: float


FINE, MEDIUM = Level(1e-9, 1e-6, 1e-8), Level(1e-7, 1e-4, 1e-7)
COARSE, ROUGH = Level(1e-5, 1e-3, 1e-6), Level(1e-3, 1e-2, 1e-5)
ALGEBRAIC, ALGEBRAIC_COARSE = Level(1e-7, 1e-3, 1e-6), Level(1e-6, 1e-2, 1e-6)
"""The last two suit critical points. Each problem's level needs a χ of 64 at most."""


@dataclass(frozen=True)
class Problem:
    name: str
    level: Level
    build: Callable[..., Instance]
    """From the state of `spec`, or from nothing."""
    spec: str | None = None
    is_small: bool = False
    """In the small tier."""
    family: str = ""

    def instance(self, state: Network | None) -> Instance:
        return self.build(state) if self.spec else self.build()


@dataclass
class _Draw:
    """Variation 0 is the standard suite. Any other has other seeds, and parameters nearby."""

    variation: int

    def __post_init__(self) -> None:
        self._rng = np.random.default_rng([VERSION, self.variation])

    def seed(self, standard: int) -> int:
        return standard + 1000 * self.variation

    def near(self, standard: float, pole: float = 0) -> float:
        """Its distance from `pole`, such as a transition, changes by up to a third."""
        factor = self._rng.uniform(0.75, 1.33) if self.variation else 1
        return round(pole + factor * (standard - pole), 4)


@cache
def problems(variation: int = 0) -> dict[str, Problem]:
    draw = _Draw(variation)
    listed = (
        replace(problem, family=family) for family, of in FAMILIES.items() for problem in of(draw)
    )
    return {problem.name: problem for problem in listed}


def _built_in(spec: str, level: Level, build: Callable[..., Instance], **more: Any) -> Problem:
    return Problem(more.pop("name", spec), level, build, spec, **more)


_ENERGY, _ORDER = (partial(make.thermal, quantity=name) for name in ("energy", "magnetization"))


def _gapped(draw: _Draw) -> Iterator[Problem]:
    def beta(standard: float, pole: float = CRITICAL_BETA) -> float:
        return draw.near(standard, pole)

    potts = {q: math.log1p(math.sqrt(q)) for q in (3, 5)}
    yield _built_in(f"ising:beta={beta(0.40)}", FINE, _ENERGY)
    yield _built_in(f"ising:beta={beta(0.438)}", FINE, _ENERGY, is_small=True)
    yield _built_in(f"ising:beta={beta(0.443)}", FINE, _ORDER)
    yield _built_in(f"ising:beta={-beta(0.46)}", FINE, _ORDER)
    yield _built_in(f"potts:q=3,beta={beta(0.97, potts[3])}", FINE, _ENERGY)
    yield _built_in(f"potts:q=3,beta={beta(1.03, potts[3])}", FINE, _ORDER, is_small=True)
    yield _built_in(f"potts:q=5,beta={beta(1.22, potts[5])}", FINE, _ORDER)
    yield _built_in(f"clock:q=4,beta={beta(0.80, 2 * CRITICAL_BETA)}", FINE, _ENERGY)
    yield _built_in(f"clock:q=6,beta={beta(0.75, 1.1)}", FINE, _ENERGY)


def _critical(draw: _Draw) -> Iterator[Problem]:
    def at(model: str, beta: float, level: Level, **more: Any) -> Problem:
        return _built_in(
            f"{model}beta={beta!r}", level, _ENERGY, name=f"{model}beta=critical", **more
        )

    yield at("ising:", CRITICAL_BETA, ALGEBRAIC, is_small=True)
    yield at("ising-3x3:", CRITICAL_BETA, ALGEBRAIC)
    yield at("potts:q=3,", math.log1p(math.sqrt(3)), ALGEBRAIC_COARSE)
    yield at("clock:q=4,", 2 * CRITICAL_BETA, ALGEBRAIC_COARSE)
    yield _built_in(f"clock:q=6,beta={draw.near(1.25, 1.1)}", COARSE, _ENERGY)
    for standard in (0.3, 0.1):
        beta = draw.near(standard)
        dual = math.asinh(1 / math.sinh(2 * beta)) / 2
        build = partial(make.anisotropic_ising, beta, dual)
        yield Problem(
            f"anisotropic-ising:beta={beta},critical", ALGEBRAIC, build, is_small=standard > 0.2
        )
    c = draw.near(0.7)
    yield Problem(f"six-vertex:c={c}", COARSE, partial(make.vertices, 1, 1, c))


def _constrained(draw: _Draw) -> Iterator[Problem]:
    yield Problem("ice", COARSE, partial(make.vertices, 1, 1, 1), is_small=True)
    yield _built_in("dimers", COARSE, partial(make.covered_bonds, exact=1 / 4))
    for a, c, level in ((draw.near(1.2, 1), 1.5, COARSE), (1, draw.near(3, 2), FINE)):
        yield Problem(f"six-vertex:a={a},c={c}", level, partial(make.vertices, a, 1, c))
    yield _built_in("hard-squares", FINE, make.covered_bonds)
    yield _built_in(f"hard-hexagons:z={draw.near(2)}", FINE, make.hexagons, is_small=True)
    yield _built_in(f"hard-hexagons:z={draw.near(7, 11)}", FINE, make.hexagons)
    yield _built_in(f"hard-hexagons:z={draw.near(20, 11)}", FINE, make.hexagons)
    for standard in (0.5, 0.8):  # Villain's model: each plaquette has one negative bond.
        beta = draw.near(standard)
        couplings = beta * np.array([[[1, 1]], [[1, -1]]])
        yield Problem(f"frustrated-ising:beta={beta}", FINE, partial(make.ising_cell, couplings))


def _without_symmetry(draw: _Draw) -> Iterator[Problem]:
    for beta in (draw.near(0.42, CRITICAL_BETA), draw.near(0.46, CRITICAL_BETA)):
        build = partial(make.anisotropic_ising, beta, beta, plain=True)
        yield Problem(f"one-sided-ising:beta={beta}", FINE, build)
    for k, (shape, mean, spread, is_peps) in enumerate(
        [
            ((2, 2), 0.41, 0.2, False),
            ((3, 3), 0.51, 0.2, False),
            ((2, 3), 0, 1.2, False),
            ((2, 2), 0.39, 0.2, True),
        ]
    ):
        drawn = np.random.default_rng(seed := draw.seed(k)).uniform(-spread, spread, (2, *shape))
        couplings = mean + drawn - drawn.mean()
        name = f"random-bonds{'-peps' * is_peps}:{shape[0]}x{shape[1]},seed={seed}"
        yield Problem(
            name, FINE, partial(make.ising_cell, couplings, is_peps=is_peps), is_small=k == 0
        )
    for shape, dim in (((1, 1), 4), ((2, 2), 3)):
        name = f"random-weights:{shape[0]}x{shape[1]},D={dim},seed={(seed := draw.seed(dim))}"
        yield Problem(name, FINE, partial(make.random_weights, seed, shape, dim, 1.5))
    for shape, dim, noise, level in (((1, 2), 2, 0.45, FINE), ((1, 1), 3, 0.3, MEDIUM)):
        name = f"random-peps:{shape[0]}x{shape[1]},D={dim},seed={(seed := draw.seed(dim))}"
        yield Problem(
            name, level, partial(make.random_peps, seed, shape, dim, noise), is_small=dim == 2
        )


def _analytic(draw: _Draw) -> Iterator[Problem]:
    yield _built_in("aklt", FINE, make.singlet, is_small=True)
    yield _built_in("rvb", ROUGH, make.singlet)
    transition = math.sqrt(math.sqrt(2) - 1)
    for standard in (0.8, 0.66, 0.62):
        spec = f"toric-code:g={draw.near(standard, transition)}"
        yield _built_in(spec, FINE, make.strings, is_small=standard == 0.66)
    yield _built_in(f"ising-peps:beta={draw.near(0.42, CRITICAL_BETA)}", FINE, make.transverse_spin)
    yield _built_in(f"ising-peps:beta={draw.near(0.46, CRITICAL_BETA)}", FINE, make.magnet)
    spec, name = f"ising-peps:beta={CRITICAL_BETA!r}", "ising-peps:beta=critical"
    yield _built_in(spec, ALGEBRAIC, make.transverse_spin, name=name)


def _optimised(_: _Draw) -> Iterator[Problem]:
    for j2 in (0, 0.5):
        for dim, level in ((2, FINE), (3, MEDIUM if j2 else COARSE), (4, ROUGH), (5, ROUGH)):
            yield _built_in(f"j1j2:j2={j2},D={dim}", level, make.magnet, is_small=dim == 3)


def _simple_update(draw: _Draw) -> Iterator[Problem]:
    for model, dim, level in (
        ("heisenberg", 2, FINE),
        ("heisenberg", 3, FINE),
        ("heisenberg", 4, MEDIUM),
        ("heisenberg,spin=1", 3, FINE),
        (f"xxz,delta={draw.near(0.5)}", 3, FINE),
        (f"xxz,delta={draw.near(1.5, 1)}", 4, FINE),
        (f"tfim,h={draw.near(2.9, 3.3)}", 2, FINE),
        (f"tfim,h={draw.near(3.6, 3.3)}", 3, FINE),
    ):
        spec = f"simple-update:model={model},D={dim},seed={draw.seed(0)}"
        yield _built_in(spec, level, make.magnet, is_small=model == "heisenberg" and dim < 4)


def _charged_or_skewed(draw: _Draw) -> Iterator[Problem]:
    for group, virtual, modulus, level in (
        ("U(1)", (0, 1, -1), 0, MEDIUM),
        ("U(1)", (0, 1, -1, 0), 0, FINE),
        ("U(1)", (0, 1, -1, 0, 1, 2), 0, COARSE),
        ("Z3", (0, 1, 2, 0), 3, MEDIUM),
    ):
        name = f"random-{group}:D={len(virtual)},seed={(seed := draw.seed(len(virtual)))}"
        build = partial(make.charged_peps, seed, virtual, modulus, 2.0)
        yield Problem(name, level, build, is_small=len(virtual) == 3)

    def skew(plain: Problem, condition: int, is_complex: bool = False, **more: Any) -> Problem:
        seed = draw.seed(condition)

        def build(*state: Network) -> Instance:
            return make.skewed(plain.build(*state), condition, seed, is_complex=is_complex)

        name = f"{plain.name},{'complex-' * is_complex}skew={condition}"
        return replace(plain, name=name, build=build, **more)

    yield skew(_built_in("j1j2:j2=0.5,D=3", MEDIUM, make.magnet), 100, is_small=True)
    yield skew(_built_in("j1j2:j2=0,D=2", FINE, make.magnet), 30, is_complex=True)
    spec = f"simple-update:model=heisenberg,D=3,seed={draw.seed(0)}"
    yield skew(_built_in(spec, FINE, make.magnet), 30)
    beta = draw.near(0.43, CRITICAL_BETA)
    yield skew(Problem(f"ising:beta={beta}", FINE, partial(make.anisotropic_ising, beta, beta)), 30)
    yield skew(_built_in(f"hard-hexagons:z={draw.near(4)}", FINE, make.hexagons), 10)


FAMILIES = {
    "classical, gapped": _gapped,
    "classical, critical": _critical,
    "constrained, frustrated": _constrained,
    "non-Hermitian, random": _without_symmetry,
    "analytic PEPS": _analytic,
    "optimised C4v": _optimised,
    "simple update": _simple_update,
    "charges, bad gauges": _charged_or_skewed,
}
