"""What the commands that answer a question have in common: tables in the terminal, JSON, and files."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from geoqra.cli.building import write_whole

if TYPE_CHECKING:
    from geoqra.analysis.convergence import Convergence

STUDY = click.argument("study", type=click.Path(path_type=Path, readable=False))
CASE = click.option("--case", metavar="NAME", help="The case. By default, the first.")
JSON = click.option("--json", "as_json", is_flag=True, help="Print all of it as JSON.")
OUT = click.option(
    "--out", type=click.Path(path_type=Path), help="Also write figures and tables to this folder."
)
OVERWRITE = click.option("--overwrite", is_flag=True, help="Replace those files if they are there.")


def say(text: str) -> None:
    """Print a line that may hold a user's text, without its control characters."""
    from geoqra.outputs.text import printable

    click.echo(printable(text))


def show_table(heads: Sequence[str], rows: Iterable[Sequence[str]], texts: int = 1) -> None:
    """Print `texts` columns of text, then those of numbers. Nothing is cut short or read as markup."""
    from geoqra.outputs.text import columns

    table = [heads, *rows]
    widths = [max(map(columns, column)) for column in zip(*table, strict=True)]
    click.echo()
    for row in table:
        gaps = [" " * (width - columns(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = (cell + gaps[i] if i < texts else gaps[i] + cell for i, cell in enumerate(row))
        say("  " + "  ".join(cells).rstrip())


def show_json(content: Mapping[str, Any]) -> None:
    from geoqra.outputs.question_files import as_json

    click.echo(as_json(content).decode(), nl=False)


def save(folder: Path, files: Mapping[str, bytes]) -> None:
    write_whole(folder, {name: partial(Path.write_bytes, data=data) for name, data in files.items()})


def show_convergence(found: "Convergence") -> None:
    rows = (
        (
            m.case,
            m.figure,
            f"{m.value:.3g}",
            f"{m.finer:.3g}",
            "from 0" if m.change is None else f"{100 * m.change:+.1f} %",
        )
        for m in found.movements
    )
    show_table(("Case", "Figure", "This run", "Twice as fine", "Change"), rows, texts=2)
    say(f"\n{found.finding}\n" if found.converged else "")
