/// Whether a result met what was asked.
#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    Done,
    FellShort,
}
