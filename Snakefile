"""The benchmark: cases → shards → Parquet → figures and claims. See docs/config.md."""


include: "workflow/rules/common.smk"
include: "workflow/rules/compute_helpers.smk"
include: "workflow/rules/compute.smk"
include: "workflow/rules/lifecycle.smk"
include: "workflow/rules/results.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/sweeps.smk"
include: "workflow/rules/states.smk"


report: "workflow/report/workflow.rst"


rule all:
    default_target: True
    input:
        tables=rules.collect.input,
        claims=[pipeline.table("claims")] if settings.experiments else [],
        page=[pipeline.report] if settings.sweeps else [],
        figures=FIGURE_FILES,
        passed=rules.check.output,


onstart:
    or_refuse(start_run)


onsuccess:
    end_good_run()


onerror:
    end_failed_run()
