//! Input on which a wrong count could pass unnoticed. Each test holds the right value, or the
//! message that names the cause.

#[cfg(feature = "sql")]
mod copies;
mod cures;
mod exports;
#[cfg(feature = "sql")]
mod inference;
mod kinds;
#[cfg(feature = "sql")]
mod records_in_sql;
mod stored_types;
mod times;
mod unions;
