use arrow_schema::{ArrowError, DataType};

/// Why an array could not be hashed, or read as sketches.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The column's type cannot hold sketches.
    #[error("sketches are binary, but this column is {0}")]
    NotBinary(DataType),

    /// One row's sketch is damaged or cannot be merged with the others, or its value has no hash.
    #[error("row {row}: {cause}")]
    #[non_exhaustive]
    Sketch {
        /// The row, from 0.
        row: usize,
        /// What is wrong with it.
        cause: ell_core::Error,
    },

    /// Columns that are combined row by row differ in length.
    #[error("the columns have different lengths: {0} and {1}")]
    DifferentLengths(usize, usize),

    /// A [function](crate::functions) was given the wrong arguments. The text says what is wrong.
    #[error("{0}")]
    InvalidCall(String),

    /// The array breaks Arrow's own rules.
    #[error(transparent)]
    Arrow(#[from] ArrowError),
}

impl Error {
    /// The message for an engine's user, to whom a row's place in a batch would mean nothing.
    pub fn without_row(&self) -> String {
        match self {
            Self::Sketch { cause, .. } => cause.to_string(),
            other => other.to_string(),
        }
    }
}
