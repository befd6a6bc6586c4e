//! Settles what a single time cannot: whether days or months come first, and what a number means.

use std::sync::Arc;

use chrono::Datelike;

use super::clock::{Clock, Count};
use super::order::{Order, ambiguous};
use super::parse::{Reading, Stamp, parse};
use crate::error::{Error, Result, quote};
use crate::format::cells::Column;
use crate::format::rows::Rows;
use crate::format::{DataFile, Projection, pieces};
use crate::schema::is_instant;

/// What numbers that are read as counts from 1970 may really be: the pattern or the unit, and a test.
type Lookalike = (&'static str, fn(u64, &[u8]) -> bool);

const LOOKALIKES: [Lookalike; 5] = [
    // The years 1990 to 2069.
    ("epoch-d", |count, _| (7_305..36_526).contains(&count)),
    ("'%Y%m'", |_, text| {
        text.len() == 6 && is_recent(&[text, b"01"].concat())
    }),
    ("'%Y%m%d%H'", |_, text| {
        text.len() == 10 && is_recent(&[text, b"0000"].concat())
    }),
    ("'%Y%m%d%H%M'", |_, text| {
        text.len() == 12 && is_recent(&[text, b"00"].concat())
    }),
    ("'%Y%m%d%H%M%S%3f'", |_, text| {
        text.len() == 17 && is_recent(&text[..14])
    }),
];

fn is_recent(date: &[u8]) -> bool {
    let is_recent = |stamp: Stamp| (1900..2100).contains(&stamp.date.year());
    parse(date)
        .and_then(Order::only_meaning)
        .is_some_and(is_recent)
}

/// How many numbers must look like dates before they are taken for some.
const SAMPLE: usize = 100;

/// What the start of a time column has shown.
#[derive(Default)]
struct Findings {
    order: Order,
    has_numeric_dates: bool,
    /// The place and the text of the first time that may need an option.
    doubt: Option<(String, String)>,
    times: usize,
    unreadable: usize,
    compact_dates: usize,
    serials: usize,
    lookalikes: [usize; LOOKALIKES.len()],
}

impl Findings {
    fn observe(&mut self, text: &[u8], place: impl Fn() -> String) {
        let text = text.trim_ascii();
        let (count, reading) = (Count::parse(text), parse(text));
        if count.is_none() && reading.is_none() {
            self.unreadable += usize::from(!text.is_empty());
            return;
        }
        let mut is_serial = false;
        if self.times < SAMPLE {
            for (found, (_, test)) in self.lookalikes.iter_mut().zip(LOOKALIKES) {
                *found += usize::from(count.is_some_and(|count| test(count.whole, text)));
            }
            // The years 2000 to 2049.
            is_serial = count.is_some_and(|days| (36_526..54_789).contains(&days.whole));
            self.times += 1;
            self.compact_dates += usize::from(count.is_some() && is_recent(text));
            self.serials += usize::from(is_serial);
        }
        if let Some(reading @ Reading::Numeric { .. }) = reading {
            self.has_numeric_dates = true;
            self.order.observe(reading);
        }
        if self.doubt.is_none() && (self.order.matters || is_serial) {
            self.doubt = Some((place(), quote(text)));
        }
    }

    fn is_enough(&self) -> bool {
        self.order.notation().is_some() || (self.times > 0 && !self.has_numeric_dates)
    }
}

/// The clock for one file. Looks ahead until the order of its dates is plain, if they have one.
pub(crate) fn settle(
    file: &Arc<DataFile>,
    name: &str,
    wanted: &Projection,
    column_of: impl Fn(&Rows) -> Result<Column>,
) -> Result<Clock> {
    let mut clock = Clock::new(&file.context.options);
    if clock.notation.is_some() {
        return Ok(clock);
    }
    let mut findings = Findings::default();
    pieces::peek(file, wanted, |rows| {
        let column = column_of(&rows)?;
        if matches!(&column, Column::Array(array) if is_instant(array.data_type())) {
            return Ok(true);
        }
        let looked = column.with_texts(|texts| {
            for (row, text) in texts.iter().enumerate() {
                findings.observe(text.unwrap_or_default(), || rows.place(row));
                if findings.is_enough() && (findings.has_numeric_dates || findings.times >= SAMPLE)
                {
                    break;
                }
            }
        });
        looked.map_err(|error| file.error(error))?;
        let has_waited = findings.unreadable >= SAMPLE || (rows.len() > 0 && file.place.is_pipe());
        // Rows with no readable time at all are for the run itself to report.
        Ok(findings.is_enough() || (findings.times == 0 && has_waited))
    })?;
    clock.notation = findings.order.notation();
    clock.compact_dates = findings.times > 0 && findings.compact_dates == findings.times;
    if clock.compact_dates {
        let advice = "pass ⟨time_format⟩ epoch-s if they count from 1970";
        file.warn(format!(
            "the numbers in {name:?} are read as YYYYMMDD; {advice}"
        ));
    }
    for (found, (format, _)) in findings.lookalikes.into_iter().zip(LOOKALIKES) {
        if found > 0 && found == findings.times {
            let problem = "are read as a time since 1970 in seconds or less, but look like dates";
            file.warn(format!(
                "the numbers in {name:?} {problem}; if so, pass ⟨time_format⟩ {format}"
            ));
        }
    }
    let Some((place, value)) = findings.doubt else {
        return Ok(clock);
    };
    let problem = if findings.serials == findings.times {
        format!(
            "{value} is a spreadsheet's date or a time on 1970-01-01; pass ⟨time_format⟩ excel or \
             ⟨time_format⟩ epoch-s"
        )
    } else if findings.order.matters && clock.notation.is_none() {
        ambiguous(&value)
    } else {
        return Ok(clock);
    };
    Err(Error::at(format!("{place}, column {name:?}"), problem))
}
