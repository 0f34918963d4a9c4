"""Runs the manual's Python and shell examples. Its Rust examples are doctests of `benches`."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import nys_sink

ROOT = Path(__file__).resolve().parents[3]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.M | re.S)
    found = {page.name: "\n".join(pattern.findall(page.read_text())) for page in PAGES}
    return [pytest.param(code, id=name) for name, code in found.items() if code]


@pytest.fixture(autouse=True)
def beside_the_samples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setenv("PATH", f"{ROOT / 'target' / 'debug'}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.parametrize("code", examples("python"))
def test_python_examples_run(code):
    exec(code, {})


@pytest.mark.parametrize("code", examples("sh"))
def test_shell_examples_run(code):
    subprocess.run(["sh", "-ec", code], check=True)


def test_attributes_have_the_names_and_values_of_the_json_keys():
    Path("x.csv").write_text("0.5\n1.5\n4\n")
    arguments = ["nys-sink", "distance", "x.csv", "x.csv", "--divergence", "--json"]
    expected = json.loads(subprocess.run(arguments, check=True, capture_output=True).stdout)
    found = nys_sink.divergence([0.5, 1.5, 4], [0.5, 1.5, 4]).to_dict()
    assert found.pop("seconds").keys() == expected.pop("seconds").keys()
    assert found.pop("used_cluster") is False
    of_files = ("_columns", "_dropped", "notes")
    assert found == {key: value for key, value in expected.items() if not key.endswith(of_files)}


def test_scipy_opens_the_coupling_with_the_rows_of_the_files():
    Path("x.csv").write_text("u\n0.5\nnan\n1.5\n4\n")
    Path("y.csv").write_text("u\n2.5\n0.5\nnan\n")
    arguments = "nys-sink transport x.csv y.csv --drop-invalid --eta 2 --coupling plan.npz"
    subprocess.run(arguments.split(), check=True)
    found = scipy.sparse.load_npz("plan.npz").toarray()
    expected = np.zeros((4, 3))
    plan = nys_sink.solve([0.5, 1.5, 4], [2.5, 0.5], eta=2, marginal_tolerance=1e-3).plan
    expected[[0, 2, 3], :2] = plan.to_sparse().toarray()
    np.testing.assert_allclose(found, expected, rtol=1e-9)
