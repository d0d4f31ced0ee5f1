"""A contraction that leaves checkpoints, and carries on from the last one."""

from contextlib import ExitStack
from dataclasses import asdict, replace

from pepsbench.bench.execution.job import Job
from pepsbench.bench.execution.shard import ENVIRONMENT, Shard, read_attachment, read_shard
from pepsbench.driver.algorithm import Step
from pepsbench.driver.clock import Clock
from pepsbench.driver.result import Result, TracePoint
from pepsbench.io.environment_file import environment_from_bytes, environment_to_bytes
from pepsbench.methods.registry import make_algorithm

_TOTALS = ("seconds", "cpu_seconds", "kernel_applications")


def contract_resumably(job: Job) -> Result:
    """The checkpoint's environment is a warm start; iterations and times count on from it."""
    algorithm = make_algorithm(job.method, job.options)
    limit = job.max_iterations or algorithm.max_iterations
    earlier: list[TracePoint] = []
    if saved := job.checkpoint.load():
        earlier = [TracePoint(**point) for point in read_shard(saved).records]
        spent = earlier[-1].seconds
        job = replace(
            job,
            start=environment_from_bytes(read_attachment(saved, ENVIRONMENT) or b""),
            max_iterations=limit - len(earlier),
            max_seconds=None if job.max_seconds is None else max(0.0, job.max_seconds - spent),
        )
    offset = {name: getattr(earlier[-1], name) if earlier else 0 for name in _TOTALS}

    # The driver's trace is out of reach until the run ends, so checkpoints carry a copy.
    trace, clock, stepping = list(earlier), Clock(**offset), ExitStack()

    def observe(step: Step) -> dict[str, float]:
        stepping.close()
        observed = job.observed(step)
        trace.append(
            TracePoint(
                iteration=len(trace) + 1,
                error=float(step.error),
                log_lambda=step.log_lambda,
                stage=step.stage,
                observed=observed,
                **asdict(clock),
            )
        )
        if job.checkpoint.due() and len(trace) < limit:
            shard = Shard({}, records=[asdict(point) for point in trace])
            environment = environment_to_bytes(step.environment())
            job.checkpoint.save(shard.to_bytes({ENVIRONMENT: environment}))
        stepping.enter_context(clock.running())
        return observed

    with stepping:
        stepping.enter_context(clock.running())
        result = job.contract(method=algorithm, observe=observe)

    def totals(part: Result | TracePoint) -> dict:
        return {name: getattr(part, name) + offset[name] for name in _TOTALS}

    later = (replace(p, iteration=p.iteration + len(earlier), **totals(p)) for p in result.trace)
    iterations = result.iterations + len(earlier)
    return replace(result, iterations=iterations, trace=(*earlier, *later), **totals(result))
