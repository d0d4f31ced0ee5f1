"""The experiments: the paper's figures in order, then those beyond it."""

from pepsbench.studies.paper import (
    extra_brillouin_zone,
    extra_gradient,
    extra_time_to_accuracy,
    fig01_free_energy,
    fig02_convergence,
    fig03_energy_error,
    fig04_energy,
    fig05_window_size,
    fig06_structure_factor,
    fig07_fig08_multi_row,
    fig09_critical,
    fig10_stability,
)
from pepsbench.studies.paper.common.bare import with_bare_methods

_IN_ORDER = (
    fig01_free_energy.EXPERIMENT,
    fig02_convergence.EXPERIMENT,
    fig03_energy_error.EXPERIMENT,
    fig04_energy.EXPERIMENT,
    fig05_window_size.EXPERIMENT,
    fig06_structure_factor.EXPERIMENT,
    fig07_fig08_multi_row.EXPERIMENT,
    fig09_critical.EXPERIMENT,
    fig10_stability.EXPERIMENT,
    extra_brillouin_zone.EXPERIMENT,
    extra_gradient.EXPERIMENT,
    extra_time_to_accuracy.EXPERIMENT,
)
EXPERIMENTS = tuple(map(with_bare_methods, _IN_ORDER))
