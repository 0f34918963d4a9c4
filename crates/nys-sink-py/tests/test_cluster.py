"""A real cluster of worker processes on this machine."""

import _thread
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, nullcontext

import numpy as np
import pytest
import test_combinations as combinations
from distributed import Client, LocalCluster, WorkerPlugin, get_client, worker_client

import nys_sink
from nys_sink._dask import passes

OPTIONS = {"reg": 0.02, "relative_to": "mean", "method": "sparse"}


def start(workers, **options):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        **options,
    )


@pytest.fixture(scope="module")
def shared_client():
    with start(2) as cluster, Client(cluster) as client:
        yield client


def until(condition):
    """Dask's state follows a call with some delay. The limit only keeps a failure from hanging."""
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("the cluster never reached that state")


def is_idle_and_empty(client):
    held = client.run(lambda dask_worker: len(dask_worker.data) + len(dask_worker.state.tasks))
    known = client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
    return not any(held.values()) and not known


def executed(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


@pytest.fixture
def client(shared_client):
    shared_client.wait_for_workers(2)
    yield shared_client
    until(lambda: is_idle_and_empty(shared_client))


def cells(count, seed):
    return np.random.default_rng(seed).normal(seed / 4, size=(count, 12)).astype(np.float32)


@pytest.fixture
def shapes():
    random = np.random.default_rng(0)
    return [random.random((size, 2)) * random.uniform(1, 2) for size in range(20, 110, 10)]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"quantity": "exact_cost", "cost": "euclidean"},
        {"quantity": "regularized_cost", "reg": 0.1, "unbalanced": (1, 5), "relative_to": "max"},
    ],
    ids=str,
)
def test_a_matrix_is_that_of_the_local_call(client, shapes, options):
    for lists in ([shapes], [shapes[:4], shapes[3:]]):
        home = nys_sink.pairwise(*lists, **options)
        away = nys_sink.pairwise(*lists, client=client, **options)
        for name in ("values", "lower_bounds", "upper_bounds", "certified", "eta", "stop_reason"):
            np.testing.assert_array_equal(getattr(away, name), getattr(home, name))


def test_each_problem_of_a_batch_gets_its_warm_start(client, shapes):
    xs, ys = shapes[:4], shapes[1:5]
    first = nys_sink.solve_batch(xs, ys, eta=200, client=client)
    second = nys_sink.solve_batch(xs, ys, eta=200, client=client, warm_start=[*first[:3], None])
    assert [it.iterations for it in second] == [1, 1, 1, first[3].iterations]
    assert min(it.iterations for it in first) > 1


def test_a_batch_is_that_of_the_local_call(client, shapes):
    targets = [shapes[0]] * len(shapes)
    home = nys_sink.solve_batch(shapes, targets, divergence=True)
    away = nys_sink.solve_batch(shapes, targets, divergence=True, client=client)
    for here, there in zip(home, away, strict=True):
        moved = {"used_cluster": True, "seconds": there.seconds}
        assert there.to_dict() == here.to_dict() | moved
    shapes[3] += 1
    np.testing.assert_allclose(away[3].plan.barycentric_map(), home[3].plan.barycentric_map())


@pytest.mark.parametrize("is_away", [False, True])
def test_many_exact_problems_warn_of_a_budget_that_they_cannot_keep_to(client, is_away):
    x, y = np.random.default_rng(0).random((2, 3000, 3))
    options = {"tolerance": 0.05, "max_memory": 1e6, "client": client if is_away else None}
    with pytest.warns(RuntimeWarning, match="memory budget") as caught:
        nys_sink.pairwise([x, y + 1], quantity="exact_cost", **options)
        nys_sink.solve_batch([x], [y + 1], exact=True, **options)
    assert [it.filename for it in caught] == [__file__] * 2
    assert str(caught[0].message) == str(caught[1].message)


