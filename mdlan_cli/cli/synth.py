"""`mdlan synth`."""

import click


@click.command()
def synth() -> None:
    raise NotImplementedError
