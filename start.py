"""Set geoqra up in .venv, then run the example or the tests. It needs only Python 3.11 or later.

python start.py example [NAME]    assess an example, into results/NAME
python start.py test [ARGS]       run pytest
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def python(*arguments: object) -> None:
    if status := subprocess.run([PYTHON, *map(str, arguments)], cwd=ROOT, check=False).returncode:
        sys.exit(status)


def set_up(extras: str) -> None:
    """Install the checkout, unless that has been done since its requirements last changed."""
    stamp = VENV / f"installed{extras}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text(encoding="ascii") == wanted:
        return
    print("Installing geoqra and what it needs into .venv ...", flush=True)
    venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    python("-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", f".{extras}")
    stamp.write_text(wanted, encoding="ascii")


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (this is the first thing that an older Python runs)
        sys.exit("geoqra needs Python 3.11 or later.")
    task, *rest = sys.argv[1:] or [""]
    if task == "example" and len(rest) < 2:
        name = rest[0] if rest else "san-tin-pipeline"
        set_up("")
        python("-m", "geoqra", "run", Path("layers", name, "study.toml"), "--out", Path("results", name))
    elif task == "test":
        set_up("[test]")
        python("-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=loadscope", *rest)
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main()
