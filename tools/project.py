"""What the tools share: the project's examples, and the command that runs them."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
EXTENSIONS = [".es", ".zomic", ".blox", ".geo", ".s3d"]


def examples() -> dict[str, Path]:
    """The scripts in examples/, by name. A Simplex script stands for the namesake that it imports."""
    scripts = (script for extension in EXTENSIONS for script in sorted((ROOT / "examples").glob(f"*{extension}")))
    return {script.stem: script for script in scripts}


def polyvm() -> Path:
    """The command that the first argument names, or else a fresh release build."""
    if len(sys.argv) > 1:
        return Path(sys.argv[1]).resolve()
    subprocess.run(["cargo", "build", "--release", "--locked", "-p", "polyvm"], cwd=ROOT, check=True)
    return TARGET / "release" / "polyvm"
