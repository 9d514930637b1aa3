"""The web server's threads, in a pool for each kind of request.

A write waits for any load or shard that holds the lock on facts. With one pool of threads, a few shippers who were
waiting to write would take them all, and nobody could read, log in or check the site's health.
"""

from typing import Any

from waitress.task import ThreadedTaskDispatcher

THREADS = {"reads": 8, "API writes": 8, "back-office writes": 4}
"""Each may hold a connection to the database. The writers that hold one all get in between two shards of a run."""


class ThreadPools:
    """Stands in for waitress's dispatcher. A request that waits its turn here costs no thread and no connection."""

    def __init__(self) -> None:
        self.pools = {kind: ThreadedTaskDispatcher() for kind in THREADS}

    def start(self) -> None:
        for kind, pool in self.pools.items():
            pool.set_thread_count(THREADS[kind])

    def add_task(self, channel: Any) -> None:
        request = channel.requests[0]
        if request.error or request.command in ("GET", "HEAD"):
            kind = "reads"
        else:
            kind = "API writes" if request.path.startswith("/api/") else "back-office writes"
        self.pools[kind].add_task(channel)

    def shutdown(self) -> None:
        for pool in self.pools.values():
            pool.set_thread_count(0)  # All stop taking requests before any is waited for.
        for pool in self.pools.values():
            pool.shutdown()
