"""Running other programs from a test."""

from pathlib import Path
import subprocess
import sys

ROOT = Path(__file__).parents[2]
UV = Path(sys.executable).with_name("uv")  # Home Assistant depends on it


def run(*command, cwd=ROOT):
    """Return the command's output, or fail the test with it."""
    result = subprocess.run(
        command, cwd=cwd, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, f"{command}\n{result.stdout}\n{result.stderr}"
    return result.stdout


def new_environment(folder):
    """Make an empty virtual environment, and return its Python."""
    run(UV, "venv", "--python", sys.executable, folder)
    return folder / "bin/python"
