"""The corners and edges that directional CTMRG starts from."""

from pepsbench.driver.algorithm import Problem
from pepsbench.environment.belief_propagation import best_messages
from pepsbench.environment.corners import CornerEnvironment, CornersAndEdges
from pepsbench.environment.messages import (
    Messages,
    blurred,
    messages_of,
    product_environment,
    traced_messages,
)
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.kernels.cell_charges import CellCharges
from pepsbench.kernels.symmetry import Symmetry


def starting_tensors(problem: Problem, symmetry: Symmetry) -> CornersAndEdges:
    """A cold start has χ=1. A PEPS has each ket joined to its bra, which keeps its symmetries.

    Of a start that has no corners, only the phase is taken over. A conserved charge takes the
    place of `symmetry`, unless the start breaks it.
    """
    network, start = problem.network, problem.start
    if start is None:
        cold = traced_messages(network) if network.is_peps else _mean_field(problem)
        start = product_environment(network, cold)
    start.check_fit(network)
    if isinstance(start, SymmetricEnvironment):
        start = start.as_corners()
    if not isinstance(start, CornerEnvironment):
        start = product_environment(start.network, messages_of(start))
    if isinstance(problem.charges, CellCharges) and start.keeps(problem.charges):
        symmetry = problem.charges
    return start.in_sectors(symmetry, network)


def _mean_field(problem: Problem) -> Messages:
    network, seed = problem.network, problem.seed
    return blurred(network, best_messages(network, seed), seed=seed)
