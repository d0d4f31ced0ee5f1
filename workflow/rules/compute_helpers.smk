import functools

from pepsbench.bench.workflow import folder
from pepsbench.bench.workflow.batch_job import read_batch
from pepsbench.bench.workflow.batches import Demand
from pepsbench.bench.workflow.computation import Computation, Request
from pepsbench.bench.workflow.forecast import forecast
from pepsbench.bench.workflow.pipeline import STORE
from pepsbench.io.shipped import state_name
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.optimize.memory import peak_bytes
from pepsbench.optimize.recipes import COUPLINGS, RECIPES


def is_forced(name):
    asked = workflow.dag_settings
    return asked.forceall or name in asked.forcerun or (asked.forcetargets and name in asked.targets)


def request():
    # A dry run counts as local, but should show the jobs that a real one would submit.
    submits = settings.cluster.kind == "local" and workflow.non_local_exec_or_dryrun
    return Request(workflow.nodes if submits else None, own_cores(), is_forced("compute"))


computation = Computation(pipeline, request)


@functools.cache
def planned_receipt():
    path = or_refuse(lambda: computation.receipt)
    if workflow.is_main_process:
        logger.info(forecast(computation))
    return str(path)


def receipt(wildcards):
    return planned_receipt()


def own_cores():
    """Inside a job Snakemake runs again, and takes `workflow.cores` to be the whole node's."""
    granted = folder.cores_of_slurm_job() if workflow.remote_exec else None
    return granted or computation.workers(workflow.cores)


def batch_of(wildcards):
    """A job reads its own, and so neither plans the run again nor looks at every shard."""
    if workflow.is_main_process:
        return computation.batches[int(wildcards.batch)]
    return or_refuse(lambda: read_batch(pipeline.work / wildcards.run, int(wildcards.batch)))


def outputs_of(run, batches):
    return [pipeline.work / run / f"done-{batch}.json" for batch in batches]


def batch_cores(wildcards):
    if workflow.is_main_process and request().jobs is not None:
        return min(own_cores(), batch_of(wildcards).demand.useful_workers)
    return own_cores()


def memory_mb(demand, threads, attempt):
    """Half as much again with each retry."""
    return computation.memory_mb(threads, demand) * (attempt + 1) // 2


STATES = pipeline.results / "states"
STATE_RECIPES = RECIPES.get(settings.preset, RECIPES["quick"])


def states_memory_mb(wildcards, threads, attempt):
    """The check at twice χ is the largest part of a case."""
    largest = STATE_RECIPES[-1]
    each = peak_bytes(largest.bond_dim, 2 * largest.chi, Hamiltonian.j1j2(0.5), gradient=False)
    return memory_mb(Demand(0, 0, [each] * threads), threads, attempt)
