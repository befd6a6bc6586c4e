//! Files as one table with a typed schema, for SQL.

mod build;
mod columns;
mod shape;
mod spellings;
mod survey;
mod typed;

pub use self::typed::{Selection, Table};
