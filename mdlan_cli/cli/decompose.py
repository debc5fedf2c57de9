"""`mdlan decompose`."""

import click


@click.command()
def decompose() -> None:
    raise NotImplementedError
