//! OBJ and OFF, text meshes whose vertices are the points.

use crate::collector::Collector;
use crate::columns::Schema;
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
    for (line, content) in text::lines(text, 1) {
        if let Some(rest) = content.strip_prefix('v')
            && (rest.is_empty() || rest.starts_with([' ', '\t']))
        {
            text::split_words(rest, &mut words);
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
    match lines.count() as u64 {
        found if found == faces => vertices.finish(),
        found => Err(context.miscounted(faces, found, &format!("faces after {points} vertices"))),
    }
}
