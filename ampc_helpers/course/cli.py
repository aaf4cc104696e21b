"""The ``ampc-course`` command, which hands a student a copy of the lectures."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def lecture_folder() -> Path:
    """Return the folder of the lectures: inside a wheel's package, or beside a checkout's."""
    for folder in (PACKAGE / "lectures", PACKAGE.parent / "notebooks"):
        if any(folder.glob("*.ipynb")):
            return folder
    raise FileNotFoundError(f"the installation in {PACKAGE} holds no lectures; reinstall it")


def copy_lectures(source: Path, target: Path) -> Iterator[str]:
    """Copy the files that `target` lacks, and yield a line of report for every file."""
    if target.exists() and not target.is_dir():
        raise NotADirectoryError(f"{target} is a file, not a folder")
    for original in sorted(source.rglob("*")):
        name = original.relative_to(source)
        if original.is_dir() or any(part.startswith((".", "__pycache__")) for part in name.parts):
            continue
        copy, content = target / name, original.read_bytes()
        if _write_new(copy, content):
            yield f"wrote  {name}"
        elif copy.is_file() and copy.read_bytes() == content:
            yield f"kept   {name} (up to date)"
        else:
            yield f"kept   {name} (yours differs; rename it to get a fresh copy)"


def _write_new(path: Path, content: bytes) -> bool:
    """Write a file unless its name is taken, and return whether it was written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        file = path.open("xb")
    except FileExistsError:
        return False
    try:
        with file:
            file.write(content)
    except BaseException:
        path.unlink()  # The next run would take half a file for the student's own work.
        raise
    return True


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="ampc-course", description="The course on adaptive robust and stochastic MPC."
    )
    copy = parser.add_subparsers(dest="command", required=True).add_parser(
        "copy",
        help="write the lectures into a folder",
        description="Write the lectures into a folder. No existing file is ever overwritten.",
    )
    copy.add_argument("folder", metavar="DIR", type=Path, help="made if it does not exist")
    target = parser.parse_args(arguments).folder.expanduser()
    try:
        for line in copy_lectures(lecture_folder(), target):
            print(line)
    except OSError as error:
        print(f"ampc-course: cannot copy the lectures: {error}", file=sys.stderr)
        return 1
    print(f'Open them with: jupyter lab "{target}"')
    return 0
