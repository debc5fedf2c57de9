"""Write docs/cli.md from the commands themselves: `make docs`."""

from pathlib import Path

import click

from mdlan_cli.cli import mdlan

PAGE = Path(__file__).parent / "cli.md"
OPENING = """# Command line

`make docs` generates this page from `--help`.

Progress and warnings go to standard error, the summary to standard output. With `--json`, standard
output holds only the report.

| exit code | meaning |
|---|---|
| 0 | done |
| 2 | bad usage or input; one message names the cause |
| 1 | any other failure |
| 130 | interrupted |
| 129, 143 | stopped by a closed terminal, or by `kill` |
"""


def reference():
    sections = [OPENING]
    for name, command in mdlan.commands.items():
        context = click.Context(
            command, info_name=f"mdlan {name}", terminal_width=100, help_option_names=["-h", "--help"]
        )
        sections.append(f"## mdlan {name}\n\n```text\n{command.get_help(context)}\n```\n")
    return "\n".join(sections)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
