import _thread
import multiprocessing
import signal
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
