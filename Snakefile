"""The benchmark: cases → shards → Parquet → figures and claims. See docs/config.md."""


include: "workflow/rules/common.smk"
include: "workflow/rules/compute_helpers.smk"
include: "workflow/rules/compute.smk"
include: "workflow/rules/results.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/states.smk"


report: "workflow/report/workflow.rst"


rule all:
    default_target: True
    input:
        cases=rules.collect.output,
        claims=rules.judge.output,
        figures=FIGURE_FILES,
        passed=rules.check.output,


onstart:
    lock_folder()


onerror:
    report_failed_cases()
