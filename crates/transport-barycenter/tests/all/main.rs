//! Barycentres against their closed forms.

mod clouds;
mod densities;
