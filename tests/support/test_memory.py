import pytest
from helpers import run_python

from jaxnlse._support.memory import container_limits

VERSION_1 = {
    "proc/self/cgroup": "5:cpu,cpuacct:/other\n4:memory:/jobs/mine\n0::/\n",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712\n",
    "sys/fs/cgroup/memory/jobs/memory.limit_in_bytes": "3000\n",
    "sys/fs/cgroup/memory/jobs/mine/memory.limit_in_bytes": "2000\n",
    "sys/fs/cgroup/memory/other/memory.limit_in_bytes": "1000\n",
}
VERSION_2 = {
    "proc/self/cgroup": "0::/jobs/mine\n",
    "sys/fs/cgroup/jobs/memory.max": "2000\n",
    "sys/fs/cgroup/jobs/mine/memory.max": "max\n",
}
SEEN_FROM_INSIDE = {"proc/self/cgroup": "0::/docker/abc\n", "sys/fs/cgroup/memory.max": "2000\n"}


@pytest.mark.parametrize("files", [VERSION_1, VERSION_2, SEEN_FROM_INSIDE])
def test_the_lowest_limit_of_the_groups_that_hold_the_process(files, tmp_path):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert min(container_limits(tmp_path)) == 2000


UNDER_A_LIMIT = """
import faulthandler, mmap, os, resource
import numpy as np, pytest, jaxnlse as nl

def run(nx):
    box = nl.Box((0, 1), 40, nt=4096, nx=nx)
    return nl.solve(1 / np.cosh(box.t), box, substeps=1)

faulthandler.dump_traceback_later(200, exit=True)
run(1000)
taken = mmap.mmap(-1, 2**33, mmap.MAP_PRIVATE, 0)
used = int(open("/proc/self/statm").read().split()[0]) * os.sysconf("SC_PAGE_SIZE")
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29, resource.RLIM_INFINITY))
with pytest.raises(ValueError, match=f"may use {(used + 2**29) / 1e9:.1f} GB"):
    run(used // 2**16)
# This one would fit, had the process not taken most of its share already.
with pytest.raises(RuntimeError, match="Out of memory"):
    run(2**14)
"""


@pytest.mark.thorough
def test_a_result_beyond_ulimit_is_an_error_and_no_hang():
    run_python("-c", UNDER_A_LIMIT)
