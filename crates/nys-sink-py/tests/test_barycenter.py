"""Barycentres against POT's, from Python and from the command."""

import pickle

import numpy as np
import ot
import pytest
from scipy.ndimage import gaussian_filter

import nys_sink


def blobs(side):
    y, x = np.mgrid[:side, :side] / (side - 1)
    ring = np.exp(-((np.hypot(x - 0.5, y - 0.5) - 0.3) ** 2) / 0.005)
    spot = np.exp(-((x - 0.3) ** 2 + (y - 0.6) ** 2) / 0.02)
    return np.array([image / image.sum() for image in (ring, spot)])


def test_a_convolutional_barycentre_is_pots():
    images, shares, reg = blobs(32), np.array([0.3, 0.7]), 0.004
    options = {"shares": shares, "spacing": 1 / 31, "reg": reg}
    plain = nys_sink.density_barycenter(images, **options, debiased=False, tolerance=1e-8)
    theirs = ot.bregman.convolutional_barycenter2d(images, reg, shares, stopThr=1e-12)
    assert plain.converged and abs(plain.density - theirs).sum() < 1e-5

    debiased = nys_sink.density_barycenter(images, **options)
    theirs = ot.bregman.convolutional_barycenter2d_debiased(images, reg, shares, stopThr=1e-6)
    assert abs(gaussian_filter(debiased.density - theirs, 31 * np.sqrt(reg / 2))).sum() < 0.005
    assert pickle.loads(pickle.dumps(debiased)).density.shape == (32, 32)


def test_histograms_under_a_matrix_are_pots():
    random = np.random.default_rng(0)
    costs = ot.dist(random.random((40, 3)), metric="euclidean")
    histograms = random.dirichlet(np.ones(40), size=3)
    options = {"costs": costs, "reg": 0.05, "tolerance": 1e-9}
    plain = nys_sink.density_barycenter(histograms, **options, debiased=False).density
    assert abs(plain - ot.barycenter(histograms.T, costs, 0.05, stopThr=1e-13)).sum() < 1e-6
    debiased = nys_sink.density_barycenter(histograms, **options).density
    theirs = ot.bregman.barycenter_debiased(histograms.T, costs, 0.05, stopThr=1e-13)
    assert abs(debiased - theirs).sum() < 1e-5


@pytest.mark.parametrize("reg", [None, 0])
def test_a_free_support_is_about_as_good_as_pots(reg):
    random = np.random.default_rng(1)
    clouds = [random.normal(size=(300, 2)), random.random((200, 2)), random.laplace(size=(250, 2))]
    weights = [ot.unif(300), random.dirichlet(np.full(200, 3)), ot.unif(250)]

    def objective(points):
        pairs = zip(clouds, weights, strict=True)
        return np.mean([ot.emd2([], own, ot.dist(points, cloud)) for cloud, own in pairs])

    found = nys_sink.barycenter(clouds, weights=weights, reg=reg)
    theirs = objective(ot.lp.free_support_barycenter(clouds, weights, clouds[0]))
    assert found.converged and objective(found.points) < 1.01 * theirs
    assert found.weights == pytest.approx(weights[0])
    if reg == 0:
        assert found.objective == pytest.approx(objective(found.points), rel=1e-9)


def test_falling_short_warns_and_progress_is_told():
    seen = []
    with pytest.warns(nys_sink.ToleranceWarning, match="iteration limit"):
        found = nys_sink.density_barycenter(blobs(32), max_iterations=2, progress=seen.append)
    assert not found.converged and seen[-1].problems_done > 0


@pytest.mark.parametrize(
    ("arrays", "options", "words"),
    [
        ([np.ones((2, 3)), np.ones((3, 2))], {}, r"input 1 .* shape \[3, 2\]"),
        ([[1, 2], [1, -2]], {}, r"arrays\[1\]: the mass at \[1\]"),
        ([[1, 2], [1, 2]], {"shares": [1, -1]}, "share 1"),
        ([[1, 2], [1, 2]], {"shares": [1]}, "1 shares for 2"),
        ([[1, 2], [1, 2]], {"spacing": [1, 1]}, "2 spacings for 1 axes"),
        ([[1, 2], [1, 2]], {"reg": 1, "blur": 1}, "only one"),
        ([[1, 2], [1, 2]], {"costs": np.ones((3, 3))}, "each row of the costs"),
        ([], {}, "at least one"),
        ("a.png", {}, "a list"),
    ],
)
def test_bad_input_is_named(arrays, options, words):
    with pytest.raises(ValueError, match=words):
        nys_sink.density_barycenter(arrays, **options)
