"""A random boundary MPS, as the common start of several methods."""

import numpy as np

from pepsbench.bench.execution.job import Job, Output
from pepsbench.environment.assemble import assemble
from pepsbench.environment.canonical import canonical


def random_boundary(job: Job, gaussian: bool = False) -> Output:
    """Entries are uniform in [0, 1). Gaussian ones leave the first channels nearly gapless."""
    network, rng = job.network, np.random.default_rng(job.seed)
    draw = rng.standard_normal if gaussian else rng.random
    above = [
        canonical(
            [draw((job.chi, network.site(y, x).dims[0], job.chi)) for x in range(network.columns)]
        )
        for y in range(network.rows)
    ]
    below = [state.conj() for state in above[1:] + above[:1]]
    return Output(environment=assemble(network, above, below, job.tol).environment)