def test_a_large_problem_and_its_plan_use_the_workers(client):
    x, y = cells(1500, 1), cells(1200, 2)
    home, away = nys_sink.solve(x, y, **OPTIONS), nys_sink.solve(x, y, client=client, **OPTIONS)
    assert (home.used_cluster, away.used_cluster, away.status) == (False, True, "certified")
    assert away.regularized_cost == pytest.approx(home.regularized_cost, abs=0.1 * home.tolerance)
    plan = away.plan
    for output in (lambda it: it @ y, lambda it: it.to_sparse(0.99) @ y):
        before = sum(executed(client).values())
        np.testing.assert_allclose(output(plan), output(home.plan), atol=0.02 / len(x))
        assert sum(executed(client).values()) > before
    assert pickle.loads(pickle.dumps(away)).plan.to_dense().sum() == pytest.approx(1, abs=1e-4)


def test_an_optimal_plan_is_the_same_from_the_workers(client):
    x, y = cells(1500, 1), cells(1200, 2)
    home = nys_sink.wasserstein(x, y, tolerance=0)
    away = nys_sink.wasserstein(x, y, tolerance=0, method="sparse", client=client)
    assert away.optimal and away.used_cluster
    assert away.exact_cost == pytest.approx(home.exact_cost, rel=1e-12)


@combinations.each_cost
@combinations.each_marginal
def test_each_cost_and_marginal_is_right_on_the_workers(client, cost, marginals):
    settings = combinations.options(marginals)
    solution = combinations.solve(cost, "untidy", method="sparse", client=client, **settings)
    assert solution.used_cluster == (cost != "matrix")
    combinations.check_solution(solution, cost, marginals, "untidy")


@contextmanager
def between_passes(monkeypatch, look):
    """Calls `look` after the first pass, while the workers have nothing to compute."""
    end = passes.Passes.end
    seen = []

    def watched_end(self, ticket):
        end(self, ticket)
        if not seen:
            seen.append(look())

    monkeypatch.setattr(passes.Passes, "end", watched_end)
    yield
    assert seen


def test_workers_keep_the_points_and_are_not_retired_between_passes(client, monkeypatch):
    def state(dask_scheduler):
        (points,) = (it for key, it in dask_scheduler.tasks.items() if "Points" in str(key))
        holding = sum(len(worker.long_running) for worker in dask_scheduler.workers.values())
        return (
            holding,
            len(points.who_has),
            dask_scheduler.workers_to_close(target=0),
            points.nbytes,
        )

    def look():
        until(lambda: client.run_on_scheduler(state)[0] == 2)
        client.amm.run_once()
        client.run(lambda: time.sleep(0.2))
        _, copies, idle, size = client.run_on_scheduler(state)
        assert (copies, idle) == (2, []) and size > 8 * 12 * 2700

    sys.modules["cloudpickle"].register_pickle_by_value(sys.modules[__name__])
    with between_passes(monkeypatch, look):
        nys_sink.solve(cells(1500, 1), cells(1200, 2), client=client, **OPTIONS)


def test_replies_that_the_workers_merge_give_the_same_result(client, monkeypatch):
    x, y = cells(1500, 1), cells(1200, 2)
    monkeypatch.setattr(passes.Passes, "threads", lambda _: 20)
    start = passes.Passes.start
    counts = []

    def counted_start(self, key, request, blocks, is_mergeable):
        ticket, replies = start(self, key, request, blocks, is_mergeable)
        counts.append((blocks, replies))
        return ticket, replies

    monkeypatch.setattr(passes.Passes, "start", counted_start)
    home, away = nys_sink.solve(x, y, **OPTIONS), nys_sink.solve(x, y, client=client, **OPTIONS)
    assert (20, 3) in counts
    assert away.regularized_cost == pytest.approx(home.regularized_cost, abs=0.1 * home.tolerance)


