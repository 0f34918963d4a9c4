"""Images, tables and arrays as mass, in the files that Pillow and NumPy write."""

import json
import pickle
import subprocess
from pathlib import Path

import numpy as np
import ot
import pytest
from PIL import Image

import nys_sink

COMMAND = Path(__file__).resolve().parents[3] / "target" / "debug" / "nys-sink"
LEVELS = np.random.default_rng(0).integers(0, 256, (5, 7))


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(arguments):
    done = subprocess.run([COMMAND, *arguments.split(), "--json"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def square(corner, side=8):
    image = np.zeros((48, 64), np.uint8)
    image[corner : corner + side, corner : corner + side] = 255
    return image


def test_axes_run_as_the_arrays_do():
    points, weights = nys_sink.from_density([[1, 2, 3], [4, 5, 6]], spacing=(10, 0.5))
    assert points.tolist() == [[0, 0], [0, 0.5], [0, 1], [10, 0], [10, 0.5], [10, 1]]
    assert weights.tolist() == [1, 2, 3, 4, 5, 6]
    assert nys_sink.from_density([1, 5, 3], invert=True)[1].tolist() == [4, 0, 2]


@pytest.mark.parametrize(
    ("name", "array", "options"),
    [
        ("a.png", LEVELS.astype(np.uint8), {}),
        ("a.png", (257 * LEVELS - LEVELS // 2).astype(np.uint16), {}),
        ("a.png", np.dstack([LEVELS] * 3).astype(np.uint8), {}),
        ("a.tif", LEVELS.astype(np.uint8), {"compression": "tiff_lzw"}),
        ("a.tif", (200 * LEVELS).astype(">u2"), {}),
        ("a.tiff", (200 * LEVELS).astype(np.uint16), {"compression": "tiff_adobe_deflate"}),
        ("a.tif", (LEVELS / 7).astype(np.float32), {}),
        ("a.tif", np.dstack([LEVELS] * 3).astype(np.uint8), {"compression": "packbits"}),
    ],
)
def test_an_image_gives_its_levels(name, array, options):
    Image.fromarray(array).save(name, **options)
    points, weights = nys_sink.from_density(Path(name))
    assert points[-1].tolist() == [4, 6]
    assert np.array_equal(weights.reshape(5, 7), np.atleast_3d(array)[..., 0])


def test_volumes_and_tables_give_their_values():
    volume = np.stack([LEVELS, LEVELS // 2, 255 - LEVELS]).astype(np.uint8)
    first, *others = map(Image.fromarray, volume)
    first.save("stack.tif", save_all=True, append_images=others)
    np.save("rows.npy", volume)
    np.save("columns.npy", np.asfortranarray(volume / 1))
    np.savez_compressed("packed.npz", volume.astype(">i4"))
    np.savetxt("table.csv", LEVELS, delimiter=",", fmt="%d")
    for name in ("stack.tif", "rows.npy", "columns.npy", "packed.npz", "table.csv"):
        expected = nys_sink.from_density(LEVELS if name == "table.csv" else volume)
        for found, wanted in zip(nys_sink.from_density(name), expected, strict=True):
            assert np.array_equal(found, wanted), name


def test_ink_on_a_transparent_ground_is_heavy_once_inverted():
    Image.fromarray(np.dstack([0 * LEVELS, LEVELS]).astype(np.uint8)).save("ink.png")
    with pytest.raises(ValueError, match="invert"):
        nys_sink.from_density("ink.png")
    weights = nys_sink.from_density("ink.png", invert=True)[1]
    assert weights == pytest.approx((LEVELS - LEVELS.min()).ravel())


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize("bad", [-1, np.nan, np.inf])
def test_a_bad_mass_is_refused_with_its_place(bad, invert):
    array = np.ones((2, 3, 4))
    array[1, 0, 2] = bad
    np.save("a.npy", array)
    for source in (array, "a.npy"):
        with pytest.raises(ValueError, match=r"\[1, 0, 2\]"):
            nys_sink.from_density(source, invert=invert)


def test_two_squares_are_as_far_apart_as_their_corners_and_without_the_flag_there_is_a_note():
    Image.fromarray(square(0)).save("a.png")
    Image.fromarray(square(30)).save("b.png")
    found = command("distance a.png b.png --density --spacing 1,2 --exact --tolerance 0")
    assert found["exact_cost"] == pytest.approx(30**2 + 60**2) and not found["notes"]
    assert "--density" in command("distance a.png b.png")["notes"][0]


def test_grids_of_counts_give_pots_cost():
    grids = np.random.default_rng(1).poisson(3, (2, 16, 16))
    for name, grid in zip(("a.csv", "b.csv"), grids, strict=True):
        np.savetxt(name, grid, delimiter=",", fmt="%d")
    points = np.argwhere(np.ones((16, 16)))
    expected = ot.emd2(*(grid.ravel() / grid.sum() for grid in grids), ot.dist(points))
    found = command("distance a.csv b.csv --density --exact --tolerance 0")
    assert found["exact_cost"] == pytest.approx(expected, rel=1e-9)
    assert "--density" in command("distance a.csv b.csv")["notes"][0]


@pytest.mark.parametrize("inverted", [False, True])
def test_an_interpolated_image_has_no_holes_and_keeps_its_mass(inverted):
    images = square(2), square(20, side=24)[:46] // 9
    for name, image in zip(("a.png", "b.png"), images, strict=True):
        Image.fromarray(255 - image if inverted else image).save(name)
    flags = "--density --invert" if inverted else "--density"
    for output in ("half.png", "half.npy"):
        command(f"transport a.png b.png {flags} --fraction 0.5 --output {output}")
    masses = np.load("half.npy")
    levels = np.array(Image.open("half.png"), int)
    levels = 255 - levels if inverted else levels
    total = sum(int(image.sum()) for image in images) / 2
    assert masses.sum() == pytest.approx(total) and abs(levels.sum() - total) <= 1
    assert abs(levels - masses).max() <= 1
    assert abs(masses[12:26, 12:26] / (total / 16**2) - 1).max() < 0.15


def test_a_solve_on_a_lattice_has_every_output_and_pickles():
    random = np.random.default_rng(2)
    (x, a), (_, b) = (nys_sink.from_density(random.random((40, 40))) for _ in range(2))
    found = nys_sink.divergence(x, x, a, b, blur=0.8)
    expected = nys_sink.divergence(x, x, a, b, blur=0.8, method="dense")
    assert found.method == "lattice"
    assert found.divergence == pytest.approx(expected.divergence, rel=0.02)
    for solution in (found, pickle.loads(pickle.dumps(found))):
        assert abs(solution.plan.barycentric_map() - expected.plan.barycentric_map()).max() < 0.02
        assert abs(solution.plan.to_dense() - expected.plan.to_dense()).sum() < 0.01
