"""Save one small cloud in every form that the tests read, into fixtures/.

Needs numpy, scipy, pandas, openpyxl, plyfile, laspy[lazrs] and pillow. `files/sample.rs` has the
same cloud.
"""

import gzip
import struct
from pathlib import Path

import laspy
import numpy as np
import pandas as pd
import scipy.sparse
from PIL import Image
from plyfile import PlyData, PlyElement

FOLDER = Path(__file__).parent / "fixtures"
# Eighths are exact in every floating-point type and at the LAS scale below.
POINTS = np.array([[(7 * i) % 12 - 5.5, (5 * i) % 12 / 4 + 0.125, 2.25 - i / 2] for i in range(12)])
COLOURS = (np.arange(36).reshape(12, 3) * 7).astype(np.uint8)
FACES = np.arange(12).reshape(4, 3)


def write(name: str, data: str | bytes) -> None:
    (FOLDER / name).write_bytes(data.encode() if isinstance(data, str) else data)


def rows(table: np.ndarray, prefix: str = "") -> str:
    return "".join(prefix + " ".join(map(str, row)) + "\n" for row in table)


def arrays() -> None:
    for name, code in [("f2", "<f2"), ("f4", "<f4"), ("f8", "<f8"), ("big", ">f8")]:
        np.save(FOLDER / f"cloud-{name}.npy", POINTS.astype(code))
    np.save(FOLDER / "cloud-fortran.npy", np.asfortranarray(POINTS))
    fields = np.rec.fromarrays([np.arange(12), *POINTS.T[::-1]], names="id,z,y,x")
    np.save(FOLDER / "cloud-fields.npy", fields)
    np.savez(FOLDER / "cloud.npz", POINTS)
    np.savez_compressed(FOLDER / "cloud-deflated.npz", points=POINTS)
    np.savez(FOLDER / "two-arrays.npz", points=POINTS, mass=np.arange(12))
    np.save(FOLDER / "eighths.npy", (8 * POINTS).astype(">i2"))
    np.savetxt(FOLDER / "cloud-savetxt.txt", POINTS, header="x y z")


def near_misses() -> None:
    """The other files of this prefix were typed."""
    names = [f"point {number}" for number in range(12)]
    np.save(FOLDER / "near-text.npy", np.rec.fromarrays([names, *POINTS.T], names="name,u,v,w"))
    padded = np.zeros(
        12, np.dtype([("x", "f4"), ("y", "f8"), ("seen", "M8[s]"), ("z", "f4")], align=True)
    )
    padded["x"], padded["y"], padded["z"] = POINTS.T
    np.save(FOLDER / "near-padded.npy", padded)
    nested = np.zeros(
        12, [("tag", "S3"), (("Position", "at"), [("plane", "f4", (2,)), ("up", ">f8")])]
    )
    nested["at"]["plane"], nested["at"]["up"] = POINTS[:, :2], POINTS[:, 2]
    np.save(FOLDER / "near-nested.npy", nested)
    np.save(FOLDER / "near-middle-axis.npy", POINTS[:, None])
    np.save(FOLDER / "near-first-axis.npy", np.asfortranarray(POINTS[None]))
    np.save(FOLDER / "near-stack.npy", POINTS.reshape(3, 4, 3))
    scipy.sparse.save_npz(FOLDER / "near-sparse.npz", scipy.sparse.csr_array(POINTS))
    pd.DataFrame(POINTS).to_excel(FOLDER / "near-sheet.xlsx", index=False)


def tables() -> None:
    named = pd.DataFrame(POINTS, columns=["x", "y", "z"])
    named.to_csv(FOLDER / "cloud-named.csv")
    named.to_csv(FOLDER / "cloud-german.csv", sep=";", decimal=",", index=False)
    named.to_csv(FOLDER / "cloud-utf16.tsv", sep="\t", encoding="utf-16")
    pd.DataFrame(POINTS).to_csv(FOLDER / "cloud-numbered-index.csv")
    pd.DataFrame(POINTS).to_csv(FOLDER / "cloud-numbered.csv", index=False)
    write("cloud.xyz", rows(np.hstack([POINTS, COLOURS])))
    write("cloud.pts", "12\n" + rows(np.hstack([POINTS, -POINTS[:, :1], COLOURS])))


def ply() -> None:
    layout = [("red", "u1"), ("z", "f8"), ("x", "f4"), ("y", "f4")]
    vertices = np.rec.fromarrays([COLOURS[:, 0], *POINTS.T[[2, 0, 1]]], dtype=layout)
    faces = np.array([(f,) for f in FACES], dtype=[("vertex_indices", "i4", (3,))])
    elements = [
        PlyElement.describe(vertices, "vertex"),
        PlyElement.describe(faces, "face"),
    ]
    PlyData(elements, text=True).write(FOLDER / "cloud-ascii.ply")
    PlyData(elements, byte_order="<").write(FOLDER / "cloud-little.ply")
    PlyData(elements[::-1], byte_order=">").write(FOLDER / "cloud-big.ply")
    packed = gzip.compress((FOLDER / "cloud-little.ply").read_bytes(), mtime=0)
    write("cloud-packed.PLY.GZ", packed)


