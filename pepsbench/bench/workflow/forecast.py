"""What a run is about to do: its cases, and the time and memory that they should take."""

from pepsbench.bench.durations import duration
from pepsbench.bench.workflow.batches import Demand
from pepsbench.bench.workflow.computation import Computation
from pepsbench.io.text import printable

_SECONDS_PER_TASK = 0.003
"""Handing it out and storing it."""


def forecast(computation: Computation) -> str:
    pipeline, missing = computation.pipeline, {task.key for task in computation.missing}
    lines = []
    for name, entries in pipeline.planned[1].items():
        new = sum(not missing.isdisjoint(entry.keys) for entry in entries)
        sweep = pipeline.config.sweeps.get(name)
        count = len(sweep.combinations if sweep else entries)
        refused = f", {count - len(entries):,} not applicable" * (count > len(entries))
        lines.append(f"{printable(name)}: {count:,} cases, {new:,} to compute{refused}")
    return "\n".join([*lines, _estimate(computation)] if missing else lines)


def _estimate(computation: Computation) -> str:
    demand, request = Demand.of(computation.missing), computation.request()
    cluster, tasks = computation.pipeline.config.cluster, len(computation.missing)
    shares = [batch.demand for batch in computation.batches]
    if request.jobs is None:
        each = [min(tasks, request.cores if cluster.kind == "local" else cluster.workers or 1)]
    else:
        each = [min(request.cores, share.useful_workers) for share in shares]
    work = demand.seconds + _SECONDS_PER_TASK * tasks
    seconds = max(work / sum(each), demand.chain_seconds)
    memory = max(map(Demand.workers_bytes, shares, each))
    whose = "all workers" if request.jobs is None else f"the largest of {len(shares)} jobs"
    return (
        f"Estimated time: {duration(seconds)} on {sum(each)} worker{'s' * (sum(each) > 1)}, of "
        f"{duration(work)} in all; critical states take longer.\n"
        f"Estimated memory: {memory / 1e9:.2g} GB for {whose}, and "
        f"{demand.largest_bytes[0] / 1e9:.2g} GB for the largest case."
    )
