"""Single precision: its type, and how far it carries."""

import numpy as np
from numpy.typing import DTypeLike

SINGLE_PRECISION_FLOOR = 1e-5
"""float32 serves while an error, and the weakest state that matters, are both above this."""


def in_precision(dtype: DTypeLike, single: bool) -> np.dtype:
    """The single or double type that is complex if `dtype` is."""
    if np.dtype(dtype).kind == "c":
        return np.dtype(np.complex64 if single else np.complex128)
    return np.dtype(np.float32 if single else np.float64)
