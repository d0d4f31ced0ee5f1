for experiment in [experiment for experiment in settings.experiments if experiment.figures]:

    rule:
        name:
            f"draw_{experiment.name}"
        input:
            tables=tables_of(experiment),
        output:
            pdf=figures_of(experiment, "pdf"),
            png=[report(path, category="Figures") for path in figures_of(experiment, "png")],
        log:
            LOGS / f"draw-{experiment.name}.log",
        localrule: True
        params:
            step=step,
            experiment=experiment.name,
            code=code_of(*experiment.figures.values()),
        shell:
            "{params.step} --log {log:q} draw {params.experiment:q}"


# The rules below declare no input. So no file time, in a fresh clone say, can make them compute.
rule figures:
    log:
        LOGS / "figures.log",
    localrule: True
    params:
        step=step,
    shell:
        "{params.step} --log {log:q} draw"


rule claims:
    log:
        LOGS / "claims.log",
    localrule: True
    params:
        step=step,
    shell:
        "{params.step} --log {log:q} judge"


rule verdicts:
    log:
        LOGS / "verdicts.log",
    localrule: True
    params:
        step=step,
    shell:
        "{params.step} --log {log:q} verdicts docs/verdicts.md"


rule which_method:
    log:
        LOGS / "which-method.log",
    localrule: True
    params:
        step=step,
    shell:
        "{params.step} --log {log:q} which-method docs/which-method.md"
