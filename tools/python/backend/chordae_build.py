"""maturin's build backend, which names the system's missing libraries when a build fails."""

import os
import subprocess
from collections.abc import Callable
from typing import Any

import maturin

os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"
# Without Rust, maturin would fetch a copy unasked.
os.environ["MATURIN_NO_INSTALL_RUST"] = "1"


def _explaining(build: Callable[..., str]) -> Callable[..., str]:
    def hook(*arguments: Any, **keywords: Any) -> str:
        try:
            return build(*arguments, **keywords)
        except (SystemExit, OSError, subprocess.CalledProcessError):
            # Afterwards, since the check may miss a library that the build can find.
            if subprocess.run(["sh", "tools/scripts/setup.sh", "--check"], check=False).returncode:
                raise SystemExit(1) from None
            raise

    return hook


build_wheel = _explaining(maturin.build_wheel)
build_editable = _explaining(maturin.build_editable)
build_sdist = _explaining(maturin.build_sdist)
prepare_metadata_for_build_wheel = _explaining(maturin.prepare_metadata_for_build_wheel)
prepare_metadata_for_build_editable = prepare_metadata_for_build_wheel
