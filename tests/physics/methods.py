"""Which methods apply to which networks."""

import pytest

from pepsbench import contract

SYMMETRIC_CTMRG = ("ctmrg-c4v", "ctmrg-c4v-eigh", "ctmrg-c4v-qr", "fpcm")
VARIATIONAL = ("direct", "hybrid")
"""For one or two Hermitian rows."""
GENERAL = ("auto", "ctmrg", "vumps", "power", "vumps-blocked")
ALL = (*SYMMETRIC_CTMRG, *VARIATIONAL, *GENERAL)


def over(methods):
    return pytest.mark.parametrize("method", methods)


def converged(network, chi, method, **options):
    result = contract(network, chi, method, **options)
    assert result.converged, f"{result.status} at {result.error:.1e}: {result.warnings}"
    return result


def warns(result, word):
    return any(word in warning for warning in result.warnings)
