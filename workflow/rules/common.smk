import inspect
import shlex
import sys
from pathlib import Path

from pepsbench.bench.config.file import EMPTY_CONFIG
from pepsbench.bench.fingerprint import code_digest, digest
from pepsbench.bench.workflow.drawn import drawing_round
from pepsbench.bench.workflow.folder import frozen_config, share_notes
from pepsbench.bench.workflow.garbage import collect_garbage_rarely
from pepsbench.bench.workflow.pipeline import Pipeline
from pepsbench.errors import InputError
from pepsbench.studies.catalogue import load_config


def refuse(message):
    """Stop with one message and no traceback."""
    print(f"Error: {message}", file=sys.stderr)
    raise SystemExit(2)


def or_refuse(function):
    try:
        return function()
    except InputError as error:
        refuse(error)


HOME = Path(workflow.basedir)
PRESETS = HOME / "workflow" / "presets"
PYTHON = sys.executable

if workflow.is_main_process and workflow.config_settings.configfiles and not config:
    refuse(EMPTY_CONFIG)
collect_garbage_rarely()
share_notes()
settings = or_refuse(lambda: load_config(config, PRESETS))
pipeline = Pipeline(settings)
LOGS = Path("logs", settings.output)


def step(wildcards):
    """The start of every step's command. The config is a file, so no shell sees the user's text."""
    # With `exec`, a step's parent is Snakemake itself, so the step notices if that is killed.
    program = ["exec", PYTHON, "-P", "-m", "pepsbench.cli.steps"]
    overrides = or_refuse(lambda: frozen_config(config))
    return shlex.join([*program, "--config", str(overrides), "--presets", str(PRESETS)])


def code_of(*sources):
    """Changes with the code that these functions, or the modules of these names, use."""
    modules = frozenset(getattr(source, "__module__", source) for source in sources)
    return lambda wildcards: code_digest(modules)


def rules_text(wildcards):
    """Claims publish their docstrings, which `code_of` leaves out."""
    return digest([inspect.getsource(inspect.getmodule(e.tabulate)) for e in settings.experiments])


def section_of(experiment):
    """Changes with the labels and the order of its cases, which no shard's name does."""
    states = {name: [state.source, state.j2] for name, state in settings.states.items()}
    return digest([settings.sections[experiment.name].model_dump(mode="json"), states])


def sweeps_digest(wildcards):
    """Changes with the files that a pattern matches, which the config does not."""
    return or_refuse(lambda: [sweep.digest for sweep in settings.sweeps.values()])


def tables_of(experiment):
    return [pipeline.table(name) for name in experiment.tables]


def figures_of(experiment, suffix):
    return [pipeline.figures / f"{stem}.{suffix}" for stem in experiment.figures]


EXPERIMENT_TABLES = [path for experiment in settings.experiments for path in tables_of(experiment)]
COMMON_TABLES = [pipeline.table(name) for name in ("cases", "iterations") if settings.experiments]
SWEEPS_TABULATED = [pipeline.work / "sweeps-tabulated"] if settings.sweeps else []
# Snakemake would take braces in a sweep's name for a wildcard; `has_damaged_table` watches those.
SWEEP_TABLES = [
    path for name in settings.sweeps for path in pipeline.sweep_tables(name) if "{" not in name
]
FIGURE_FILES = [
    path
    for experiment in settings.experiments
    for suffix in ("pdf", "png")
    for path in figures_of(experiment, suffix)
]


def report_failed_cases():
    """Last on the screen, where it is seen."""
    from pepsbench.bench.workflow.outputs import failure_summary

    print(or_refuse(lambda: failure_summary(pipeline)), file=sys.stderr)
