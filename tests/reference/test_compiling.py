"""The kernel's cache, on a copy of the package and with the kernel's smallest function."""

import os
import shutil
import subprocess
import sys

import pytest
from support import DEMO, ROOT

SCRIPT = """
import numpy as np
from ibis2spice.reference.kernel.thinning import FAN, thin
kept = np.zeros(3, bool)
thin(np.arange(3.0), np.ones((3, 1)), np.zeros(1, FAN), kept)
print(kept.sum())
"""


@pytest.fixture
def kernel(tmp_path):
    shutil.copytree(ROOT / "ibis2spice", tmp_path / "ibis2spice", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path / "ibis2spice" / "reference" / "kernel"


def compiles(folder):
    """Whether a run says that it does."""
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONPATH": str(folder), "HOME": str(folder / "home"), "XDG_CACHE_HOME": str(folder / "home")}
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.stdout == "2\n", done.stderr
    return "compiling" in done.stderr


def test_the_kernel_is_kept_until_any_of_its_files_changes_or_the_cache_is_damaged(kernel, tmp_path):
    assert compiles(tmp_path)
    assert not compiles(tmp_path)
    with (kernel / "lu.py").open("a") as other:
        other.write("# changed\n")
    assert compiles(tmp_path)
    for index in kernel.glob("__pycache__/*.nbi"):
        index.write_bytes(b"damaged")
    assert compiles(tmp_path)
    assert not compiles(tmp_path)


def test_a_package_that_cannot_be_written_uses_the_users_cache_or_none(kernel, tmp_path):
    (kernel / "__pycache__").touch()  # a file in a folder's place stops even root
    assert compiles(tmp_path)
    assert not compiles(tmp_path)
    shutil.rmtree(tmp_path / "home")
    (tmp_path / "home").touch()
    assert compiles(tmp_path)


def test_commands_that_do_not_use_the_reference_solver_do_not_import_numba(tmp_path):
    deck = str(DEMO.with_name("buffer_on_a_line.sp"))
    commands = [
        ["--help"],
        ["list", str(DEMO)],
        ["convert", str(DEMO), "-m", "io33"],
        ["translate", deck],
        ["run", deck],
    ]
    script = f"""
import sys
from click.testing import CliRunner
from ibis2spice.cli import main
print([CliRunner().invoke(main, command).exit_code for command in {commands!r}], "numba" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout == "[0, 0, 0, 0, 0] False\n"
