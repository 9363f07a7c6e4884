"""A dask scheduler and two worker processes on loopback, until stdin closes. Argument: the port."""

import sys

from distributed import LocalCluster

if __name__ == "__main__":
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, scheduler_port=int(sys.argv[1]), **loopback):
        print("ready", flush=True)
        sys.stdin.read()
