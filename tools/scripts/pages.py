"""What the scripts that regenerate parts of the manual share: running chordae, and writing tables."""

import os
import re
import subprocess
from collections.abc import Iterable, Sequence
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


def overrides(settings: Iterable[str]) -> list[str]:
    return [f"--set={setting}" for setting in settings]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def replace(page: Path, name: str, text: str) -> None:
    """Puts `text` between a page's marks for `name`."""
    marks = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    new, count = marks.subn(lambda found: found[1] + text + found[2], page.read_text())
    if count != 1:
        raise RuntimeError(f"{page} must have one <!-- {name} --> mark")
    page.write_text(new)
