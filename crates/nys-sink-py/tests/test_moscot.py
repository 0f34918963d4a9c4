"""The back end against moscot's own. `.ci/moscot` installs moscot and runs these."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData

moscot = pytest.importorskip("moscot")
problems = pytest.importorskip("moscot.problems")
pytest.importorskip("nys_sink.moscot")
pytest.importorskip("jax").config.update("jax_enable_x64", True)

CONVERGED = {"threshold": 1e-7, "max_iterations": 100_000}
INNER_CONVERGED = {"threshold": 1e-7, "max_iterations": 300, "linear_solver_kwargs": CONVERGED}


def cells(counts=(150, 170), seed=0):
    """Sections of a tissue whose genes follow the place."""
    random = np.random.default_rng(seed)
    places = random.random((sum(counts), 2)) ** [1, 2] * [2, 1]
    genes = np.sin(places @ np.random.default_rng(9).normal(size=(2, 8))) + 1.5
    genes += 0.1 * random.random(genes.shape)
    obs = pd.DataFrame(
        {
            "day": pd.Categorical(np.repeat(np.arange(len(counts), dtype=float), counts)),
            "batch": pd.Categorical(np.repeat([str(it) for it in range(len(counts))], counts)),
            "type": pd.Categorical(np.where(places[:, 0] > 1, "late", "early")),
            "growth": random.uniform(0.5, 2, len(places)) / 200,
        },
        index=[f"cell-{seed}-{number}" for number in range(len(places))],
    )
    return AnnData(
        genes, obs=obs, obsm={"spatial": places, "X_pca": genes[:, :5], "other": genes[:, 5:]}
    )


def temporal(**options):
    return problems.TemporalProblem(cells()).prepare("day", joint_attr="X_pca", **options)


def alignment(**options):
    return problems.AlignmentProblem(cells()).prepare("batch", joint_attr="X_pca", **options)


def mapping():
    return problems.MappingProblem(cells([120], 1), cells([140])).prepare(
        sc_attr="X_pca", joint_attr="other"
    )


def translation():
    problem = problems.TranslationProblem(cells([120], 1), cells([140]))
    return problem.prepare(src_attr="X_pca", tgt_attr="spatial", joint_attr="other")


def both(prepare, **settings):
    theirs = INNER_CONVERGED if settings.get("alpha") else CONVERGED
    return prepare().solve(backend="nys_sink", **settings), prepare().solve(**settings, **theirs)


def coupling(problem):
    (solution,) = problem.solutions.values()
    return solution


def assert_close(found, expected, share=5e-3):
    found, expected = np.asarray(found, float), np.asarray(expected, float)
    assert found.shape == expected.shape
    assert np.abs(found - expected).sum() <= share * np.abs(expected).sum()


def assert_same_coupling(ours, theirs):
    assert coupling(ours).converged
    assert_close(coupling(ours).transport_matrix, coupling(theirs).transport_matrix)


@pytest.mark.parametrize(
    ("prepared", "settings"),
    [
        ({}, {}),
        ({}, {"epsilon": 0.02, "scale_cost": "max_cost", "batch_size": 64}),
        ({"cost": "euclidean"}, {"epsilon": 0.05, "scale_cost": "median"}),
        ({"cost": "cosine"}, {"epsilon": 0.01, "scale_cost": 0.1}),
        ({"cost": "pnorm_p", "cost_kwargs": {"p": 1.5}}, {"epsilon": 0.05}),
        ({"a": "growth"}, {"epsilon": 0.01, "tau_a": 0.9}),
        ({"a": "growth", "b": "growth"}, {"epsilon": 0.01, "tau_a": 0.9, "tau_b": 0.99}),
    ],
)
def test_temporal_couplings_costs_and_potentials(prepared, settings):
    ours, theirs = both(lambda: temporal(**prepared), **settings)
    assert_same_coupling(ours, theirs)
    assert coupling(ours).cost == pytest.approx(coupling(theirs).cost, rel=1e-3)
    assert_close(*(np.add.outer(*coupling(it).potentials) for it in (ours, theirs)))
    assert_close(
        *(it.cell_transition(0, 1, "type", "type", key_added=None) for it in (ours, theirs))
    )
    for name in ("push", "pull"):
        assert_close(
            *(getattr(it, name)(0, 1, "type", "late", key_added=None) for it in (ours, theirs))
        )


def test_balanced_marginals_of_unequal_mass_warn_and_give_the_plan_that_moscot_ends_at():
    with pytest.warns(UserWarning, match="scaled to the sum of a"):
        ours = temporal(a="growth").solve(backend="nys_sink", epsilon=0.05)
    assert_same_coupling(ours, temporal(a="growth").solve(epsilon=0.05))


@pytest.mark.parametrize(
    "cost", ["sq_euclidean", "euclidean", {"x": "cosine", "y": "euclidean", "xy": "cosine"}]
)
def test_alignment(cost):
    ours, theirs = both(lambda: alignment(cost=cost), alpha=0.5)
    assert_same_coupling(ours, theirs)
    assert coupling(ours).cost == pytest.approx(coupling(theirs).cost, rel=5e-3)
    for mode in ("warp", "affine"):
        assert_close(*(it.align("0", mode)[0] for it in (ours, theirs)))


@pytest.mark.parametrize("settings", [{"alpha": 0.5}, {"alpha": 0.3, "tau_b": 0.9}])
def test_mapping(settings):
    ours, theirs = both(mapping, **settings)
    assert_same_coupling(ours, theirs)
    assert_close(*(it.impute().X for it in (ours, theirs)))


def test_translation():
    ours, theirs = both(translation, alpha=0.7)
    assert_same_coupling(ours, theirs)
    assert_close(*(it.translate("src", "tgt") for it in (ours, theirs)))


@pytest.mark.parametrize(
    "options",
    [
        {"mode": "mass", "value": 0.9},
        {"mode": "mass", "value": 0.9, "max_k": 3},
        {"mode": "threshold", "value": 1e-4},
        {"mode": "threshold", "value": 1e-14},
        {"mode": "min_row"},
        {"mode": "percentile", "value": 97, "seed": 1, "n_samples": 40},
    ],
)
def test_sparsify_keeps_the_entries_that_moscot_would(options):
    found = coupling(temporal().solve(backend="nys_sink", epsilon=0.01, threshold=1e-8))
    expected = moscot.base.output.MatrixSolverOutput(found.transport_matrix).sparsify(**options)
    assert_close(
        found.sparsify(**options).transport_matrix.toarray(),
        expected.transport_matrix.toarray(),
        1e-4,
    )


@pytest.mark.parametrize("prepare", [temporal, alignment])
def test_a_saved_problem_loads_with_its_coupling(prepare, tmp_path):
    problem = prepare().solve(backend="nys_sink")
    problem.save(tmp_path / "problem.pkl")
    loaded = type(problem).load(tmp_path / "problem.pkl")
    assert_same_coupling(loaded, problem)
    assert coupling(loaded).cost == coupling(problem).cost


def test_a_coupling_of_version_1_still_opens():
    stored = Path(__file__).parent / "fixtures" / "moscot-coupling-version-1.pickle"
    loaded = pickle.loads(stored.read_bytes())
    plan = [[0.666443, 0.000223], [0.333557, 0.333110], [0, 0.666667]]
    np.testing.assert_allclose(loaded.transport_matrix, plan, atol=1e-6)
    assert loaded.converged and loaded.cost == pytest.approx(4.7953197)
    assert [len(it) for it in loaded.potentials] == [3, 2]


def test_analyses_form_no_dense_plan():
    problem = problems.TemporalProblem(cells((20_000, 20_000))).prepare("day", joint_attr="spatial")
    problem.solve(backend="nys_sink", epsilon=0.01, max_memory=2e8)
    transitions = problem.cell_transition(0, 1, "type", "type", forward=True, key_added=None)
    assert transitions.loc["late", "late"] > 0.9
    with pytest.raises(ValueError, match="memory"):
        _ = coupling(problem).transport_matrix


def test_a_solve_that_is_cut_short_has_not_converged():
    with pytest.warns(UserWarning):
        assert not coupling(temporal().solve(backend="nys_sink", max_iterations=2)).converged


@pytest.mark.parametrize(
    "setting",
    [
        {"rank": 5},
        {"device": "gpu"},
        {"scale_cost": "max_norm"},
        {"relative_epsilon": "std"},
        {"gamma": 3},
    ],
)
def test_other_settings_are_refused_by_name(setting):
    with pytest.raises(NotImplementedError, match=next(iter(setting))):
        temporal().solve(backend="nys_sink", **setting)