def meshes() -> None:
    write("cloud.obj", rows(POINTS, "v ") + "vn 0 0 1\n" + rows(FACES + 1, "f "))
    write("cloud.off", "OFF\n12 4 0\n" + rows(POINTS) + rows(FACES, "3 "))
    triangles = POINTS[np.vstack([FACES, [[0, 4, 8]]])]
    facet = "facet normal 0 0 1\nouter loop\n{}endloop\nendfacet\n"
    facets = "".join(facet.format(rows(t, "vertex ")) for t in triangles)
    write("cloud-ascii.stl", f"solid cloud\n{facets}endsolid cloud\n")
    records = b"".join(struct.pack("<12fH", 0, 0, 1, *t.flat, 0) for t in triangles)
    write("cloud-binary.stl", b"solid".ljust(80) + struct.pack("<I", 5) + records)


def pcd() -> None:
    header = (
        "# .PCD v0.7\nVERSION 0.7\nFIELDS x y z pair\nSIZE 4 4 4 4\nTYPE F F F F\n"
        "COUNT 1 1 1 2\nWIDTH 12\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS 12\nDATA "
    )
    table = np.hstack([POINTS, COLOURS[:, :2]]).astype("<f4")
    write("cloud-ascii.pcd", f"{header}ascii\n{rows(table)}")
    write("cloud-binary.pcd", f"{header}binary\n".encode() + table.tobytes())
    raw = table[:, :3].T.tobytes() + table[:, 3:].tobytes()
    # LZF made of literal runs, 16 bytes each.
    packed = b"".join(b"\x0f" + raw[at : at + 16] for at in range(0, len(raw), 16))
    start = f"{header}binary_compressed\n".encode()
    write("cloud-lzf.pcd", start + struct.pack("<II", len(packed), len(raw)) + packed)


def times() -> np.ndarray:
    """Three interleaved clocks, with every kind of step that LAZ encodes."""
    random = np.random.default_rng(0)
    multiples = random.choice([0, 0.1, 1, 1, 3, 40, 900, -2, -30], size=(3, 600))
    clocks = np.array([[1e5], [2e5], [3e5]]) + 1e-6 * multiples.cumsum(axis=1)
    return np.asarray(clocks[np.arange(600) // 20 % 3, np.arange(600)])


def las() -> None:
    def scan(version: str, point_format: int, points: np.ndarray) -> laspy.LasData:
        header = laspy.LasHeader(version=version, point_format=point_format)
        header.scales = np.full(3, 0.125)
        header.offsets = np.array([100.0, -20.0, 3.0])
        header.add_extra_dim(laspy.ExtraBytesParams("extra", "u2"))
        data = laspy.LasData(header)
        data.x, data.y, data.z = points.T
        data.intensity = np.arange(len(points)) % 12
        return data

    for version, point_format in [("1.2", 3), ("1.4", 8)]:
        for extension in ["las", "laz"]:
            path = FOLDER / f"cloud-{version}.{extension}"
            scan(version, point_format, POINTS).write(path)
            flagged = scan(version, point_format, POINTS)
            flagged.withheld = np.isin(np.arange(12), [2, 11])
            flagged.synthetic = np.arange(12) == 5
            flagged.write(FOLDER / f"near-withheld-{version}.{extension}")
        # A chunk holds 50,000 points, so this makes two.
        repeated = np.repeat(POINTS, 5000, axis=0)
        data = scan(version, point_format, repeated)
        data.intensity[:] = 0
        data.gps_time[:600] = times()
        data.write(FOLDER / f"chunks-{version}.laz")


def images() -> None:
    picture = Image.fromarray(COLOURS.reshape(3, 4, 3))
    picture.save(FOLDER / "colours.png")
    picture.quantize(12).save(FOLDER / "colours-palette.png")
    picture.save(FOLDER / "colours.jpg", quality=100, subsampling=0)
    exif = Image.Exif()
    exif[0x112] = 6
    turned = picture.transpose(Image.Transpose.ROTATE_90)
    turned.save(FOLDER / "colours-turned.jpg", quality=100, subsampling=0, exif=exif)
    picture.save(FOLDER / "colours-progressive.jpg", quality=100, subsampling=0, progressive=True)
    grey = COLOURS[:, 0].reshape(3, 4)
    Image.fromarray(grey).save(FOLDER / "grey.jpg", quality=100)
    Image.fromarray(grey.astype(np.uint16) * 257).save(FOLDER / "grey-16.png")
    picture.putalpha(Image.fromarray(grey))
    picture.save(FOLDER / "colours-alpha.png")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for save in [arrays, tables, ply, meshes, pcd, las, images, near_misses]:
        save()
