"""What the commands that write single files have in common."""

import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import click

from geoqra.errors import OutputError


def pairs(_context: click.Context, _option: click.Parameter, values: tuple[str, ...]) -> dict[str, list[str]]:
    """Read an option given as NAME=VALUE any number of times."""
    found: dict[str, list[str]] = {}
    for text in values:
        name, equals, value = text.partition("=")
        if not (name and equals):
            raise click.BadParameter(f'"{text}" is not of the form NAME=VALUE.')
        found.setdefault(name.strip(), []).append(value.strip())
    return found


def geopackage(_context: click.Context, _option: click.Parameter, path: Path | None) -> Path | None:
    """Under another name, such as .shp, a GeoPackage would not open."""
    if path is not None and path.suffix.lower() != ".gpkg":
        raise click.BadParameter("Give a name that ends in .gpkg.")
    return path


def check_free(paths: Iterable[Path], overwrite: bool) -> None:
    """These files are made to be edited, so one that is there is never replaced unasked."""
    for path in paths:
        if not overwrite and path.exists():
            raise OutputError(f"{path} is there already. Choose another --out, or add --overwrite.")


def write_whole(folder: Path, writers: Mapping[str, Callable[[Path], Any]]) -> None:
    """Write every file in full before any takes its name."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".geoqra-", ignore_cleanup_errors=True) as draft:
            for name, write in writers.items():
                write(Path(draft, name))
            for name in writers:
                Path(draft, name).replace(folder / name)
    except (OSError, RuntimeError) as error:  # GDAL's errors are RuntimeErrors
        reason = getattr(error, "strerror", None) or error
        raise OutputError(f"{folder} cannot be written to ({reason}). Give another path.") from None
