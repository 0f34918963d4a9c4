//! The suggestions for `--columns`, on tables made of columns whose kinds are known.

use cloud_io::{ReadOptions, read_bytes};
use rand::rngs::ChaCha8Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Coordinate,
    Index,
    Text,
    /// Whole numbers, which may be labels or measurements.
    Count,
    Mass,
    Normal(usize),
}

struct Table {
    kinds: Vec<Kind>,
    /// With the header, if there is one.
    rows: Vec<Vec<String>>,
}

impl Table {
    fn new(random: &mut ChaCha8Rng) -> Self {
        let mut kinds = vec![Kind::Coordinate; 3];
        let has_header = random.random_bool(0.6);
        if random.random_bool(0.2) {
            kinds.extend((0..3).map(Kind::Normal));
        } else {
            let extras = [Kind::Text, Kind::Count, Kind::Count, Kind::Mass, Kind::Coordinate];
            let count = random.random_range(0..3);
            kinds.extend(
                extras.sample(random, count).filter(|&&kind| has_header || kind != Kind::Mass),
            );
            kinds[1..].shuffle(random);
        }
        if random.random_bool(0.5) {
            kinds.insert(0, Kind::Index);
        }
        let name = |(k, kind): (usize, &Kind)| {
            if *kind == Kind::Mass { "Mass".into() } else { format!("c{k}") }
        };
        let header = has_header.then(|| kinds.iter().enumerate().map(name).collect());
        let rows = (1..random.random_range(5..40)).map(|row| {
            let cell = |kind: &Kind| match kind {
                Kind::Coordinate | Kind::Mass => {
                    format!("{}.{}5", random.random_range(2..90), random.random_range(0..99))
                }
                Kind::Index => row.to_string(),
                Kind::Text => "oak".into(),
                Kind::Count => random.random_range(300..900).to_string(),
                Kind::Normal(axis) => ["0.48", "0.6", "0.64"][(axis + row) % 3].into(),
            };
            kinds.iter().map(cell).collect()
        });
        let rows = header.into_iter().chain(rows).collect();
        Self { kinds, rows }
    }

    fn text(&self, columns: &[usize]) -> String {
        let line = |row: &Vec<String>| {
            columns.iter().map(|&k| row[k].as_str()).collect::<Vec<_>>().join(",") + "\n"
        };
        self.rows.iter().map(line).collect()
    }

    fn of_kinds(&self, kinds: &[Kind]) -> Vec<usize> {
        (0..self.kinds.len()).filter(|&k| kinds.contains(&self.kinds[k])).collect()
    }
}

#[test]
fn every_suggestion_passes_the_checks_and_a_measurement_is_offered_too() {
    let mut questions = [0; 3];
    for seed in 0..3000 {
        let table = Table::new(&mut ChaCha8Rng::seed_from_u64(seed));
        let text = table.text(&(0..table.kinds.len()).collect::<Vec<_>>());
        let Err(error) = read_bytes("t.csv", text.as_bytes(), &ReadOptions::new()) else {
            continue;
        };
        let message = error.to_string();
        let (_, examples) =
            message.split_once("for example ").unwrap_or_else(|| panic!("{message}\n{text}"));
        let chosen = |example: &str| -> Vec<usize> {
            let options = ReadOptions::new().columns(example.split(' ').next().unwrap());
            let cloud = read_bytes("t.csv", text.as_bytes(), &options).unwrap();
            cloud.description().columns().iter().map(|column| column.number() - 1).collect()
        };
        let found: Vec<Vec<usize>> = examples.split(", or ").map(chosen).collect();
        let mut expected = vec![
            table.of_kinds(&[Kind::Coordinate]),
            table.of_kinds(&[Kind::Coordinate, Kind::Count, Kind::Mass]),
        ];
        expected.dedup();
        assert_eq!(found, expected, "{message}\n{text}");

        let alone =
            read_bytes("t.csv", table.text(&found[0]).as_bytes(), &ReadOptions::new()).unwrap();
        let is_square = alone.description().points() == found[0].len();
        assert!(
            alone.description().notes().iter().all(|note| is_square && note.contains("square"))
        );
        questions[found.len()] += 1;
    }
    assert!(questions[1] > 500 && questions[2] > 500, "{questions:?}");
}
