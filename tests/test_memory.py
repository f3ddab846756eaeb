import platform
import subprocess
import sys

import pytest

SCRIPT = """
import numpy as np, psutil
from fiji_rrs.memory import reusing_memory

def held_after_an_array():
    np.ones(200_000_000, np.uint8)
    print((psutil.Process().memory_info().rss - before) // 100_000_000)

before = psutil.Process().memory_info().rss
with reusing_memory():
    held_after_an_array()
held_after_an_array()
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc has these options")
def test_freed_memory_is_kept_for_a_while_and_then_given_back():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True)
    during, after = map(int, done.stdout.split())
    assert during >= 1
    assert after <= 0
