//! What a cost provides. The engine and the outputs see only the [`interface`]; each cost
//! implements it in a folder of its own.

pub(crate) mod interface;
pub(crate) mod posed;
pub(crate) mod squared;
