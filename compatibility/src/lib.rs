//! Every public item of every release, pinned at compile time.
//!
//! Nothing here runs. If this crate stops compiling, so would someone's program: mend the library,
//! and leave the pin alone. A release adds pins for its new items, in these forms:
//!
//! | Item | Pin |
//! |---|---|
//! | function | `let _: fn(&Type) -> usize = Type::len;` |
//! | function that is `const`, or has `impl Trait` | a wrapper with the same signature |
//! | variant | an expression that builds it from fields of the released types |
//! | variant with `#[non_exhaustive]` | a pattern, and the type of each field |
//! | enum without `#[non_exhaustive]` | a match without a wildcard |
//! | trait implementation | `fn type_traits(it: Type) -> impl Clone + Send { it }` |
//! | trait | implementations with the required methods only, and with all of them |
//! | re-export | `identity` as a function from one path to the other |
//!
//! A generic item is pinned in a generic function with the released bounds, so that a stricter
//! bound fails too.

#![allow(dead_code, reason = "the pins only have to compile")]
#![allow(deprecated, reason = "deprecating an item breaks no program")]
#![allow(
    clippy::extra_unused_lifetimes,
    clippy::implied_bounds_in_impls,
    clippy::needless_lifetimes,
    clippy::type_complexity,
    reason = "signatures and traits are spelled out"
)]

mod auto_traits;
mod first;
mod second;
mod third;
