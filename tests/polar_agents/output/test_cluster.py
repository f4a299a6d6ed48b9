import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import pytest
from distributed import Client

import own_links
import polar_agents as pa
import polar_gym as pg
from helpers import HEARS_CTRL_C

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
    "estimate": lambda **where: pg.estimate(CODE, 8, 5.0, effort=0.25, **where),
    "evaluate": lambda **where: pa.evaluate([CODE, "gaussian"], "2:1:3", **where).to_dict(),
    "sweep": lambda **where: pa.sweep([CODE, "gaussian"], target_fer=0.1, **where).rows(),
    "design": lambda **where: pa.design(32, 16, None, 4, 2.0, frames=2e5, **where).test,
    "bench": lambda **where: [
        run | {"seconds": 0}
        for run in pa.bench(["sarsa", "paired"], frames=5000, seeds=2, **where).runs
    ],
}


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_same_result_as_local_though_a_worker_is_killed(job, cluster):
    client, add_worker = cluster
    others, victim = set(client.nthreads()), add_worker()
    (address,) = set(client.nthreads()) - others
    victim.send_signal(signal.SIGSTOP)  # so that it holds on to its first task

    def kill_once_busy():
        try:
            return wait_until(lambda: client.processing()[address])
        finally:
            victim.kill()
            wait_until(lambda: address not in client.nthreads())

    with ThreadPoolExecutor(1) as thread:
        was_busy = thread.submit(kill_once_busy)
        assert job(client=client) == job()
    assert was_busy.result()


def wait_until(condition):
    for _ in range(2400):
        if condition():
            return True
        time.sleep(0.05)
    return False


def test_the_command_takes_an_address_and_ships_a_local_agent(cluster, cli, tmp_path):
    source = "class A:\n def learn(self, _):\n  from tools import fail; fail.now()\n act = 0"
    (tmp_path / "only_here.py").write_text(source)
    (tmp_path / "tools").mkdir()
    (tmp_path / "tools" / "words.py").write_text("PID = 'pid'")
    (tmp_path / "tools" / "fail.py").write_text(
        "import os\nfrom .words import PID\ndef now(): raise OSError(f'{PID} {os.getppid()};')"
    )
    run = cli("bench --agent only_here:A --seeds 1 --scheduler", cluster[0].scheduler.address)
    (pid,) = cluster[0].run(lambda: __import__("os").getpid()).values()
    assert run.status == 1
    assert f"OSError: pid {pid}; (line 3 of {tmp_path / 'tools' / 'fail.py'}: def now()" in run.out


def test_a_runs_files_come_back_from_its_worker(cli, cluster, tmp_path):
    (tmp_path / "logs_one.py").write_text(
        "class A:\n"
        "    def learn(self, session):\n"
        "        session.log('loss', 0.25)\n"
        "    def act(self, cell):\n"
        "        return 0\n"
    )
    cli("bench --agent logs_one:A --seeds 1 --out out --scheduler", cluster[0].scheduler.address)
    (scalars,) = tmp_path.glob("out/logs/*/16-sc/seed-0/scalars.csv")
    assert "loss,0,0,0.25" in scalars.read_text()


@pytest.mark.parametrize("where", ["cluster", "local"])
def test_ctrl_c_ends_the_runs_in_progress(cluster, tmp_path, where):
    pid_file = tmp_path / "pid"
    (tmp_path / "endless.py").write_text(
        f"import os, pathlib\nclass A:\n act = 0\n def learn(self, _):\n"
        f"  pathlib.Path({str(pid_file)!r}).write_text(str(os.getpid()))\n  while True: pass"
    )
    line = [sys.executable, "-c", f"{HEARS_CTRL_C}; import polar_agents.__main__", "bench"]
    line += ["--agent", "endless:A"]
    line += ["--scheduler", cluster[0].scheduler.address] if where == "cluster" else []
    with subprocess.Popen(line, cwd=tmp_path, **QUIET) as command:
        while command.poll() is None and not (pid_file.exists() and pid_file.read_text()):
            time.sleep(0.05)
        command.send_signal(signal.SIGINT)
    assert command.returncode == 130
    with pytest.raises(ProcessLookupError):
        for _ in range(600):
            os.kill(int(pid_file.read_text()), 0)
            time.sleep(0.05)


@pytest.mark.parametrize("listening", [False, True], ids=["refused", "silent"])
def test_an_unreachable_scheduler_is_a_clear_error(cli, listening, tmp_path, monkeypatch):
    monkeypatch.setattr("polar_gym.simulation.workers._CONNECT_SECONDS", 1)
    with socket.create_server(("127.0.0.1", 0)) if listening else socket.socket() as ours:
        if not listening:
            ours.bind(("127.0.0.1", 0))
        run = cli("design --n 16 --ebn0 0 --scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert run.status == 1
    assert "No Dask scheduler answers" in run.err
    assert not list(tmp_path.iterdir())


@pytest.fixture
def as_in_a_script():
    """The workers cannot import the tests' helpers, just as they cannot import a user's script."""
    cloudpickle.register_pickle_by_value(own_links)
    yield
    cloudpickle.unregister_pickle_by_value(own_links)


@pytest.mark.parametrize("channel", [own_links.sloped(), own_links.capture()], ids=["def", "file"])
def test_a_users_link_gives_the_local_result(channel, cluster, as_in_a_script):
    client, _ = cluster
    link = {"channel": channel, "decoder": own_links.list_decoder(), "interleaver": "5g"}
    task = pa.Task("own", own_links.scenario(**link), 200)

    def results(**where):
        curves = pa.evaluate(["gaussian"], esn0_db=-1, n=16, k=8, **link, **where)
        (run,) = pa.bench("sarsa", task, seeds=1, **where).runs
        return curves.to_dict(), run["test"], run["frames"]

    assert results(client=client) == results(workers=1)
