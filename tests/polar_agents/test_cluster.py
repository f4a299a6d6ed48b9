import socket
import subprocess
import sys
import time

import pytest
from distributed import Client

import polar_agents as pa
import polar_gym as pg

CODE = pg.construct("5g", 128, 64)
DASK = [sys.executable, "-m", "dask"]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler's address, and a function that adds a worker process."""
    folder = tmp_path_factory.mktemp("cluster")
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", str(folder / "scheduler.json")]
    processes = [
        subprocess.Popen([*DASK, "scheduler", "--port", "0", *common], cwd=folder, **QUIET)
    ]
    try:
        with Client(scheduler_file=str(folder / "scheduler.json"), set_as_default=False) as client:

            def add_worker():
                wanted = len(client.nthreads()) + 1
                line = [*DASK, "worker", "--no-nanny", "--nthreads", "1", *common]
                processes.append(subprocess.Popen(line, cwd=folder, **QUIET))
                client.wait_for_workers(wanted, timeout=120)
                return processes[-1]

            add_worker()
            yield client, add_worker
    finally:
        for process in processes:
            process.kill()
            process.wait()


JOBS = {
    "simulate": lambda **where: pg.simulate(CODE, 8, 4.0, min_errors=1500, **where),
    "evaluate": lambda **where: pa.evaluate([CODE, "gaussian"], "2:1:3", **where).to_dict(),
    "design": lambda **where: pa.design(32, 16, None, 4, 2.0, frames=2e5, **where).test,
    "bench": lambda **where: [
        run | {"seconds": 0}
        for run in pa.bench(["sarsa", "paired"], frames=5000, seeds=3, **where).runs
    ],
}


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_same_result_as_local_though_a_worker_is_killed(job, cluster):
    client, add_worker = cluster
    victim = add_worker()

    def kill_once_busy(*_):
        busy = sum(map(bool, client.processing().values()))
        if victim.poll() is None and busy == 2:
            victim.kill()
            victim.wait()

    assert job(client=client, progress=kill_once_busy) == job()
    assert victim.poll() == -9
    while len(client.nthreads()) > 1:
        time.sleep(0.05)


def test_the_command_takes_an_address_and_ships_a_local_agent(cluster, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    source = (
        "import os\nclass A:\n def learn(self, _): raise OSError(f'pid {os.getpid()};')\n act = 0"
    )
    (tmp_path / "only_here.py").write_text(source)
    run = cli(
        "bench --agent only_here:A,random --seeds 1 --scheduler", cluster[0].scheduler.address
    )
    (pid,) = cluster[0].run(lambda: __import__("os").getpid()).values()
    assert run.status == 1
    assert f"OSError: pid {pid};" in run.out


@pytest.mark.parametrize("listening", [False, True], ids=["refused", "silent"])
def test_an_unreachable_scheduler_is_a_clear_error(cli, listening, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) if listening else socket.socket() as ours:
        if not listening:
            ours.bind(("127.0.0.1", 0))
        run = cli("design --n 16 --ebn0 0 --scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert run.status == 1
    assert "No Dask scheduler answers" in run.err
    assert not list(tmp_path.iterdir())
