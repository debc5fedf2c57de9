"""`mdlan batch`."""

from pathlib import Path

import click

from ..errors import MdlanError
from .background import background
from .console import Console
from .faces import faces
from .hdr import hdr
from .options import console_options, out_option

COMMANDS = {"background": background, "hdr": hdr, "faces": faces}


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument(
    "arguments", nargs=-1, required=True, type=click.Path(readable=False), metavar="DATASET [COMMAND OPTIONS]"
)
@click.option(
    "--command",
    type=click.Choice(list(COMMANDS)),
    default="background",
    show_default=True,
    help="What to run on each sequence.",
)
@out_option("batch")
@click.option(
    "--jobs",
    "-j",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Sequences at once. Default: one for each core.",
)
@click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, which shares the file system."
)
@console_options
def batch(
    arguments: tuple[str, ...],
    command: str,
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    console: Console,
) -> None:
    """Run a command on every sequence of a dataset, and make one table.

    DATASET holds folders of frames or video files, at any depth. Ground truth is found and scored
    against. Any other option goes to the command. A second run skips what is finished.

    \b
    Examples:
      mdlan batch dataset/ --out results/
      mdlan batch dataset/ --scale 0.5 --save masks --jobs 4
      mdlan batch brackets/ --command hdr --format exr
      mdlan batch tiles/ --command hdr --match
      mdlan batch dataset/ --scheduler tcp://127.0.0.1:8786
    """
    if scheduler is not None and (jobs or click.get_current_context().params["threads"]):
        raise click.UsageError(
            "--jobs and --threads are for this machine. A cluster runs one job on each thread of its workers."
        )
    from ..batch.run import TABLE_NAME, run
    from .batch_options import read_request

    summary = run(read_request(COMMANDS[command], arguments), out, jobs, scheduler, console.monitor)
    console.finish(summary)
    if (overall := summary.report["overall"])["failed"]:
        raise MdlanError(
            f"{overall['failed']} of {overall['sequences']} sequences failed. "
            f"{out / TABLE_NAME} gives the causes."
        )
