"""How many cores this process can keep busy."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from slaptorch.runtime.errors import require_count

_MEMBERSHIPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def core_count(workers: int | None = None) -> int:
    """The cores that this process may use, but no more than `workers`.

    Threads beyond the cores would only take turns, each with too little time to finish its annealing.
    """
    if workers is not None:
        require_count("workers", workers)
    if workers == 1:  # Asked once for each wave, and quotas are read from files.
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, workers or cores, *_quotas())


def _quotas() -> Iterator[int]:
    """The CPU quotas, in whole cores, of a container: it sees all of its host's cores, but is throttled."""
    for folder in _control_groups():
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # cgroup v2 and v1
            with suppress(OSError, ValueError):  # Where there is no quota, v2 says "max" and v1 says -1.
                quota, period = (int(word) for name in names for word in (folder / name).read_text().split())
                if quota > 0:
                    yield math.ceil(quota / period)


def _control_groups() -> Iterator[Path]:
    """The folders of this process's control groups and of those above them, whose quotas bind it too."""
    try:
        lines = _MEMBERSHIPS.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            group = PurePosixPath(path.lstrip("/"))
            yield from (_GROUPS / controllers / above for above in (group, *group.parents))
