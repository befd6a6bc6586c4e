//! Values as text for people and other programs.

use std::fmt::Write;

use arrow::array::{Array, AsArray, Int64Array};
use arrow::datatypes::{DataType, Field};
use arrow::error::ArrowError;
use arrow::util::display::{
    ArrayFormatter, ArrayFormatterFactory, DisplayIndex, FormatOptions, FormatResult,
};
use chrono::{DateTime, SecondsFormat};

use crate::error::Error;
use crate::schema::nanoseconds_in;
use crate::zone::Zone;

/// Arrow's text for each value, but with times on the wall clock of our zone data.
pub(super) fn formatter<'a>(
    array: &'a dyn Array,
    null: &'a str,
) -> Result<ArrayFormatter<'a>, ArrowError> {
    let options = FormatOptions::new()
        .with_null(null)
        .with_formatter_factory(Some(&LocalTimes));
    let local = LocalTimes.create_array_formatter(array, &options, None)?;
    local.map_or_else(|| ArrayFormatter::try_new(array, &options), Ok)
}

pub(super) fn unshowable(column: &str, cause: ArrowError) -> Error {
    Error::at(format!("cannot show column {column:?}"), cause)
}

#[derive(Debug)]
struct LocalTimes;

impl ArrayFormatterFactory for LocalTimes {
    fn create_array_formatter<'a>(
        &self,
        array: &'a dyn Array,
        options: &FormatOptions<'a>,
        _: Option<&'a Field>,
    ) -> Result<Option<ArrayFormatter<'a>>, ArrowError> {
        let DataType::Timestamp(unit, Some(zone)) = array.data_type() else {
            return Ok(None);
        };
        let counts = arrow::compute::cast(array, &DataType::Int64)?
            .as_primitive()
            .clone();
        let (per_second, null) = (1_000_000_000 / nanoseconds_in(*unit), options.null());
        let times = Zone::named(zone).map(|zone| Times {
            counts,
            per_second,
            zone,
            null,
        });
        Ok(times.map(|times| ArrayFormatter::new(Box::new(times), options.safe())))
    }
}

struct Times<'a> {
    counts: Int64Array,
    per_second: i64,
    zone: Zone,
    null: &'a str,
}

impl DisplayIndex for Times<'_> {
    fn write(&self, row: usize, out: &mut dyn Write) -> FormatResult {
        if self.counts.is_null(row) {
            return Ok(out.write_str(self.null)?);
        }
        let (count, unit) = (self.counts.value(row), self.per_second);
        let nanos = count.rem_euclid(unit) * (1_000_000_000 / unit);
        let time = DateTime::from_timestamp(count.div_euclid(unit), nanos as u32);
        let time =
            time.ok_or_else(|| ArrowError::CastError(format!("the time {count} is out of range")))?;
        Ok(out.write_str(
            &self
                .zone
                .show(time)
                .to_rfc3339_opts(SecondsFormat::AutoSi, true),
        )?)
    }
}

/// Spells out control characters, which a terminal would obey. Newlines stay.
pub fn printable(text: String) -> String {
    let is_hidden = |character: char| character.is_control() && character != '\n';
    if !text.contains(is_hidden) {
        return text;
    }
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if is_hidden(character) {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}
