"""How much more memory this process may take."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil  # type: ignore[import-untyped, unused-ignore]

CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")


def free_bytes() -> int:
    """The least that the machine, a container and `ulimit` leave."""
    process = psutil.Process()
    used = process.memory_info()
    available = [psutil.virtual_memory().available]
    available += [limit - used.rss for limit in _container_limits()]
    for name, taken in (("RLIMIT_AS", used.vms), ("RLIMIT_DATA", getattr(used, "data", 0))):
        if hasattr(psutil, name):
            soft_limit, _ = process.rlimit(getattr(psutil, name))
            if soft_limit > 0:
                available.append(soft_limit - taken)
    return max(min(available), 0)


def _container_limits() -> Iterator[int]:
    """The memory limits of this process's control group and of each group above it."""
    try:
        lines = OWN_CGROUPS.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if not controllers:  # Version 2 of control groups names none.
            root, file_name = CGROUPS, "memory.max"
        elif "memory" in controllers.split(","):
            root, file_name = CGROUPS / "memory", "memory.limit_in_bytes"
        else:
            continue
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # Without a limit the file holds "max".
                yield int((root / folder / file_name).read_text())


def in_gigabytes(size: float) -> str:
    decimals = 1 if size >= 1e9 else 3
    return f"{size / 1e9:,.{decimals}f} GB"
