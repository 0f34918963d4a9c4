//! Formats that are not read. Several would pass for a table, so each is refused by name, with the way to
//! convert it.

use crate::context::Context;
use crate::error::{Error, Result};

struct Foreign {
    name: &'static str,
    extensions: &'static [&'static str],
    /// How its files start, in any letter case. None may be a likely start of a table's header.
    signatures: &'static [&'static [u8]],
    remedy: Remedy,
}

#[derive(Clone, Copy)]
enum Remedy {
    /// Python's imports, and an expression for the points in the file `f`.
    Array(&'static str, &'static str),
    /// The same for a data frame.
    Frame(&'static str, &'static str),
    /// A command, with `{}` for the file.
    Command(&'static str),
    Export,
}

use Remedy::{Array, Command, Export, Frame};

const CLOUD_COMPARE: Remedy =
    Command("CloudCompare -SILENT -O {} -MERGE_CLOUDS -C_EXPORT_FMT PLY -SAVE_CLOUDS");
const MESHIO: Remedy = Array("meshio", "meshio.read(f).points");
const PTX: Foreign =
    Foreign { name: "PTX", extensions: &["ptx"], signatures: &[], remedy: CLOUD_COMPARE };
const SPREADSHEET: Foreign = Foreign {
    name: "a spreadsheet (Excel's .xlsx or the like)",
    extensions: &["xlsx", "xlsm", "xlsb", "xls", "ods"],
    signatures: &[b"\xd0\xcf\x11\xe0"],
    remedy: Frame("pandas", "pandas.read_excel(f)"),
};
const SPARSE: Foreign = Foreign {
    name: "SciPy's sparse .npz",
    extensions: &[],
    signatures: &[],
    remedy: Array("scipy.sparse", "scipy.sparse.load_npz(f).toarray()"),
};
const PYTORCH: Foreign = Foreign {
    name: "PyTorch's format",
    extensions: &["pt", "pth"],
    signatures: &[],
    remedy: Array("torch", "torch.load(f).detach().cpu()"),
};

/// Where an extension and a signature belong to two of these, the first is meant.
const FORMATS: &[Foreign] = &[
    Foreign {
        name: "Matrix Market (10x Genomics puts the cells in its columns: add .T for those)",
        extensions: &["mtx"],
        signatures: &[b"%%MatrixMarket", b"%MatrixMarket"],
        remedy: Array(
            "scipy.io, scipy.sparse",
            "scipy.sparse.coo_matrix(scipy.io.mmread(f)).toarray()",
        ),
    },
    Foreign {
        name: "VTK",
        extensions: &["vtk", "vtp", "vtu", "vts", "vti", "vtr"],
        signatures: &[b"# vtk DataFile", b"<VTKFile"],
        remedy: Array("pyvista", "pyvista.read(f).points"),
    },
    PTX,
    Foreign {
        name: "E57",
        extensions: &["e57"],
        signatures: &[b"ASTM-E57"],
        remedy: CLOUD_COMPARE,
    },
    Foreign {
        name: "FCS",
        extensions: &["fcs"],
        signatures: &[b"FCS2.0  ", b"FCS3.0  ", b"FCS3.1  ", b"FCS3.2  "],
        remedy: Frame(
            "flowio, pandas",
            "pandas.DataFrame((it := flowio.FlowData(f)).as_array(), columns=it.pnn_labels)",
        ),
    },
    Foreign {
        name: "AnnData's .h5ad, which is HDF5",
        extensions: &["h5ad"],
        signatures: &[],
        remedy: Array("anndata", "anndata.read_h5ad(f).obsm['X_pca']"),
    },
    Foreign {
        name: "HDF5 (put your array's name for DATASET)",
        extensions: &["h5", "hdf5", "hdf", "loom", "h5mu"],
        signatures: &[b"\x89HDF"],
        remedy: Array("h5py", "h5py.File(f)['DATASET'][()]"),
    },
    Foreign {
        name: "Parquet",
        extensions: &["parquet", "pq"],
        signatures: &[b"PAR1\x15"],
        remedy: Frame("pandas", "pandas.read_parquet(f)"),
    },
    Foreign {
        name: "Arrow",
        extensions: &["feather", "arrow"],
        signatures: &[b"ARROW1\0"],
        remedy: Frame("pandas", "pandas.read_feather(f)"),
    },
    SPREADSHEET,
    PYTORCH,
    Foreign {
        name: "MATLAB's .mat (put your array's name for NAME)",
        extensions: &[],
        signatures: &[b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"],
        remedy: Array("scipy.io", "scipy.io.loadmat(f)['NAME']"),
    },
    Foreign {
        name: "ARFF",
        extensions: &["arff"],
        signatures: &[b"@relation"],
        remedy: Frame("pandas, scipy.io.arff", "pandas.DataFrame(scipy.io.arff.loadarff(f)[0])"),
    },
    Foreign {
        name: "Gmsh's format",
        extensions: &["msh"],
        signatures: &[b"$MeshFormat"],
        remedy: MESHIO,
    },
    Foreign {
        name: "Medit's format",
        extensions: &[],
        signatures: &[b"MeshVersionFormatted"],
        remedy: MESHIO,
    },
    Foreign {
        name: "compressed with bzip2",
        extensions: &["bz2"],
        signatures: &[b"BZh91AY"],
        remedy: Command("bzip2 -dk {}"),
    },
    Foreign {
        name: "compressed with xz",
        extensions: &["xz"],
        signatures: &[b"\xfd7zXZ"],
        remedy: Command("xz -dk {}"),
    },
    Foreign {
        name: "compressed with Zstandard",
        extensions: &["zst"],
        signatures: &[b"\x28\xb5\x2f\xfd"],
        remedy: Command("zstd -d {}"),
    },
    Foreign {
        name: "a molecule's structure",
        extensions: &["pdb", "cif", "gro", "sdf", "mol", "mol2"],
        signatures: &[b"@<TRIPOS>"],
        remedy: Command("obabel {} -O points.xyz"),
    },
    Foreign {
        name: "a dump of LAMMPS",
        extensions: &["lammpstrj"],
        signatures: &[b"ITEM: TIMESTEP"],
        remedy: Export,
    },
    Foreign {
        name: "a raster in Esri's ASCII format",
        extensions: &[],
        signatures: &[b"ncols "],
        remedy: Command("gdal_translate -of XYZ {} points.xyz"),
    },
    Foreign {
        name: "a scene or a drawing",
        extensions: &["wrl", "x3d", "dae", "gltf", "glb", "fbx", "dxf", "step", "stp"],
        signatures: &[b"#VRML", b"glTF\x02", b"ISO-10303-21"],
        remedy: Export,
    },
    Foreign {
        name: "JSON or XML",
        extensions: &["json", "geojson", "jsonl", "xml", "kml", "gpx"],
        signatures: &[b"<?xml", b"<!DOCTYPE", b"<html"],
        remedy: Export,
    },
    Foreign {
        name: "a saved object of R or Python",
        extensions: &["rds", "rdata", "rda", "pkl", "pickle"],
        signatures: &[],
        remedy: Export,
    },
];

/// Fails for a file whose start or extension is that of a foreign format.
pub(super) fn refuse_file(start: &[u8], extension: &str, context: &Context) -> Result<()> {
    let start = start.trim_ascii_start();
    let is_start = |signature: &&[u8]| {
        start.get(..signature.len()).is_some_and(|it| it.eq_ignore_ascii_case(signature))
    };
    let is_it = |format: &&Foreign| {
        format.extensions.contains(&extension) || format.signatures.iter().any(is_start)
    };
    let found = FORMATS.iter().find(is_it).or_else(|| starts_as_ptx(start).then_some(&PTX));
    found.map_or(Ok(()), |format| Err(format.refusal(context)))
}

/// The same for a zip archive with these members.
pub(super) fn refuse_archive(members: &[&str], context: &Context) -> Result<()> {
    let has = |name: &str| members.contains(&name);
    let format = if has("format.npy") && has("shape.npy") && has("data.npy") {
        SPARSE
    } else if has("content.xml") || members.iter().any(|name| name.starts_with("xl/")) {
        SPREADSHEET
    } else if members.iter().any(|name| name.ends_with("/data.pkl")) {
        PYTORCH
    } else {
        return Ok(());
    };
    Err(format.refusal(context))
}

/// PTX has no signature: two counts come first, then the scanner's position and axes, then a matrix.
fn starts_as_ptx(start: &[u8]) -> bool {
    const WORDS: [usize; 10] = [1, 1, 3, 3, 3, 3, 4, 4, 4, 4];
    let words =
        |line: &[u8]| line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).count();
    start.split(|&byte| byte == b'\n').map(words).take(WORDS.len()).eq(WORDS)
}

impl Foreign {
    fn refusal(&self, context: &Context) -> Error {
        let file = for_shell(&context.file);
        let python = |imports: &str, statement: String| {
            format!(
                "convert it with\n  python -c \"import sys, {imports}; f = sys.argv[1]; {statement}\" {file}"
            )
        };
        let remedy = match self.remedy {
            Array(imports, array) => {
                python(&format!("numpy, {imports}"), format!("numpy.save('points.npy', {array})"))
            }
            Frame(imports, frame) => {
                python(imports, format!("{frame}.to_csv('points.csv', index=False)"))
            }
            Command(command) => format!("convert it with\n  {}", command.replace("{}", &file)),
            Export => "export its points as CSV, .npy or PLY".into(),
        };
        context.unsupported(format!("this is {}, which is not read; {remedy}", self.name))
    }
}

fn for_shell(name: &str) -> String {
    if name.chars().all(|c| c.is_alphanumeric() || "._-/".contains(c)) {
        name.to_owned()
    } else {
        format!("'{}'", name.replace('\'', r"'\''"))
    }
}
