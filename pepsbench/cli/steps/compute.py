"""The steps that run cases."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from pepsbench.cli.steps.group import PATH, steps

if TYPE_CHECKING:
    from pepsbench.bench.workflow.pipeline import Pipeline


@steps.command()
@click.option("--cores", type=int, required=True)
@click.option("--megabytes", type=int, required=True)
@click.option("--batch", type=int, required=True)
@click.argument("output", type=PATH)
@click.pass_obj
def compute(pipeline: Pipeline, cores: int, megabytes: int, batch: int, output: Path) -> None:
    from pepsbench.bench.cluster.settings import Means
    from pepsbench.bench.execution.store import Store
    from pepsbench.bench.workflow.batch_job import run_batch
    from pepsbench.bench.workflow.folder import forced_since
    from pepsbench.bench.workflow.pipeline import STORE

    config = pipeline.config
    means = Means(config.cluster, cores, True, config.checkpoint_seconds, megabytes * 10**6)
    run_batch(pipeline, output.parent, batch, Store(STORE, forced_since("compute")), means)


@steps.command()
@click.option("--cores", type=int, required=True)
@click.option("--megabytes", type=int, required=True)
@click.argument("folder", type=PATH)
@click.pass_obj
def states(pipeline: Pipeline, cores: int, megabytes: int, folder: Path) -> None:
    from pepsbench.bench.workflow.folder import forced_since
    from pepsbench.bench.workflow.pipeline import STORE
    from pepsbench.optimize.recipes import RECIPES
    from pepsbench.studies.states.seeds import regenerate_states

    config = pipeline.config
    regenerate_states(
        RECIPES.get(config.preset, RECIPES["quick"]),
        folder,
        STORE,
        f"pepsbench run states --config preset={config.preset}",
        cores=cores,
        cluster=config.cluster,
        checkpoint_seconds=config.checkpoint_seconds,
        granted_memory=megabytes * 10**6,
        stale_before=forced_since("states"),
    )
