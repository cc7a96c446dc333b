"""Exchange a folder's files for new ones, in a way that can be undone from any point.

The stage is a hidden folder on the same disk. `new/` holds the files to come in, `old/` takes those
that go out, and the plan names both. While the plan exists the exchange is unfinished, and `settle`
undoes it. The results folder itself is never renamed: Windows forbids that while a file in it is
open, and it may be the working directory.

This file also runs as a script, so it imports only the standard library.
"""

import json
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

PLAN = "plan.json"


def exchange(stage: Path, outgoing: Sequence[str], incoming: Sequence[str]) -> None:
    """Move files out of the stage's parent, then others in from `stage/new`, each in the order given."""
    draft = stage / f"{PLAN}.part"
    draft.write_text(json.dumps({"outgoing": outgoing, "incoming": incoming}), encoding="utf-8")
    draft.replace(stage / PLAN)
    for name in outgoing:
        _move(stage.parent / name, stage / "old" / name)
    for name in incoming:
        _move(stage / "new" / name, stage.parent / name)
    (stage / PLAN).unlink()
    _remove_emptied(stage.parent, outgoing)


def settle(stage: Path) -> None:
    """Undo an unfinished exchange, and remove the stage. It is safe to repeat if cut short."""
    if (stage / PLAN).exists():
        plan = json.loads((stage / PLAN).read_text(encoding="utf-8"))
        for name in filter(is_inside, reversed(plan["incoming"])):
            if not (stage / "new" / name).exists() and (stage.parent / name).exists():
                _move(stage.parent / name, stage / "new" / name)
        _remove_emptied(stage.parent, plan["incoming"])
        for name in filter(is_inside, reversed(plan["outgoing"])):
            if (stage / "old" / name).exists():
                _move(stage / "old" / name, stage.parent / name)
        (stage / PLAN).unlink()
    shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def guarded(stage: Path) -> Iterator[None]:
    """Settle the stage on the way out. Should this process be killed, a small second one does so."""
    try:
        guard = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, str(stage)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:  # then it falls to the next run
        guard = None
    try:
        if guard and guard.stdout:
            guard.stdout.read(1)
        yield
    finally:
        try:
            settle(stage)
        finally:
            if guard:
                guard.communicate(b"" if (stage / PLAN).exists() else b"done")


def is_inside(name: str) -> bool:
    """Whether a name read from a file stays within the folder that it is joined to."""
    return "\\" not in name and ":" not in name and not {"", ".", ".."} & set(name.split("/"))


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _remove_emptied(folder: Path, names: Sequence[str]) -> None:
    for inner in {Path(name).parent for name in names if is_inside(name)} - {Path()}:
        with suppress(OSError):
            (folder / inner).rmdir()


if __name__ == "__main__":
    print(flush=True)
    if not sys.stdin.read():  # the pipe closed with no word from the other end
        settle(Path(sys.argv[1]))
