"""A quick, seeded run of the fuzzer, in a process of its own because it caps the memory."""

import subprocess
import sys

from tests.conftest import ROOT


def test_a_mutated_file_is_read_or_refused():
    command = [sys.executable, "-m", "tests.sources.fuzz", "10"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.stdout.endswith(" copies, 0 faults\n"), done.stdout + done.stderr
