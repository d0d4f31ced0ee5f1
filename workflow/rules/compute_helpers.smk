from filelock import FileLock, Timeout

from pepsbench.bench.workflow.computation import Computation
from pepsbench.io.shipped import state_name
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.optimize.memory import peak_bytes
from pepsbench.optimize.recipes import COUPLINGS, RECIPES

computation = Computation(pipeline)
FOLDER_LOCK = FileLock(Path(".snakemake", "pepsbench", "lock"), thread_local=False)


def receipt(wildcards):
    return str(or_refuse(lambda: computation.receipt))


def lock_folder():
    """Unlike Snakemake's own lock, this one ends with the process, however that dies."""
    try:
        FOLDER_LOCK.acquire(blocking=False)
    except Timeout:
        refuse(f"another run is using {Path.cwd()}; wait for it, or choose another folder with -d")


STATES = pipeline.results / "states"
STATE_RECIPES = RECIPES.get(settings.preset, RECIPES["quick"])


def states_memory_mb(wildcards, threads):
    """The check at twice χ is the largest part of a case."""
    largest = STATE_RECIPES[-1]
    each = peak_bytes(largest.bond_dim, 2 * largest.chi, Hamiltonian.j1j2(0.5), gradient=False)
    return 1000 + threads * (500 + each // 10**6) * (settings.cluster.kind == "local")
