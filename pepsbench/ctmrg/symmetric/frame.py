"""The corner and edge that are iterated, in any basis of the χ states."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from pepsbench.arrays import Array, Edge
from pepsbench.driver.algorithm import Problem
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.kernels.channel import flip
from pepsbench.kernels.sectors import Sector, sectors
from pepsbench.linalg.decompositions import eigh_by_magnitude, normalized
from pepsbench.linalg.threads import matmul
from pepsbench.network.cell import Network


@dataclass(frozen=True, eq=False)
class Frame:
    """A Hermitian corner and edge, clockwise as in `SymmetricEnvironment`.

    `labels` holds each state's bra-ket parity, or all ones where `graded` is false.
    """

    corner: Array
    edge: Edge
    labels: Array
    graded: bool

    @property
    def chi(self) -> int:
        return len(self.corner)

    @cached_property
    def sectors(self) -> list[Sector]:
        return sectors(self.chi, self.edge.shape[1], self.labels if self.graded else None)

    @cached_property
    def half(self) -> Array:
        """Corner times edge, `[(a m), b]`. At the fixed point its columns span the kept space."""
        return matmul(self.corner, self.edge.reshape(self.chi, -1)).reshape(-1, self.chi)

    def astype(self, dtype: DTypeLike) -> Frame:
        if self.edge.dtype == dtype:
            return self
        return replace(self, corner=self.corner.astype(dtype), edge=self.edge.astype(dtype))

    def in_basis(self, basis: Array, labels: Array) -> Frame:
        """Seen from the states in the columns of `basis`."""
        corner = basis.conj().T @ self.corner @ basis
        return Frame(corner, transform_edge(self.edge, basis), labels, self.graded)

    def environment(self, network: Network) -> SymmetricEnvironment:
        precise = self.astype(network.dtype)
        basis = np.zeros_like(precise.corner)
        values = np.zeros(self.chi)
        for label in (1, -1):
            states = np.flatnonzero(self.labels == label)
            block = np.ix_(states, states)
            values[states], basis[block] = eigh_by_magnitude(precise.corner[block])
        order = np.argsort(-np.abs(values), kind="stable")
        edge = transform_edge(precise.edge, basis[:, order])
        parity = self.labels[order] if self.graded else None
        return SymmetricEnvironment(network, normalized(values[order]), edge, parity)


def transform_edge(edge: Edge, basis: Array) -> Edge:
    """`basis† · edge · basis` on the two χ legs."""
    old, new = basis.shape
    turned = matmul(matmul(basis.conj().T, edge.reshape(old, -1)).reshape(-1, old), basis)
    return turned.reshape(new, -1, new)


def hermitian_edge(edge: Edge) -> Edge:
    """The Hermitian part, of norm 1; rounding would otherwise pile up in the rest."""
    return normalized(edge + flip(edge).conj())


def warm_start(problem: Problem, use_parity: bool) -> Frame | None:
    """The frame of `problem.start`, if there is one that fits."""
    start, network = problem.start, problem.network
    if not isinstance(start, SymmetricEnvironment):
        return None
    if start.edge.shape[1] != network.site().dims[0]:
        return None
    if not np.can_cast(start.edge.dtype, network.dtype):
        return None
    corner, edge = np.diag(normalized(start.corner)), normalized(start.edge)
    if use_parity and _has_parity(network) and start.parity is not None:
        frame = Frame(corner, edge, np.asarray(start.parity), True)
    else:
        frame = Frame(corner, edge, np.ones(len(corner), int), False)
    return frame.astype(network.dtype)


def start_warnings(problem: Problem) -> tuple[str, ...]:
    if problem.start is None or warm_start(problem, False) is not None:
        return ()
    return ("the start is no symmetric environment of this size and type, so the run began cold",)


def cold_start(problem: Problem, use_parity: bool) -> Frame:
    """χ=1: every open leg of the lattice is closed with the same vector.

    A PEPS joins ket to bra. A classical tensor gets a lopsided vector, so that an ordered phase
    settles in one pure state and not in a mixture.
    """
    network = problem.network
    dim = network.tensor(0, 0).shape[-1]
    if network.is_peps:
        closing = np.eye(dim).ravel()
    else:
        closing = np.random.default_rng(problem.seed).uniform(0.8, 1.2, dim) / np.arange(1, dim + 1)
    edge = normalized(closing).reshape(1, -1, 1)
    graded = use_parity and _has_parity(network)
    return Frame(np.ones((1, 1)), edge, np.ones(1, int), graded).astype(network.dtype)


def _has_parity(network: Network) -> bool:
    return network.is_peps and network.dtype.kind == "f"
