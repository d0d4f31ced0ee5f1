"""What can be said about a state without contracting it."""

from collections.abc import Sequence
from typing import Any

from pepsbench.methods.cost import estimate
from pepsbench.methods.registry import make_algorithm, method_names, refusal
from pepsbench.network.cell import Network
from pepsbench.network.hermiticity import hermiticity_defect, is_adjoint_pair
from pepsbench.network.limits import memory_limit
from pepsbench.network.symmetry import SYMMETRY_TOLERANCE, reflection_defect, rotation_defect

DEFAULT_CHIS = (16, 32, 64, 128, 256, 512)


def inspect_state(network: Network, chis: Sequence[int] = DEFAULT_CHIS) -> dict[str, Any]:
    """Shape, cell, symmetries, Hermiticity, the methods that apply, and their cost per χ."""
    methods, refused = applicable_methods(network)
    defect, memory = hermiticity_defect(network), memory_limit()
    costs = [(name, chi, estimate(network, name, chi)) for name in methods for chi in chis]
    return {
        **describe(network),
        **_symmetries(network),
        "hermitian": defect < SYMMETRY_TOLERANCE,
        "hermiticity_defect": defect,
        "adjoint_pair": is_adjoint_pair(network),
        "methods": methods,
        "refused": refused,
        "estimates": [
            {
                "method": name,
                "chi": chi,
                "seconds": cost.seconds,
                "bytes": cost.bytes,
                "fits_in_memory": cost.bytes <= memory,
                "refused": make_algorithm(name).chi_refusal(network, chi),
            }
            for name, chi, cost in costs
        ],
        "warnings": list(network.warnings),
    }


def describe(network: Network) -> dict[str, Any]:
    shapes = [[list(tensor.shape) for tensor in row] for row in network.tensors]
    return {
        "kind": "peps" if network.is_peps else "classical",
        "rows": network.rows,
        "columns": network.columns,
        "shape": shapes[0][0],
        "shapes": shapes,
        "bond_dim": max(max(shape[-4:]) for row in shapes for shape in row),
        "dtype": str(network.dtype),
        "rotated": network.rotated,
    }


def applicable_methods(
    network: Network, gauge: str = "canonical"
) -> tuple[list[str], dict[str, str]]:
    """The methods that accept `network`, and the reason of each that does not."""
    reasons = {name: _reason(name, network, gauge) for name in method_names()}
    refused = {name: reason for name, reason in reasons.items() if reason is not None}
    return [name for name in reasons if name not in refused], refused


def _reason(name: str, network: Network, gauge: str) -> str | None:
    try:
        return refusal(name, network, gauge)
    except Exception as error:  # One package's broken plug-in must not hide the other methods.
        return f"it could not be loaded ({type(error).__name__}: {error})"


def _symmetries(network: Network) -> dict[str, Any]:
    """Of a one-site state; for a cell they are undefined."""
    if not network.is_single_site:
        return {"symmetries": [], "rotation_defect": None, "reflection_defect": None}
    tensor = network.tensor(0, 0)
    defects = {"rotation": rotation_defect(tensor), "reflection": reflection_defect(tensor)}
    held = [name for name, defect in defects.items() if defect < SYMMETRY_TOLERANCE]
    return {
        "symmetries": [*held, "c4v"] if len(held) == 2 else held,
        **{f"{name}_defect": defect for name, defect in defects.items()},
    }
