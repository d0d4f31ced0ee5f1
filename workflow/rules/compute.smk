# One rule computes for all experiments: one cluster starts, and no worker waits between them.
rule compute:
    output:
        receipt=pipeline.work / "{receipt,[0-9a-f-]+}.json",
    log:
        LOGS / "compute-{receipt}.log",
    localrule: settings.cluster.kind != "local"
    threads: computation.workers(settings.cluster.workers or workflow.cores)
    resources:
        mem_mb=lambda wildcards, threads: computation.memory_mb(threads),
        runtime=lambda wildcards, threads, attempt: attempt * computation.minutes(threads),
    params:
        step=step,
    shell:
        "{params.step} --log {log:q} compute --cores {threads} {output.receipt:q}"
