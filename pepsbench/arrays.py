"""Array type names, the leg orders that they stand for, and padding."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

Edge: TypeAlias = Array
"""`[χ, m, χ]`. The middle leg meets the network; for a PEPS it fuses (ket, bra), bra fastest."""

_Item = TypeVar("_Item")
Grid: TypeAlias = tuple[tuple[_Item, ...], ...]
"""One item per site of a cell, indexed `[row][column]`; rows run down, columns right."""


def padded(array: Array, shape: tuple[int, ...]) -> Array:
    """Zeros appended along each axis."""
    if array.shape == shape:
        return array
    result = np.zeros(shape, array.dtype)
    result[tuple(slice(size) for size in array.shape)] = array
    return result
