//! The state of one reading: the file's name, the options, the memory in use and the notes.

use std::cell::{Cell, RefCell};
use std::io;

use crate::ReadOptions;
use crate::error::{Error, Result};

/// Which file of a pair is being read, so that a message can name the right flag.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Alone,
    Source,
    Target,
    /// One of a list, whose files share their flags.
    Listed,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Points,
    Weights,
    /// The cells of a density.
    Masses,
}

impl Role {
    /// That of the file that the caller named.
    pub fn of(options: &ReadOptions) -> Self {
        if options.density { Self::Masses } else { Self::Points }
    }
}

pub(crate) struct Context<'a> {
    pub file: String,
    pub options: &'a ReadOptions,
    pub side: Side,
    pub role: Role,
    /// The first line of a file of weights was read as a weight, but may be a header.
    pub doubted_header: Cell<bool>,
    /// The rows of each cloud, if the file turned out to hold a stack of them.
    pub stack: Cell<Option<usize>>,
    used: Cell<u64>,
    notes: RefCell<Vec<String>>,
}

impl<'a> Context<'a> {
    /// `used` is the memory that earlier files still hold.
    pub fn new(file: String, options: &'a ReadOptions, side: Side, role: Role, used: u64) -> Self {
        Self {
            file,
            options,
            side,
            role,
            doubted_header: Cell::default(),
            stack: Cell::default(),
            used: Cell::new(used),
            notes: RefCell::default(),
        }
    }

    pub fn available(&self) -> u64 {
        self.options.max_memory.min(isize::MAX as u64).saturating_sub(self.used.get())
    }

    /// Refuses `bytes` more if they would exceed the budget.
    pub fn afford(&self, bytes: u64) -> Result<()> {
        if bytes > self.available() {
            let needed = self.used.get().saturating_add(bytes);
            let budget = self.options.max_memory;
            return Err(Error::TooLarge { file: self.file.clone(), needed, budget });
        }
        Ok(())
    }

    /// Counts `bytes` against the budget. Call it before allocating them.
    pub fn charge(&self, bytes: u64) -> Result<()> {
        self.afford(bytes)?;
        self.used.set(self.used.get() + bytes);
        Ok(())
    }

    /// Makes room for `more` items within the budget, and without aborting if the system refuses.
    pub fn reserve<T>(&self, items: &mut Vec<T>, more: u64) -> Result<()> {
        self.charge(more.saturating_mul(size_of::<T>() as u64))?;
        items.try_reserve_exact(more as usize).map_err(|e| self.io(e.into()))
    }

    pub fn release(&self, bytes: u64) {
        self.used.set(self.used.get().saturating_sub(bytes));
    }

    pub fn note(&self, note: String) {
        self.notes.borrow_mut().push(note);
    }

    pub fn take_notes(&self) -> Vec<String> {
        self.notes.take()
    }

    /// This side's spelling of a flag, such as `--target-weights`.
    pub fn flag(&self, name: &str) -> String {
        match self.side {
            Side::Alone | Side::Source => format!("--source-{name}"),
            Side::Target => format!("--target-{name}"),
            Side::Listed => format!("--{name}"),
        }
    }

    pub fn columns_flag(&self) -> String {
        match self.side {
            _ if self.role == Role::Weights => {
                format!("{} {}:COLUMN", self.flag("weights"), self.file)
            }
            Side::Alone | Side::Listed => "--columns".into(),
            Side::Source | Side::Target => {
                format!("--columns (both files) or {}", self.flag("columns"))
            }
        }
    }

    pub fn io(&self, cause: io::Error) -> Error {
        match cause.kind() {
            io::ErrorKind::UnexpectedEof => self.malformed("the data ends too early"),
            _ => Error::Read { file: self.file.clone(), cause },
        }
    }

    pub fn malformed(&self, reason: impl Into<String>) -> Error {
        Error::Malformed { file: self.file.clone(), reason: reason.into() }
    }

    pub fn miscounted(&self, claimed: u64, found: u64, what: &str) -> Error {
        self.malformed(format!("the header claims {claimed} {what}, but the file holds {found}"))
    }

    pub fn unsupported(&self, reason: impl Into<String>) -> Error {
        Error::Unsupported { file: self.file.clone(), reason: reason.into() }
    }

    pub fn ambiguous(&self, reason: impl Into<String>) -> Error {
        Error::Ambiguous { file: self.file.clone(), reason: reason.into() }
    }

    pub fn bad_columns(&self, reason: impl Into<String>) -> Error {
        Error::Columns { file: self.file.clone(), reason: reason.into() }
    }

    pub fn bad_weights(&self, reason: impl Into<String>) -> Error {
        Error::Weights { file: self.file.clone(), reason: reason.into() }
    }

    pub fn no_points(&self, dropped: usize) -> Error {
        Error::NoPoints { file: self.file.clone(), dropped }
    }
}
