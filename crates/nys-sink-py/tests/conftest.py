import numpy as np
import pytest


@pytest.fixture
def problem():
    """x, y, a, b: small clouds with unequal weights that sum to 1."""
    random = np.random.default_rng(0)
    a, b = random.uniform(0.5, 1.5, 70), random.uniform(0.5, 1.5, 90)
    return (
        random.random((70, 2)),
        random.random((90, 2)) * [0.6, 1.2] + 0.3,
        a / a.sum(),
        b / b.sum(),
    )
