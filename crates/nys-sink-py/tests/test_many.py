import pickle

import numpy as np
import ot
import pandas as pd
import pytest

import nys_sink


@pytest.fixture
def clouds():
    random = np.random.default_rng(0)
    return [random.random((size, 2)) * scale for size, scale in [(30, 1), (45, 2), (12, 0.5)]]


def test_exact_costs_hold_those_of_pot(clouds):
    weights = [None, np.arange(1.0, 46), None]
    found = nys_sink.pairwise(clouds, quantity="exact_cost", weights=weights)
    shares = [[], weights[1] / weights[1].sum(), []]
    for i, j in np.ndindex(3, 3):
        truth = ot.emd2(shares[i], shares[j], ot.dist(clouds[i], clouds[j]))
        assert found.lower_bounds[i, j] - 1e-12 <= truth <= found.upper_bounds[i, j] + 1e-12
    assert found.certified.all() and found.eta is None


def test_a_batch_gives_the_entries_of_a_matrix_and_can_be_pickled(clouds):
    options = {"blur": 0.2, "tolerance": 1e-8}
    matrix = nys_sink.pairwise(clouds[:2], np.stack([clouds[2]]), **options)
    batch = nys_sink.solve_batch(clouds[:2], [clouds[2]] * 2, divergence=True, **options)
    np.testing.assert_allclose(matrix.values, [[it.divergence] for it in batch], atol=2e-8)
    restored = pickle.loads(pickle.dumps(batch[1]))
    np.testing.assert_allclose(restored.plan.to_dense(), batch[1].plan.to_dense(), atol=1e-7)


def test_data_frames_are_matched_by_their_columns(clouds):
    frame = pd.DataFrame(clouds[0] * [1, 5], columns=["u", "v"])
    assert nys_sink.pairwise([frame, frame[["v", "u"]]]).values.max() == 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda c: nys_sink.pairwise([*c, [[0, np.nan]]]), r"clouds\[3\]: .* row 0"),
        (lambda c: nys_sink.pairwise(c, [c[0], np.ones((4, 3))]), r"others\[1\]: .*dimension"),
        (lambda c: nys_sink.pairwise(c, weights=[None, [1], None]), r"clouds\[1\]: .* 1 weights"),
        (lambda c: nys_sink.pairwise(c, weights=[None]), "1 entries for 3 clouds"),
        (lambda c: nys_sink.pairwise(c[0]), "give a list of clouds"),
        (lambda c: nys_sink.pairwise(c, quantity="mass"), "must be one of divergence"),
        (lambda c: nys_sink.solve_batch(c, c[:2]), "one of ys for each"),
        (lambda c: nys_sink.solve_batch(c, [c[0], [], c[2]]), r"ys\[1\]: .*empty"),
    ],
)
def test_bad_input_is_named(clouds, call, words):
    with pytest.raises(ValueError, match=words):
        call(clouds)


def test_ctrl_c_keeps_what_is_done():
    random = np.random.default_rng(0)
    clouds = [random.random((size, 12), dtype=np.float32) for size in (5, 6, 600_000)]

    presses = [1]

    def interrupt(progress):
        if progress.problems_done == 1 and presses:
            presses.pop()
            raise KeyboardInterrupt

    with pytest.warns(nys_sink.ToleranceWarning, match="interrupted"):
        endless = [clouds[0], clouds[2]]
        done, cut = nys_sink.solve_batch(
            endless, [clouds[1], clouds[2] + 1], method="streamed", progress=interrupt, threads=1
        )
    assert (done.status, cut.stop_reason) == ("certified", "interrupted")
    assert done.plan.to_dense().sum() == pytest.approx(1)


def test_progress_counts_the_problems(clouds, capsys):
    nys_sink.pairwise(clouds, progress=True)
    assert "6 of 6 problems" in capsys.readouterr().err
