"""What the scripts that regenerate parts of the manual share: running chordae, and writing tables."""

import hashlib
import json
import os
import re
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CHORDAE = os.environ.get("CHORDAE", str(ROOT / "target/release/chordae"))
# Open MPI: any number of ranks, on this machine only.
ONE_MACHINE = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
}


def execute(command: Sequence[str], ranks: int = 1, env: dict[str, str] | None = None) -> str:
    """What a command prints, run on so many ranks."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    done = subprocess.run(
        [*launcher, *command], text=True, capture_output=True, check=False, env=os.environ | ONE_MACHINE | (env or {})
    )
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stderr}")
    return done.stdout


@cache
def build_hash() -> str:
    return hashlib.sha256(Path(CHORDAE).read_bytes()).hexdigest()


def run_key(*inputs: object) -> str:
    """Names a kept run by its inputs and by the program's bytes, so that no other build's run is taken for it."""
    return hashlib.sha256(repr((build_hash(), *inputs)).encode()).hexdigest()[:16]


def kept_run(name: str, words: str, ranks: int = 1, threads: int = 1) -> Path:
    """The folder of a finished run of a model and its overrides, within the folder that the command line names.

    A run that this build has finished is not repeated, and one that it has begun goes on from its checkpoint.
    """
    folder = Path(sys.argv[1], f"{name}-{run_key(words, ranks, threads)}")
    if not (folder / "cpu_seconds").exists():
        model, *settings = words.split()
        flags = [f"--out={folder}", "--resume", f"--threads={threads}"]
        before = children_cpu_seconds()
        execute([CHORDAE, "run", model, *overrides(settings), *flags], ranks)
        (folder / "cpu_seconds").write_text(f"{children_cpu_seconds() - before}\n")
    return folder


def children_cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def cpu_seconds(folder: Path) -> float:
    """What a kept run cost."""
    if json.loads((folder / "summary.json").read_text())["first_step"] > 0:
        raise RuntimeError(f"{folder} was resumed, so its whole cost is not known; remove it to run it afresh")
    return float((folder / "cpu_seconds").read_text())


def do_parts(usage: str | None, parts: Sequence[Callable[[], None]]) -> None:
    """Calls the parts that the command line names after its folder, or else all of them."""
    named = {part.__name__: part for part in parts}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(named):
        sys.exit(usage)
    for name in sys.argv[2:] or named:
        named[name]()


def overrides(settings: Iterable[str]) -> list[str]:
    return [f"--set={setting}" for setting in settings]


def spread(values: Sequence[float], digits: int = 2) -> str:
    """The median, and the quartiles in brackets."""
    low, middle, high = statistics.quantiles(values, method="inclusive")
    return f"{middle:.{digits}f} ({low:.{digits}f}–{high:.{digits}f})"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def compare(columns: dict[str, dict[str, str]]) -> str:
    """A table of named columns, which all have the same rows."""
    names = next(iter(columns.values()))
    return table(["", *columns], ([name, *(column[name] for column in columns.values())] for name in names))


def between_marks(page: Path, name: str) -> re.Match[str]:
    found = list(re.finditer(rf"<!-- {name} -->\n(.*?)<!-- end -->", page.read_text(), re.DOTALL))
    if len(found) != 1:
        raise RuntimeError(f"{page} must have one <!-- {name} --> mark")
    return found[0]


def replace(page: Path, name: str, text: str) -> None:
    """Puts `text` between a page's marks for `name`."""
    found = between_marks(page, name)
    page.write_text(found.string[: found.start(1)] + text + found.string[found.end(1) :])


def replace_rows(page: Path, name: str, rows: dict[str, dict[str, str]]) -> None:
    """Rewrites the rows with these labels in the table marked `name`. A row gives its cells by their headings."""
    lines = between_marks(page, name)[1].splitlines()
    header, _, *body = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    by_label = {cells[0]: cells for cells in body}
    for label, row in rows.items():
        if unknown := set(row) - set(header):
            raise RuntimeError(f"the table {name} in {page} has no column for {', '.join(sorted(unknown))}")
        by_label[label] = [label, *(row.get(heading, "") for heading in header[1:])]
    replace(page, name, table(header, by_label.values()))
