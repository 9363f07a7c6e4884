"""A dask scheduler and two worker processes on loopback, of which one can be killed in mid-work."""

import subprocess
import sys
from contextlib import contextmanager

from tests.support import ROOT


class Cluster:
    """Talks to the process that runs the scheduler, a line at a time."""

    def __init__(self, process):
        self._process = process
        self.address = process.stdout.readline().strip()

    def _ask(self, line):
        print(line, file=self._process.stdin, flush=True)
        return self._process.stdout.readline().strip()

    @contextmanager
    def losing_a_worker(self, after):
        """A busy worker is killed once this many participants are finished. dask then starts another."""
        self._ask(after)
        yield
        assert self._ask("killed?") == "True"


@contextmanager
def two_workers():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-m", "tests.support.cluster"], cwd=ROOT, **pipes) as process:
        yield Cluster(process)


def _serve():
    import psutil
    from distributed import LocalCluster, SchedulerPlugin

    class Killer(SchedulerPlugin):
        n_to_finish, has_killed = None, False

        def transition(self, key, start, finish, *args, **kwargs):
            if self.n_to_finish is None or not str(key).startswith("attempt"):
                return
            self.n_to_finish -= finish == "memory"
            task = cluster.scheduler.tasks.get(key)
            busy = [worker for worker in cluster.scheduler.workers.values() if worker.processing]
            if self.n_to_finish <= 0 and task and busy:
                # The worst to lose is the one that holds what all participants share.
                worker = max(busy, key=lambda each: len(task.dependencies & set(each.has_what)))
                psutil.Process(worker.pid).kill()
                self.n_to_finish, self.has_killed = None, True

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, scheduler_port=0, **loopback) as cluster:
        cluster.scheduler.add_plugin(killer := Killer())
        print(cluster.scheduler_address, flush=True)
        for line in sys.stdin:
            if line.strip().isdigit():
                cluster.wait_for_workers(2)
                killer.n_to_finish, killer.has_killed = int(line), False
            print(killer.has_killed, flush=True)


if __name__ == "__main__":
    _serve()
