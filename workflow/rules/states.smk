# Not part of `all`: the experiments read the states that come with the package.
rule states:
    output:
        seeds=STATES / "seeds.parquet",
        states=[STATES / state_name(j2, r.bond_dim) for r in STATE_RECIPES for j2 in COUPLINGS],
    log:
        LOGS / "states.log",
    localrule: settings.cluster.kind != "local"
    threads: lambda wildcards: own_cores()
    resources:
        mem_mb=states_memory_mb,
        runtime=lambda wildcards, attempt: attempt * (600 if settings.preset == "paper" else 60),
    params:
        step=step,
        folder=lambda wildcards, output: str(Path(output.seeds).parent),
        code=code_of("pepsbench.studies.states.seeds", "pepsbench.studies.states.work"),
    shell:
        "{params.step} --log {log:q} states --cores {threads} --megabytes {resources.mem_mb}"
        " {params.folder:q}"
