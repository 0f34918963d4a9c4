"""How many passes the sparse model leaves."""

import numpy as np
import pytest

import nys_sink


@pytest.mark.parametrize("seed", [2, 3])
def test_a_sharp_kernel_between_untidy_clouds_takes_few_passes(seed):
    # These take six, and over twenty if the models on the way to this eta are solved loosely.
    random = np.random.default_rng(seed)
    shape = (12_000, 5)
    x = random.random(shape) + 0.1 * random.standard_t(3, shape)
    x[:10] = random.normal(0, 5, (10, 5))
    y = random.beta(2, 4, shape)
    y[:4000] = y[-4000:]
    solution = nys_sink.solve(x, y, eta=20_000, method="sparse")
    assert solution.status == "certified" and solution.iterations <= 12
