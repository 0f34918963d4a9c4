//! Choosing the instruction set at run time.
//!
//! Code reaches the wide instructions only if it is inlined into `with_simd`, hence the
//! `inline(always)` here and in every kernel built on this.

use std::sync::LazyLock;

use pulp::{Arch, Simd, WithSimd};

/// The best instruction set, unless `NYS_SINK_SIMD` caps it at `avx2` or `scalar`.
static ARCH: LazyLock<Arch> = LazyLock::new(|| match std::env::var("NYS_SINK_SIMD").as_deref() {
    Ok("scalar") => Arch::Scalar,
    #[cfg(target_arch = "x86_64")]
    Ok("avx2") => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
    _ => Arch::new(),
});

/// Runs `operation` with the best instruction set of this machine. The environment variable
/// `NYS_SINK_SIMD` caps that at `avx2` or `scalar`, for testing.
#[inline]
pub fn dispatch<Op: WithSimd>(operation: Op) -> Op::Output {
    ARCH.dispatch(operation)
}

/// Compiles an `inline(always)` closure for each instruction set, for the compiler to vectorise.
#[inline]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    dispatch(work)
}

/// Calls an `inline(always)` closure with the points' dimension.
///
/// A dimension up to 3 becomes a constant, so that loops over coordinates unroll. It stays on the
/// base instruction set, since the compiler would vectorise across points with gathers, which are
/// slower than scalar code. Any other dimension is [`vectorized`].
#[inline(always)]
pub fn with_dimension<R>(dimension: usize, work: impl FnOnce(usize) -> R) -> R {
    match dimension {
        1 => work(1),
        2 => work(2),
        3 => work(3),
        _ => crate::vectorize!(|| work(dimension)),
    }
}

/// Asks for `values` to be brought into the cache, for reads that jump about. It does nothing but on x86-64.
#[inline(always)]
pub fn prefetch<T>(values: &[T]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        const CACHE_LINE: usize = 64;
        let start = values.as_ptr().cast::<i8>();
        let lead = start.addr() % CACHE_LINE;
        for line in 0..(lead + size_of_val(values)).div_ceil(CACHE_LINE) {
            let address = start.wrapping_sub(lead).wrapping_add(line * CACHE_LINE);
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = values;
}

/// The size of a vector of the instruction set in use.
pub fn vector_bytes() -> usize {
    struct CountLanes;

    impl WithSimd for CountLanes {
        type Output = usize;

        fn with_simd<S: Simd>(self, _: S) -> usize {
            S::F32_LANES
        }
    }

    dispatch(CountLanes) * size_of::<f32>()
}

/// The name of the instruction set in use: `avx512`, `avx2`, `neon` or `scalar`.
pub fn instruction_set() -> &'static str {
    match vector_bytes() {
        64 => "avx512",
        32 => "avx2",
        16 => "neon",
        _ => "scalar",
    }
}

/// Declares a function whose body is compiled for each instruction set and chosen at run time.
///
/// The body sees the scalar `T`, the instruction set `S` and its token, which is named first and
/// which callers do not pass. Arguments may borrow for `'a`. [`Vector`](crate::Vector) has an
/// example.
#[macro_export]
macro_rules! simd_function {
    (
        $(#[$attribute:meta])*
        $visibility:vis fn $name:ident($simd:ident, $($argument:ident: $type:ty),* $(,)?)
        $(-> $output:ty)? $body:block
    ) => {
        $(#[$attribute])*
        $visibility fn $name<'a, T: $crate::Real>($($argument: $type),*) $(-> $output)? {
            // A closure cannot be generic over the instruction set, so a struct stands in for one.
            struct Call<'a, T: $crate::Real> {
                $($argument: $type,)*
                scalar: std::marker::PhantomData<&'a T>,
            }

            #[allow(unused_parens)]
            impl<'a, T: $crate::Real> $crate::WithSimd for Call<'a, T> {
                type Output = ($($output)?);

                #[inline(always)]
                fn with_simd<S: $crate::Simd>(self, $simd: S) -> Self::Output {
                    let Self { $($argument,)* .. } = self;
                    $body
                }
            }

            $crate::dispatch(Call::<T> { $($argument,)* scalar: std::marker::PhantomData })
        }
    };
}

/// Marks a closure `inline(always)` and passes it to [`vectorized`], or to [`with_dimension`] if a
/// dimension comes first.
///
/// ```
/// use numeric_core::vectorize;
///
/// let mut coordinates = [1.0, 2.0, 3.0, 4.0];
/// vectorize!(|| coordinates.iter_mut().for_each(|coordinate| *coordinate *= 2.0));
/// let second_point = vectorize!(2, |dimension| &coordinates[dimension..]);
/// assert_eq!(second_point, [6.0, 8.0]);
/// ```
#[macro_export]
macro_rules! vectorize {
    (|| $body:expr) => {
        $crate::vectorized(
            #[inline(always)]
            || $body,
        )
    };
    ($dimension:expr, |$d:ident| $body:expr $(,)?) => {
        $crate::with_dimension(
            $dimension,
            #[inline(always)]
            |$d| $body,
        )
    };
}
