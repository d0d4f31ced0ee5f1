if settings.experiments:

    rule tabulate_cases:
        input:
            receipt=receipt,
        output:
            cases=pipeline.table("cases"),
            iterations=pipeline.table("iterations"),
        log:
            LOGS / "tabulate-cases.log",
        localrule: True
        params:
            step=step,
            code=code_of("pepsbench.bench.workflow.outputs", *(each.tabulate for each in settings.experiments)),
            sections=[section_of(experiment) for experiment in settings.experiments],
        shell:
            "{params.step} --log {log:q} collect {input.receipt:q}"

    rule judge:
        input:
            tables=EXPERIMENT_TABLES,
        output:
            claims=report(pipeline.table("claims"), category="Claims"),
        log:
            LOGS / "judge.log",
        localrule: True
        params:
            step=step,
            code=code_of("pepsbench.bench.workflow.outputs", *(each.tabulate for each in settings.experiments)),
            text=rules_text,
        shell:
            "{params.step} --log {log:q} judge"


for experiment in settings.experiments:

    rule:
        name:
            f"tabulate_{experiment.name}"
        input:
            receipt=receipt,
        output:
            tables=tables_of(experiment),
        log:
            LOGS / f"tabulate-{experiment.name}.log",
        localrule: True
        params:
            step=step,
            experiment=experiment.name,
            code=code_of("pepsbench.bench.workflow.outputs", experiment.tabulate),
            section=section_of(experiment),
        shell:
            "{params.step} --log {log:q} tabulate {input.receipt:q} {params.experiment:q}"


# Every table, so that `figures` finds none from an earlier config.
rule collect:
    input:
        common=COMMON_TABLES,
        tables=EXPERIMENT_TABLES,
        sweeps=SWEEPS_TABULATED,
    localrule: True


# A rule of its own, because Snakemake deletes the outputs of one that fails.
rule check:
    input:
        cases=COMMON_TABLES,
        sweeps=SWEEPS_TABULATED,
    output:
        passed=touch(pipeline.work / "passed"),
    log:
        LOGS / "check.log",
    localrule: True
    threads: 0  # It only reads a column, and need not wait for the drawing to free a core.
    params:
        step=step,
    shell:
        "{params.step} --log {log:q} check"
