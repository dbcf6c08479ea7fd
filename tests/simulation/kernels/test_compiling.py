"""The compile cache saves time, and its failure costs nothing else."""

import os
import subprocess
import sys

import pytest

from tests.processes import on_a_full_disk

PROGRAM = """
from twoechelon.simulation.kernels.compiling import kernel
from twoechelon.simulation.run_length import chosen_workers

double = kernel(lambda number: 2 * number)
print(double(21), len(double.stats.cache_hits), chosen_workers(None))
"""


@pytest.mark.slow
def test_a_full_or_damaged_cache_only_costs_time_and_numba_num_threads_is_heeded(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-B", tmp_path / "program.py"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_NUM_THREADS": "5"}
    full = on_a_full_disk(command, 100, env=environment)
    assert (full.stdout, full.stderr) == ("42 0 5\n", "")
    assert subprocess.check_output(command, env=environment, text=True) == "42 0 5\n"
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:40])
    for hits in (0, 1):
        assert subprocess.check_output(command, env=environment, text=True) == f"42 {hits} 5\n"


@pytest.mark.slow
def test_without_numbas_private_names_it_compiles_without_a_cache(tmp_path):
    changed = "import numba; numba.njit(lambda: 0)()\n"  # so that Numba itself has them
    changed += "del numba.core.caching.FunctionCache, numba.core.cpu.CPUTargetOptions"
    (tmp_path / "program.py").write_text(changed + PROGRAM)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_NUM_THREADS": "1"}
    assert (
        subprocess.check_output([sys.executable, "-B", tmp_path / "program.py"], env=environment)
        == b"42 0 1\n"
    )
    assert not list(tmp_path.rglob("*.nbi"))
