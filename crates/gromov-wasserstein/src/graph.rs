//! The graph that joins each point to its nearest neighbours, and shortest paths on it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use kernel_exact::nearest_neighbours;
use numeric_core::squared_distance;
use nys_sink::Points;

use crate::error::Error;

pub(crate) struct Graph {
    /// For each point, the other end and the length of each of its edges.
    edges: Vec<Vec<(u32, f32)>>,
    /// The length that an edge of 1 stands for, which keeps all within the range of `f32`.
    unit: f64,
    /// The pieces that the neighbours alone left it in.
    pub pieces: usize,
}

impl Graph {
    /// While it is in several pieces, each is joined to the nearest other by the shortest edge between them.
    pub(crate) fn new(points: &Points, neighbours: usize) -> Result<Self, Error> {
        let (low, high) = points.bounding_box();
        let unit = squared_distance(low, high).sqrt().max(f64::MIN_POSITIVE);
        let mut graph = Self { edges: vec![Vec::new(); points.len()], unit, pieces: 0 };
        // Each point is the first of its own neighbours.
        let nearest = nearest_neighbours(points, points, neighbours.saturating_add(1))?;
        for (point, nearest) in nearest.into_iter().enumerate() {
            nearest.into_iter().for_each(|other| graph.join(points, point, other));
        }
        loop {
            let (labels, pieces) = graph.label_pieces();
            graph.pieces = graph.pieces.max(pieces);
            if pieces == 1 {
                return Ok(graph);
            }
            for (point, other) in bridges(points, &labels, pieces)? {
                graph.join(points, point, other);
            }
        }
    }

    fn join(&mut self, points: &Points, point: usize, other: usize) {
        if point != other && self.edges[point].iter().all(|edge| edge.0 as usize != other) {
            let length = (distance(points, point, other) / self.unit) as f32;
            self.edges[point].push((other as u32, length));
            self.edges[other].push((point as u32, length));
        }
    }

    /// The piece of each point, and their number.
    fn label_pieces(&self) -> (Vec<usize>, usize) {
        let mut labels = vec![usize::MAX; self.edges.len()];
        let mut pieces = 0;
        for first in 0..labels.len() {
            if labels[first] != usize::MAX {
                continue;
            }
            let mut waiting = vec![first];
            while let Some(point) = waiting.pop() {
                if std::mem::replace(&mut labels[point], pieces) == usize::MAX {
                    waiting.extend(self.edges[point].iter().map(|edge| edge.0 as usize));
                }
            }
            pieces += 1;
        }
        (labels, pieces)
    }

    /// The length of the shortest path to each point, by Dijkstra's algorithm.
    pub(crate) fn distances_from(&self, start: usize) -> Vec<f64> {
        let mut distances = vec![f64::INFINITY; self.edges.len()];
        distances[start] = 0.0;
        // Numbers that are not negative order as their bits do.
        let mut frontier = BinaryHeap::from([Reverse((0u64, start as u32))]);
        while let Some(Reverse((bits, point))) = frontier.pop() {
            let distance = f64::from_bits(bits);
            if distance > distances[point as usize] {
                continue;
            }
            for &(other, length) in &self.edges[point as usize] {
                let through = distance + f64::from(length);
                if through < distances[other as usize] {
                    distances[other as usize] = through;
                    frontier.push(Reverse((through.to_bits(), other)));
                }
            }
        }
        distances.iter_mut().for_each(|distance| *distance *= self.unit);
        distances
    }
}

fn distance(points: &Points, first: usize, second: usize) -> f64 {
    squared_distance(&points.gather(&[first]), &points.gather(&[second])).sqrt()
}

/// The shortest edge out of each piece. Any two labels differ in some bit, so one search for each bit finds them.
fn bridges(points: &Points, labels: &[usize], pieces: usize) -> Result<Vec<(usize, usize)>, Error> {
    let mut shortest = vec![(f64::INFINITY, (0, 0)); pieces];
    for bit in 0..=(pieces - 1).ilog2() {
        let (set, clear): (Vec<usize>, Vec<usize>) =
            (0..labels.len()).partition(|&point| labels[point] >> bit & 1 == 1);
        for (from, to) in [(&set, &clear), (&clear, &set)] {
            let nearest = nearest_neighbours(&points.select(from), &points.select(to), 1)?;
            for (&point, place) in from.iter().zip(nearest.into_iter().flatten()) {
                let length = distance(points, point, to[place]);
                if length < shortest[labels[point]].0 {
                    shortest[labels[point]] = (length, (point, to[place]));
                }
            }
        }
    }
    Ok(shortest.into_iter().map(|(_, ends)| ends).collect())
}
