"""`pepsbench prune`: free the disk of shards that nothing uses."""

from contextlib import ExitStack, suppress
from datetime import date
from pathlib import Path

import click
from dask.utils import format_bytes

from pepsbench.bench.execution.shard import DamagedShard, read_shard
from pepsbench.bench.execution.store import Store
from pepsbench.bench.workflow.folder import claim_folder
from pepsbench.bench.workflow.pipeline import STORE
from pepsbench.bench.workflow.pruning import unused_files
from pepsbench.cli import options, printing
from pepsbench.errors import InputError


@click.command()
@click.option("--delete", is_flag=True, help="Delete what is listed.")
@options.json_option
def command(delete: bool, as_json: bool) -> None:
    """List the shards in this folder that no result uses any more.

    Those of each output's last run stay, and so do those that a table names.
    """
    if not STORE.is_dir():
        raise InputError(f"there is no {STORE} here; run this in the folder of a benchmark")
    with ExitStack() as stack:
        if delete:
            stack.callback(claim_folder().release)
            stack.enter_context(Store(STORE).locked())
        sizes = {path: path.stat().st_size for path in unused_files(STORE)}
        for path, size in sizes.items():
            written = date.fromtimestamp(path.stat().st_mtime)
            line = f"{path}  {written}  {format_bytes(size):>10}  {_contents(path)}"
            click.echo(line.rstrip(), err=as_json)
            if delete:
                path.unlink()
    total = f"{len(sizes)} unused files, {format_bytes(sum(sizes.values()))}"
    if as_json:
        fields = {"files": [*map(str, sizes)], "bytes": sum(sizes.values()), "deleted": delete}
        printing.print_fields(fields, as_json)
    elif not sizes:
        click.echo("Every shard is in use.")
    elif delete:
        click.echo(f"Deleted {total}.")
    else:
        click.echo(f"{total}. Nothing was deleted; `pepsbench prune --delete` does that.")


def _contents(path: Path) -> str:
    with suppress(DamagedShard, OSError):
        if result := read_shard(path).result:
            return f"{result['method']} at χ={result['chi']}, {result['seconds']:.3g} s"
    return ""
