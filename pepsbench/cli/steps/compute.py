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
@click.argument("receipt", type=PATH)
@click.pass_obj
def compute(pipeline: Pipeline, cores: int, receipt: Path) -> None:
    """Succeeds even if cases fail, so that the tables are still written."""
    from pepsbench.bench.execution.store import Store
    from pepsbench.bench.runner import run_plan
    from pepsbench.bench.workflow.computation import Computation
    from pepsbench.bench.workflow.pipeline import STORE

    config = pipeline.config
    run_plan(
        pipeline.planned[0], Store(STORE), config.cluster, cores, True, config.checkpoint_seconds
    )
    Computation(pipeline).write_receipt(receipt)


@steps.command()
@click.option("--cores", type=int, required=True)
@click.argument("folder", type=PATH)
@click.pass_obj
def states(pipeline: Pipeline, cores: int, folder: Path) -> None:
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
    )
