"""`mdlan faces`."""

import click


@click.command()
def faces() -> None:
    raise NotImplementedError
