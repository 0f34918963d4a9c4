//! From files to clouds.

use std::path::{Path, PathBuf};
use std::time::Instant;

use cloud_io::{Coordinates, DecimalMark, Description, Output, ReadOptions};
use nys_sink::{Cloud, Density, Lattice};

use crate::arguments::{Answer, Files, List, Mark, Reading, set};
use crate::failure::Failure;
use crate::signals;

pub struct Input {
    /// The source, then the target.
    pub sides: [Side; 2],
    pub read_seconds: f64,
    /// The time taken to check and normalise the points, which counts as solving.
    pub prepare_seconds: f64,
}

pub struct Side {
    pub file: String,
    /// As in the file.
    pub original: Cloud,
    /// As it is solved.
    pub cloud: Cloud,
    /// With `--density`.
    pub density: Option<Density>,
    pub description: Description,
    /// The reader's notes, each with the file's name.
    pub notes: Vec<String>,
}

impl Reading {
    pub fn options(
        &self,
        columns: Option<&String>,
        weights: Option<&String>,
        header: Option<Answer>,
        max_memory: usize,
    ) -> ReadOptions {
        let mut options =
            ReadOptions::new().drop_invalid(self.drop_invalid).max_memory(max_memory as u64);
        options = options.density(self.density).invert(self.invert);
        options = set(options, columns, ReadOptions::columns);
        options = set(options, weights, ReadOptions::weights);
        options = set(options, header.map(|answer| answer == Answer::Yes), ReadOptions::header);
        let mark = self.decimal.map(|mark| match mark {
            Mark::Point => DecimalMark::Point,
            Mark::Comma => DecimalMark::Comma,
        });
        set(options, mark, ReadOptions::decimal_mark)
    }

    pub fn side(&self, file: String, read: cloud_io::Cloud) -> Result<Side, Failure> {
        let (coordinates, weights, description) = read.into_parts();
        let named = |cause| Failure::Cloud { file: file.clone(), cause };
        let (original, density) = match (description.raster(), weights) {
            (Some(raster), Some(masses)) => {
                let density = self.on_lattice(masses, raster.shape()).map_err(named)?;
                (density.to_cloud().map_err(named)?, Some(density))
            }
            (_, weights) => {
                let cloud = match coordinates {
                    Coordinates::F32(values) => Cloud::new(values, description.dimension()),
                    other => Cloud::new(other.into_f64(), description.dimension()),
                };
                (
                    set(cloud, weights, |cloud, weights| cloud?.with_weights(weights))
                        .map_err(named)?,
                    None,
                )
            }
        };
        Ok(Side {
            notes: description.notes().iter().map(|note| format!("{file}: {note}")).collect(),
            file,
            cloud: if self.normalize { original.normalized() } else { original.clone() },
            original,
            density,
            description,
        })
    }

    pub fn on_lattice(
        &self,
        masses: Vec<f64>,
        shape: &[usize],
    ) -> Result<Density, nys_sink::Error> {
        let spacing = if self.spacing.is_empty() { &[1.0] } else { &self.spacing[..] };
        Density::new(masses, Lattice::new(shape)?.with_spacing(spacing)?)
    }
}

impl List {
    /// Each cloud, after the place of its file in `paths`.
    pub fn read(
        &self,
        paths: &[PathBuf],
        max_memory: usize,
    ) -> Result<Vec<(usize, Side)>, Failure> {
        let options = self.reading.options(
            self.columns.as_ref(),
            self.weights.as_ref(),
            self.header,
            max_memory,
        );
        let side = |read: cloud_io::LabelledCloud| {
            Ok((read.file, self.reading.side(read.label, read.cloud)?))
        };
        cloud_io::read_many(paths, &options)?.into_iter().map(side).collect()
    }

    /// A place to write that is none of the inputs.
    pub fn output(&self, path: &Path, inputs: &[PathBuf]) -> Result<Output, Failure> {
        let inputs = inputs.iter().cloned().chain(self.weights.iter().map(PathBuf::from));
        Ok(signals::deferred(|| Output::new(path, inputs))?)
    }
}