def test_a_task_can_use_the_cluster_that_it_runs_on(client, shapes):
    x, y = cells(300, 1), cells(200, 2)

    def task(has_seceded):
        with worker_client() if has_seceded else nullcontext(get_client()) as own:
            cost = nys_sink.solve(x, y, client=own, **OPTIONS).regularized_cost
            return cost, nys_sink.pairwise(shapes, client=own).values[0, 1]

    sys.modules["cloudpickle"].register_pickle_by_value(sys.modules[__name__])
    expected = (
        nys_sink.solve(x, y, **OPTIONS).regularized_cost,
        nys_sink.pairwise(shapes).values[0, 1],
    )
    # Enough to take every thread.
    for future in client.map(task, [False, False, True], pure=False):
        assert future.result(timeout=120) == pytest.approx(expected, rel=1e-4)


def test_the_scheduler_needs_no_nys_sink(shapes, tmp_path):
    file = str(tmp_path / "scheduler.json")
    options = [
        "--scheduler-file",
        file,
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    lacking = (
        "import sys; sys.modules['nys_sink'] = None; "
        "from distributed.cli.dask_scheduler import main; main()"
    )
    processes = [
        subprocess.Popen([sys.executable, "-c", lacking, "--port", "0", *options]),
        subprocess.Popen(
            [sys.executable, "-m", "distributed.cli.dask_worker", "--no-nanny", *options]
        ),
    ]
    try:
        with Client(scheduler_file=file, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=120)
            assert nys_sink.pairwise(shapes, client=client).certified.all()
            first = nys_sink.solve_batch(shapes, shapes[::-1], client=client)
            again = nys_sink.solve_batch(shapes, shapes[::-1], client=client, warm_start=first)
            assert all(it.status == "certified" for it in again)
            assert nys_sink.solve(
                cells(300, 1), cells(200, 2), client=client, **OPTIONS
            ).used_cluster
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_problem_that_is_faster_at_home_stays_there(client):
    before = executed(client)
    x, y = np.random.default_rng(0).random((2, 50_000, 2))
    assert not nys_sink.solve(x, y, client=client).used_cluster
    assert executed(client) == before


class Deadly(WorkerPlugin):
    """Kills the first worker that starts a task of this name, once."""

    def __init__(self, task, mark):
        self.task, self.mark = task, mark

    def transition(self, key, start, finish, **_):
        if finish == "executing" and self.task in str(key) and not os.path.exists(self.mark):
            os.mkdir(self.mark)
            os._exit(1)


def test_a_killed_worker_costs_only_time(client, shapes, tmp_path):
    x, y = cells(1500, 1), cells(1200, 2)
    for task, call in [
        ("run_block", lambda **it: nys_sink.solve(x, y, **OPTIONS, **it).regularized_cost),
        ("solve_entries", lambda **it: nys_sink.pairwise(shapes, **it).values),
    ]:
        cloudpickle = sys.modules["cloudpickle"]
        cloudpickle.register_pickle_by_value(sys.modules[__name__])
        client.register_plugin(Deadly(task, str(tmp_path / task)), name="deadly")
        np.testing.assert_allclose(call(client=client), call(), rtol=1e-5)
        client.unregister_worker_plugin("deadly")
        assert (tmp_path / task).exists()
        client.wait_for_workers(2)


@contextmanager
def replaced_on_workers(client, task, source):
    """`source` defines `task` anew, in the module of the workers' tasks."""
    module = "import sys; import nys_sink._dask.tasks as tasks"
    client.run(exec, f"{module}; sys.task = tasks.{task}; exec({source!r}, vars(tasks))", {})
    try:
        yield
    finally:
        client.run(exec, f"{module}; tasks.{task} = sys.task", {})


KEEP_AT_ODD_ADDRESSES = """
def keep(clouds):
    import numpy as np
    def shifted(it):
        return np.frombuffer(b"0" + it.tobytes(), it.dtype, offset=1).reshape(it.shape)
    return [(shifted(points), shifted(weights)) for points, weights in clouds]
"""


def test_clouds_may_arrive_at_any_address(client, shapes):
    weights = [np.linspace(1, 2, len(shape)) for shape in shapes]
    with replaced_on_workers(client, "keep", KEEP_AT_ODD_ADDRESSES):
        away = nys_sink.pairwise(shapes, weights=weights, client=client)
    np.testing.assert_array_equal(away.values, nys_sink.pairwise(shapes, weights=weights).values)


def test_a_panic_on_a_worker_is_an_error_at_home(client, shapes):
    panic = "def solve_entries(*_, **__): raise BaseException('out of bounds')"
    expected = pytest.raises(RuntimeError, match=r"failed on a worker.*out of bounds")
    with replaced_on_workers(client, "solve_entries", panic), expected:
        nys_sink.pairwise(shapes, client=client)


def endless_pairs():
    return [cells(5, 1), cells(6, 2), *(cells(300_000, seed) for seed in (3, 4))]


def test_a_time_limit_cancels_the_tasks(client):
    with pytest.warns(nys_sink.ToleranceWarning, match="time limit"):
        cut = nys_sink.solve(*endless_pairs()[2:], client=client, time_limit=1.5, **OPTIONS)
    assert (cut.stop_reason, cut.used_cluster) == ("time_limit", True)
    small, other, *large = endless_pairs()
    with pytest.warns(nys_sink.ToleranceWarning, match="time limit"):
        (cut,) = nys_sink.solve_batch(large[:1], large[1:], client=client, time_limit=1.5)
    assert cut.stop_reason == "time_limit" and cut.lower_bound < cut.upper_bound
    assert nys_sink.pairwise([small, other], client=client).certified.all()


def test_ctrl_c_cancels_the_tasks_and_keeps_what_is_done(client):
    small, other, *large = endless_pairs()

    def interrupt(progress):
        if progress.problems_done:
            raise KeyboardInterrupt

    with pytest.warns(nys_sink.ToleranceWarning, match="interrupted"):
        done, cut = nys_sink.solve_batch(
            [small, large[0]], [other, large[1]], client=client, progress=interrupt, method="sparse"
        )
    assert (done.status, cut.stop_reason) == ("certified", "interrupted")
    until(lambda: is_idle_and_empty(client))

    def press():
        until(lambda: any("run_block" in str(keys) for keys in client.processing().values()))
        _thread.interrupt_main()

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=press).start()
    with pytest.raises(KeyboardInterrupt):
        nys_sink.solve(*large, client=client, **OPTIONS)
    signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        ("nys_sink.__version__ = '0.0.1'", "has nys-sink 0.0.1"),
        ("sys.modules['nys_sink'] = None", "cannot import nys_sink"),
    ],
)
def test_a_worker_without_this_version_is_named(client, shapes, damage, words):
    client.run(exec, f"import sys, nys_sink; sys.kept = nys_sink; {damage}", {})
    try:
        with pytest.raises(nys_sink.ClusterError, match=words):
            nys_sink.pairwise(shapes, client=client)
        with pytest.raises(nys_sink.ClusterError, match=words):
            nys_sink.solve(cells(300, 1), cells(200, 2), client=client, **OPTIONS)
    finally:
        repair = "import sys; sys.modules['nys_sink'] = sys.kept; sys.kept.__version__ = version"
        client.run(exec, repair, {"version": nys_sink.__version__})


def test_a_worker_that_joins_gets_work_and_a_closed_client_is_named(shapes):
    x, y = cells(1500, 1), cells(1200, 2)
    with start(0, memory_limit="1GB") as cluster, Client(cluster, set_as_default=False) as client:
        with pytest.warns(UserWarning, match="no workers yet"):
            solution = nys_sink.solve(
                x, y, client=client, progress=lambda _: cluster.scale(1), **OPTIONS
            )
        assert solution.status == "certified" and all(executed(client).values())
        with pytest.raises(nys_sink.ClusterError, match="memory_limit"):
            line = np.arange(700_000.0)
            nys_sink.solve(line, line + 0.5, client=client, method="sparse", warm_start="cold")
        plan = solution.plan
    for call in (
        lambda: plan @ y,
        plan.to_sparse,
        lambda: nys_sink.pairwise(shapes, client=client),
    ):
        with pytest.raises(nys_sink.ClusterError, match="client is closed"):
            call()
    with pytest.raises(ValueError, match=r"dask\.distributed\.Client"):
        nys_sink.solve(x, y, client="127.0.0.1:8786")
