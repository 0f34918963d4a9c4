"""The allocator's settings belong to a whole process, so each case has its own."""

import os
import platform
import subprocess
import sys

import pytest

SCRIPT = """
import resource
from nys_sink._dask import heap

def reuses_pages():
    size = 8 << 20
    faults = []
    for _ in range(3):
        before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
        b"x" * size
        faults.append(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
    return faults[-1] == 0

before = reuses_pages()
with heap.reusing({most_bytes}):
    with heap.reusing({most_bytes}):
        pass
    during = reuses_pages()
print(before, during, reuses_pages())
"""
DASK = {"MALLOC_TRIM_THRESHOLD_": "65536"}


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc has these settings")
@pytest.mark.parametrize(
    ("settings", "most_bytes", "expected"),
    [
        (DASK, 1 << 30, "False True False"),
        (DASK, 1 << 20, "False False False"),
        (DASK | {"MALLOC_MMAP_THRESHOLD_": "200000"}, 1 << 30, "False False False"),
        ({}, 1 << 30, "True True True"),
    ],
)
def test_freed_memory_is_reused_only_meanwhile_and_within_its_limit(settings, most_bytes, expected):
    ours = ("MALLOC_", "GLIBC_")
    plain = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    command = [sys.executable, "-c", SCRIPT.format(most_bytes=most_bytes)]
    run = subprocess.run(command, env=plain | settings, capture_output=True, text=True, check=True)
    assert run.stdout.strip() == expected
