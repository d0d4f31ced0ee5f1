"""One optimisation, as the work of a case."""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np

from pepsbench.bench.execution.job import Checkpoint, Job, Output
from pepsbench.io.optimizer_checkpoint import read_progress, write_progress
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.optimize.optimizer import MAX_ITERATIONS, optimize
from pepsbench.optimize.progress import Progress


def optimization_work(job: Job, term: list[Any], bond_dim: int, starts: int | None) -> Output:
    """The case's state, if it has one, is the start."""
    result = optimize(
        Hamiltonian.plaquette(np.array(term)),
        bond_dim,
        job.chi,
        seed=job.seed,
        starts=starts,
        start=job.tensors,
        tol=job.tol,
        max_seconds=job.max_seconds,
        checkpoint=_ClientCheckpoint(job.checkpoint),
        max_iterations=job.max_iterations or MAX_ITERATIONS,
    )
    values = result.summary()
    del values["seconds"]  # The runner times the whole case.
    return Output(
        values=values,
        records=[record._asdict() for record in result.history],
        arrays={"tensor": result.tensor},
    )


@dataclass(frozen=True)
class _ClientCheckpoint:
    """Progress travels to the client, so it is sent only as often as the runner asks."""

    channel: Checkpoint

    def load(self, identity: str) -> Progress | None:
        content = self.channel.load()
        return None if content is None else read_progress(io.BytesIO(content), identity)

    def save(self, progress: Progress) -> None:
        if self.channel.due():
            stream = io.BytesIO()
            write_progress(stream, progress)
            self.channel.save(stream.getvalue())
