if settings.sweeps:

    rule tabulate_sweeps:
        input:
            receipt=receipt,
        output:
            tables=SWEEP_TABLES,
            done=touch(SWEEPS_TABULATED),
        log:
            LOGS / "tabulate-sweeps.log",
        localrule: True
        params:
            step=step,
            code=code_of("pepsbench.bench.workflow.outputs"),
            rows=sweeps_digest,
        shell:
            "{params.step} --log {log:q} tabulate-sweeps {input.receipt:q}"

    rule draw_sweeps:
        input:
            tables=SWEEPS_TABULATED,
        output:
            page=report(pipeline.report, category="Sweeps"),
        log:
            LOGS / "draw-sweeps.log",
        localrule: True
        threads: 4
        params:
            step=step,
            code=code_of("pepsbench.plots.sweep.report"),
            round=lambda wildcards: drawing_round(pipeline.figures),
        shell:
            "{params.step} --log {log:q} draw-sweeps --cores {threads} --round {params.round}"
