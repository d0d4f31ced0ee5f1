# One job on this machine, or many on a cluster. Each runs its batch on Dask workers of its own.
rule compute:
    input:
        environments=lambda wildcards: outputs_of(wildcards.run, batch_of(wildcards).after),
    output:
        done=pipeline.work / "{run,[0-9a-f-]+}" / "done-{batch,[0-9]+}.json",
    log:
        LOGS / "compute-{run}-{batch}.log",
    localrule: settings.cluster.kind != "local"
    threads: batch_cores
    resources:
        mem_mb=lambda wildcards, threads, attempt: memory_mb(
            batch_of(wildcards).demand, threads, attempt
        ),
        runtime=lambda wildcards, threads, attempt: attempt
        * batch_of(wildcards).demand.minutes(threads),
    params:
        step=step,
    shell:
        "{params.step} --log {log:q} compute --cores {threads} --megabytes {resources.mem_mb}"
        " --batch {wildcards.batch} {output.done:q}"


# Only this run's receipt has a rule. An earlier one is a plain file, which needs no batches.
rule gather:
    input:
        batches=lambda wildcards: outputs_of(wildcards.run, range(len(computation.batches))),
    output:
        receipt=pipeline.work / "{run}.json",
    log:
        LOGS / "gather-{run}.log",
    wildcard_constraints:
        run=f"[0-9a-f]{{16}}-{computation.token}",
    localrule: True
    params:
        python=PYTHON,
        store=str(STORE),
    shell:
        "{params.python:q} -P -m pepsbench.bench.workflow.receipt {params.store:q}"
        " {output.receipt:q} {input.batches:q}"
