import _thread
import contextlib
import multiprocessing
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import nys_sink


def endless(**options):
    """A solve whose first product alone takes many minutes."""
    x = np.random.default_rng(0).random((600_000, 12), dtype=np.float32)
    return nys_sink.solve(x, x, method="streamed", **options)


def test_a_missed_tolerance_warns_and_keeps_its_bounds(problem):
    with pytest.warns(nys_sink.ToleranceWarning, match="iteration limit"):
        short = nys_sink.solve(*problem, max_iterations=2)
    assert (short.status, short.stop_reason) == ("uncertified", "iteration_limit")
    assert short.lower_bound <= nys_sink.solve(*problem).sinkhorn_distance <= short.upper_bound


def test_a_time_limit_leaves_no_plan():
    with pytest.warns(nys_sink.ToleranceWarning, match="time limit"):
        solution = endless(time_limit=0.2)
    with pytest.raises(ValueError, match="no plan"):
        _ = solution.plan


@pytest.fixture
def ctrl_c_is_heard():
    """A process that a shell put in the background starts with the signal ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def test_another_thread_runs_meanwhile_and_ctrl_c_stops_the_solve(problem, ctrl_c_is_heard):
    running = threading.Event()

    def interrupt():
        running.wait()
        _thread.interrupt_main()

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        endless(progress=lambda _: running.set(), threads=1)
    # The one thread is free again.
    assert nys_sink.solve(*problem, threads=1).status == "certified"


def test_progress_is_reported_and_shown(problem, capsys):
    seen = []
    solution = nys_sink.solve(*problem, progress=seen.append)
    assert seen[-1].iterations == solution.iterations
    assert seen[-1].upper_bound == pytest.approx(solution.upper_bound)
    assert capsys.readouterr().err == ""
    nys_sink.solve(*problem, progress=True)
    assert "apart" in capsys.readouterr().err


def distance(x):
    return nys_sink.solve(x, x + 1).sinkhorn_distance


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_child_can_solve():
    x = np.random.default_rng(0).random((150_000, 2))
    expected = distance(x)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(distance, (x,)).get(timeout=120) == expected


def test_ctrl_c_stops_the_settling_of_a_plan_and_it_can_be_taken_up_again():
    x, y = np.random.default_rng(0).random((2, 3000, 2))
    armed = []

    def interrupt(_):
        if armed:
            armed.clear()
            raise KeyboardInterrupt

    solution = nys_sink.solve(x, y**2, eta=3000, method="dense", progress=interrupt)
    armed.append(True)
    with pytest.raises(KeyboardInterrupt):
        _ = solution.plan
    np.testing.assert_allclose(solution.plan.to_sparse().sum(axis=0), 1 / 3000, rtol=1e-2)


def test_a_small_solve_does_not_wait_for_a_long_one_in_another_thread(problem):
    started, finished = threading.Event(), threading.Event()

    def until_finished(_):
        started.set()
        if finished.is_set():
            raise InterruptedError

    def long_solve():
        with contextlib.suppress(InterruptedError):
            endless(progress=until_finished, threads=1)

    thread = threading.Thread(target=long_solve)
    thread.start()
    started.wait()
    try:
        assert nys_sink.solve(*problem, threads=1).status == "certified"
        assert thread.is_alive()
    finally:
        finished.set()
        thread.join()


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_omp_num_threads_at_import_is_the_default():
    code = (
        "import os, nys_sink; count = lambda: len(os.listdir('/proc/self/task')); before = count();"
        "os.environ['OMP_NUM_THREADS'] = '1'; nys_sink.solve([0], [1]); print(count() - before)"
    )
    variables = {"OMP_NUM_THREADS": "5", "RAYON_NUM_THREADS": ""}
    found = subprocess.check_output([sys.executable, "-c", code], env=os.environ | variables)
    assert int(found) == 5
