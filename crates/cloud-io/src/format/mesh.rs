//! OBJ and OFF, text meshes whose vertices are the points.

use crate::collector::Collector;
use crate::columns::{MAX_COLUMNS, Schema};
use crate::context::Context;
use crate::error::{Result, excerpt};
use crate::number::Notation;
use crate::{Cloud, text};

/// Vertices as wide as the first: x, y, z, then whatever else the program saved.
struct Vertices<'a> {
    collector: Option<(Collector<'a>, usize)>,
    context: &'a Context<'a>,
}

impl Vertices<'_> {
    fn push(&mut self, line: usize, words: &mut Vec<&str>) -> Result<()> {
        let (collector, width) = match &mut self.collector {
            Some(started) => started,
            None => {
                let width = words.len().max(3);
                let names = ["x", "y", "z"].into_iter().chain(std::iter::repeat("")).take(width);
                self.collector.insert((Collector::new(Schema::named(names), self.context)?, width))
            }
        };
        // A file may colour only some of its vertices.
        if words.len() >= 3 {
            words.resize(*width, "");
        }
        collector.push_text(line, words, Notation::PLAIN)
    }

    fn finish(self) -> Result<Cloud> {
        self.collector.ok_or_else(|| self.context.no_points(0))?.0.finish()
    }
}

pub(super) fn read_obj(text: &str, context: &Context) -> Result<Cloud> {
    let mut vertices = Vertices { collector: None, context };
    let mut words = Vec::new();
    let mut lines = text::lines(text, 1).peekable();
    while let Some((line, mut content)) = lines.next() {
        let first_word = content.split([' ', '\t', '\\']).next();
        let is_vertex = first_word == Some("v");
        words.clear();
        loop {
            let continued = content.strip_suffix('\\');
            if is_vertex {
                let room = (MAX_COLUMNS + 2).saturating_sub(words.len());
                words.extend(continued.unwrap_or(content).split_ascii_whitespace().take(room));
            }
            // A path in a name can end in a backslash too, so no vertex is taken for a continuation.
            let is_continuation =
                |(_, next): &(usize, &str)| continued.is_some() && !next.starts_with("v ");
            let Some((_, next)) = lines.next_if(is_continuation) else { break };
            content = next;
        }
        if is_vertex {
            words.remove(0);
            vertices.push(line, &mut words)?;
        }
    }
    vertices.finish()
}

/// What follows `OFF`, `COFF` or the like. ModelNet puts the counts there, without a space.
pub(super) fn after_off_keyword(line: &str) -> Option<&str> {
    let rest = line.trim_start_matches(['S', 'T', 'C', 'N']).strip_prefix("OFF")?;
    (!rest.starts_with(char::is_alphabetic)).then_some(rest.trim())
}

pub(super) fn read_off(text: &str, context: &Context) -> Result<Cloud> {
    let mut lines = text::lines(text, 1);
    let (_, first) = lines.next().ok_or_else(|| context.no_points(0))?;
    let counts = match after_off_keyword(first) {
        Some("") => lines.next().map_or("", |(_, counts)| counts),
        Some(counts) => counts,
        None => first,
    };
    let mut numbers = counts.split_whitespace().map(str::parse::<u64>);
    let (Some(Ok(points)), Some(Ok(faces))) = (numbers.next(), numbers.next()) else {
        return Err(context.malformed(format!(
            "three-dimensional text OFF counts its vertices and faces where this has {:?}",
            excerpt(counts)
        )));
    };
    let mut vertices = Vertices { collector: None, context };
    let mut words = Vec::new();
    for found in 0..points {
        let (line, content) =
            lines.next().ok_or_else(|| context.miscounted(points, found, "vertices"))?;
        text::split_words(content, &mut words);
        vertices.push(line, &mut words)?;
    }
    let rest = lines.map(|(_, content)| content);
    let edges = numbers.next().and_then(std::result::Result::ok).unwrap_or(0);
    let found = rest.clone().count() as u64;
    if found == faces || are_faces_and_edges(rest, points, faces, edges) {
        return vertices.finish();
    }
    Err(context.miscounted(faces, found, &format!("faces after {points} vertices")))
}

/// Whether the lines are just these faces, each of which may run over several, and then perhaps edges.
/// Surplus vertices must not pass for either.
fn are_faces_and_edges<'a>(
    mut lines: impl Iterator<Item = &'a str> + Clone,
    points: u64,
    faces: u64,
    edges: u64,
) -> bool {
    let is_vertex = |word: &str| word.parse().is_ok_and(|index: u64| index < points);
    let mut is_face = || {
        let mut words = lines.next()?.split_ascii_whitespace();
        let corners: u64 = words.next()?.parse().ok().filter(|&corners| corners > 0)?;
        for _ in 0..corners {
            let word = words.next().or_else(|| {
                words = lines.next()?.split_ascii_whitespace();
                words.next()
            });
            word.filter(|word| is_vertex(word))?;
        }
        // The rest of its last line is a colour.
        Some(())
    };
    if !(0..faces).all(|_| is_face().is_some()) {
        return false;
    }
    let is_counted = lines.clone().count() as u64 == edges;
    lines.all(|line| {
        let words: Vec<&str> = line.split_ascii_whitespace().take(3).collect();
        (words.len() == 2 || (is_counted && words.len() > 2)) && is_vertex(words[1])
    })
}
