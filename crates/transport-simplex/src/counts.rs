//! The masses of one side.

/// A whole number for each row, or for each column. Equal ones take no memory.
///
/// ```
/// let counts = transport_simplex::Counts::from(vec![2, 5]);
/// assert_eq!((counts.len(), counts.get(1)), (2, 5));
/// ```
#[derive(Clone, Debug)]
pub struct Counts {
    len: usize,
    storage: Storage,
}

#[derive(Clone, Debug)]
enum Storage {
    Equal(u128),
    Listed(Vec<u128>),
}

impl From<Vec<u128>> for Counts {
    fn from(counts: Vec<u128>) -> Self {
        Self { len: counts.len(), storage: Storage::Listed(counts) }
    }
}

#[allow(clippy::len_without_is_empty, reason = "a problem has no empty side")]
impl Counts {
    pub(crate) fn ones(len: usize) -> Self {
        Self { len, storage: Storage::Equal(1) }
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.len
    }

    /// One of them. `index` must be below [`len`](Self::len).
    #[inline]
    pub fn get(&self, index: usize) -> u128 {
        match &self.storage {
            Storage::Equal(count) => *count,
            Storage::Listed(counts) => counts[index],
        }
    }

    /// All, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = u128> + '_ {
        (0..self.len).map(|index| self.get(index))
    }

    /// It saturates.
    pub(crate) fn total(&self) -> u128 {
        match &self.storage {
            Storage::Equal(count) => count.saturating_mul(self.len as u128),
            Storage::Listed(counts) => counts.iter().copied().fold(0, u128::saturating_add),
        }
    }

    /// Each value that is stored, which may stand for all.
    pub(crate) fn stored(&mut self) -> &mut [u128] {
        match &mut self.storage {
            Storage::Equal(count) => std::slice::from_mut(count),
            Storage::Listed(counts) => counts,
        }
    }
}
