//! What travels between a solve and its workers. It is never stored, so it may change with each version.

use std::hash::{DefaultHasher, Hasher};
use std::ops::Range;

use kernel_exact::pass::Formula;
use kernel_exact::{Cutoff, Points};
use linear_operator::Direction;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::Error;

const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Serialize, Deserialize)]
pub(super) struct PointsMessage {
    pub key: u64,
    pub dimension: usize,
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
}

/// With the points, it makes a scanned operator.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct OperatorSpec {
    pub formula: Formula,
    pub eta: f64,
    pub tolerance: f64,
    pub is_single: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Request {
    /// That of the points which it is meant for.
    pub key: u64,
    /// It tells this pass's replies from those of any other.
    pub serial: u64,
    pub spec: OperatorSpec,
    pub blocks: usize,
    /// The cluster's, by which the blocks are sized.
    pub threads: usize,
    pub work: Work,
}

/// The arguments of the scanned operator's method of the same name.
#[derive(Serialize, Deserialize)]
pub(super) enum Work {
    SumRows {
        log_input: Vec<f64>,
        row_weights: Vec<f64>,
        damping: f64,
        draws: usize,
    },
    Lines {
        direction: SentDirection,
        logs: Vec<f64>,
        indices: Option<Vec<usize>>,
        draws: usize,
    },
    Products {
        direction: SentDirection,
        output_logs: Vec<f64>,
        input_logs: Vec<f64>,
        input: Vec<f64>,
        width: usize,
    },
    Terms {
        log_input: Vec<f64>,
        cutoff: Cutoff,
    },
}

impl Work {
    /// Whether each block's reply has a sum for every column, so that two merged are smaller than two apart.
    pub fn is_mergeable(&self) -> bool {
        matches!(self, Self::SumRows { .. })
    }
}

/// A [`Direction`] that can be sent.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct SentDirection {
    is_forward: bool,
}

impl From<Direction> for SentDirection {
    fn from(direction: Direction) -> Self {
        Self { is_forward: direction == Direction::Forward }
    }
}

impl From<SentDirection> for Direction {
    fn from(way: SentDirection) -> Self {
        if way.is_forward { Self::Forward } else { Self::Transpose }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Reply<R> {
    pub serial: u64,
    /// Several, once replies have been merged.
    pub blocks: Range<usize>,
    pub result: R,
}

pub(super) fn encode(message: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(&(VERSION, message)).expect("every message is plain data of a known length")
}

pub(super) fn decode<M: DeserializeOwned>(bytes: &[u8]) -> Result<M, Error> {
    let damaged =
        |cause| fault(format!("a message is damaged ({cause}); carry its bytes unchanged"));
    let (version, rest) = postcard::take_from_bytes::<&str>(bytes).map_err(damaged)?;
    if version != VERSION {
        return Err(fault(format!(
            "version {version} meets version {VERSION}; install the same one on every machine"
        )));
    }
    postcard::from_bytes(rest).map_err(damaged)
}

pub(super) fn fault(message: String) -> Error {
    Error::Cluster(message.into())
}

/// A hash of both clouds.
pub(super) fn key(clouds: [&Points; 2]) -> u64 {
    let mut hasher = DefaultHasher::new();
    for points in clouds {
        hasher.write_usize(points.len());
        points.for_each_tile(0..points.len(), |_, tile| hasher.write(bytemuck::cast_slice(tile)));
    }
    hasher.finish()
}
