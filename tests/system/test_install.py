"""The package, installed both ways, runs the demo with no help from the checkout."""

import shutil

import pytest

from .commands import ROOT, UV, new_environment, run


@pytest.fixture
def python(tmp_path):
    yield new_environment(tmp_path / "venv")
    shutil.rmtree(tmp_path / "venv")  # about a gigabyte


def assert_demo_passes(python, folder):
    where = run(python, "-c", "import meterlab; print(meterlab.__file__)", cwd=folder)
    assert where.startswith(str(folder))
    assert "All checks passed" in run(
        python.with_name("meterlab"), "demo", "--check", cwd=folder
    )


def test_wheel(python, tmp_path, with_network):
    with with_network():
        run(UV, "build", "--out-dir", tmp_path / "dist")
        (wheel,) = (tmp_path / "dist").glob("*.whl")
        run(UV, "pip", "install", "--python", python, wheel, cwd=tmp_path)
    assert_demo_passes(python, tmp_path)


def test_pip_install_from_git(python, tmp_path, with_network):
    with with_network():
        run(UV, "pip", "install", "--python", python, "pip", cwd=tmp_path)
        run(
            python,
            "-m",
            "pip",
            "install",
            "--no-compile",
            f"git+{ROOT.as_uri()}",
            cwd=tmp_path,
        )
    assert_demo_passes(python, tmp_path)