impl Files {
    pub fn read(&self, max_memory: usize) -> Result<Input, Failure> {
        self.read_with(max_memory, |[source, target]| {
            cloud_io::read_pair(&self.source, source, &self.target, target)
        })
    }

    /// Each file by itself, for clouds whose columns have nothing to do with each other.
    pub fn read_apart(&self, max_memory: usize) -> Result<Input, Failure> {
        self.read_with(max_memory, |[source, target]| {
            Ok((cloud_io::read(&self.source, source)?, cloud_io::read(&self.target, target)?))
        })
    }

    fn read_with(
        &self,
        max_memory: usize,
        read: impl FnOnce(
            &[ReadOptions; 2],
        ) -> Result<(cloud_io::Cloud, cloud_io::Cloud), cloud_io::Error>,
    ) -> Result<Input, Failure> {
        let options = |columns: &Option<String>, weights: &Option<String>, header| {
            self.reading.options(
                columns.as_ref().or(self.columns.as_ref()),
                weights.as_ref(),
                header,
                max_memory,
            )
        };
        let started = Instant::now();
        let (source, target) = read(&[
            options(&self.source_columns, &self.source_weights, self.source_header),
            options(&self.target_columns, &self.target_weights, self.target_header),
        ])?;
        let read_seconds = started.elapsed().as_secs_f64();
        let side = |path: &Path, cloud| self.reading.side(path.display().to_string(), cloud);
        let sides = [side(&self.source, source)?, side(&self.target, target)?];
        Ok(Input {
            sides,
            read_seconds,
            prepare_seconds: started.elapsed().as_secs_f64() - read_seconds,
        })
    }

    /// A place to write that is none of the inputs.
    pub fn output(&self, path: &Path) -> Result<Output, Failure> {
        self.output_beside(path, &[])
    }

    /// The same where there are `others`.
    pub fn output_beside(&self, path: &Path, others: &[PathBuf]) -> Result<Output, Failure> {
        let weights =
            [&self.source_weights, &self.target_weights].into_iter().flatten().map(PathBuf::from);
        let inputs = [self.source.clone(), self.target.clone()]
            .into_iter()
            .chain(weights)
            .chain(others.iter().cloned());
        Ok(signals::deferred(|| Output::new(path, inputs))?)
    }

    /// The same for a picture.
    pub fn svg_output(&self, flag: &str, path: &Path) -> Result<Output, Failure> {
        check_svg(flag, path)?;
        self.output(path)
    }
}

pub fn check_distinct<'a>(mut outputs: impl Iterator<Item = &'a Path>) -> Result<(), Failure> {
    let place = |path: &Path| {
        (
            std::path::absolute(path).ok().and_then(|path| path.parent()?.canonicalize().ok()),
            path.file_name().map(ToOwned::to_owned),
        )
    };
    let mut seen = std::collections::HashSet::new();
    match outputs.find(|path| !seen.insert(place(path))) {
        Some(path) => Err(Failure::Other(format!(
            "{} is named for two outputs; give each a file of its own",
            path.display()
        ))),
        None => Ok(()),
    }
}

pub fn check_svg(flag: &str, path: &Path) -> Result<(), Failure> {
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
        return Ok(());
    }
    Err(Failure::Other(format!(
        "{flag} writes SVG; give it a name that ends in .svg, not {}",
        path.display()
    )))
}

impl Side {
    /// The row among the file's data of each point, which differ if some were dropped.
    pub fn file_rows(&self) -> Vec<usize> {
        let dropped = self.description.dropped_rows();
        (0..).filter(|row| dropped.binary_search(row).is_err()).take(self.cloud.len()).collect()
    }

    /// The columns' names, or the usual ones where the file has none.
    pub fn column_names(&self) -> Vec<String> {
        let columns = self.description.columns();
        let usual = |axis: usize| {
            if columns.len() <= 3 {
                ["x", "y", "z"][axis].to_owned()
            } else {
                format!("x{}", axis + 1)
            }
        };
        columns
            .iter()
            .enumerate()
            .map(|(axis, column)| column.name().map_or_else(|| usual(axis), str::to_owned))
            .collect()
    }
}
