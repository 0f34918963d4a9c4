use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

/// The bytes of a huge page on x86-64, and on ARM with 4 KiB pages.
const HUGE_PAGE: usize = 2 << 20;

/// Smaller arrays stay on the heap, since padding them to a huge page would waste too much. A
/// judgement: this size is 128 small pages, each with a fault of its own.
const LEAST_MAPPED_BYTES: usize = HUGE_PAGE / 4;

/// A zeroed array, used as a slice.
///
/// Large ones ask for huge pages, since faulting in small pages can take longer than computing
/// what goes in them.
///
/// ```
/// let mut buffer = numeric_core::Buffer::<f32>::zeros(3);
/// buffer[1] = 2.0;
/// assert_eq!(*buffer, [0.0, 2.0, 0.0]);
/// ```
#[derive(Debug)]
pub enum Buffer<T> {
    /// An array on the heap.
    Small(Vec<T>),
    /// An array in pages of its own.
    Mapped {
        /// A whole number of huge pages.
        map: MmapMut,
        /// How much of the map the array takes.
        bytes: usize,
    },
}

impl<T: Pod> Buffer<T> {
    /// An array of `len` zeros.
    pub fn zeros(len: usize) -> Self {
        Self::mapped(len).unwrap_or_else(|| Self::Small(bytemuck::zeroed_vec(len)))
    }

    /// The same, unless the system refuses the memory.
    pub fn try_zeros(len: usize) -> Option<Self> {
        Self::mapped(len).or_else(|| bytemuck::try_zeroed_vec(len).ok().map(Self::Small))
    }

    fn mapped(len: usize) -> Option<Self> {
        let bytes = len.checked_mul(size_of::<T>()).filter(|&bytes| bytes >= LEAST_MAPPED_BYTES)?;
        let map = MmapMut::map_anon(bytes.checked_next_multiple_of(HUGE_PAGE)?).ok()?;
        // Only advice: without huge pages the map works all the same.
        #[cfg(target_os = "linux")]
        let _ = map.advise_range(memmap2::Advice::HugePage, 0, in_huge_pages(bytes));
        Some(Self::Mapped { map, bytes })
    }
}

/// The bytes at the start of an array that ask for huge pages. A short end does not, for the same reason as a
/// short array.
#[cfg(target_os = "linux")]
fn in_huge_pages(bytes: usize) -> usize {
    (bytes - LEAST_MAPPED_BYTES + 1).next_multiple_of(HUGE_PAGE)
}

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Self::Small(Vec::new())
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match self {
            Self::Small(values) => values,
            Self::Mapped { map, bytes } => bytemuck::cast_slice(&map[..*bytes]),
        }
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            Self::Small(values) => values,
            Self::Mapped { map, bytes } => bytemuck::cast_slice_mut(&mut map[..*bytes]),
        }
    }
}
