"""What the scripts that regenerate parts of the manual share: running chordae, and writing tables."""

import os
import re
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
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


def launch(folder: Path, words: str, ranks: int = 1) -> None:
    """Runs a model and its overrides on one thread a rank, from any checkpoint in `folder`, and notes the cost."""
    (model, *settings), before = words.split(), sum(os.times()[2:4])
    execute([CHORDAE, "run", model, *overrides(settings), f"--out={folder}", "--resume", "--threads=1"], ranks)
    with (folder / "cpu_seconds").open("a") as file:
        print(sum(os.times()[2:4]) - before, file=file)


def costs(folder: Path) -> list[float]:
    """The CPU seconds of each launch that has finished in `folder`."""
    path = folder / "cpu_seconds"
    return [float(line) for line in path.read_text().split()] if path.exists() else []


def do_parts(usage: str | None, parts: Sequence[Callable[[], None]]) -> None:
    """Calls the parts that the command line names after its folder, or else all of them."""
    named = {part.__name__: part for part in parts}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(named):
        sys.exit(usage)
    for name in sys.argv[2:] or named:
        named[name]()


def overrides(settings: Iterable[str]) -> list[str]:
    return [f"--set={setting}" for setting in settings]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def compare(columns: dict[str, dict[str, str]]) -> str:
    """A table of named columns, which all have the same rows."""
    names = next(iter(columns.values()))
    return table(["", *columns], ([name, *(column[name] for column in columns.values())] for name in names))


def replace(page: Path, name: str, text: str) -> None:
    """Puts `text` between a page's marks for `name`."""
    marks = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    new, count = marks.subn(lambda found: found[1] + text + found[2], page.read_text())
    if count != 1:
        raise RuntimeError(f"{page} must have one <!-- {name} --> mark")
    page.write_text(new)
