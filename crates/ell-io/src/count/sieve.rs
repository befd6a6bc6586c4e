//! Applies a filter to the rows of one file.

use std::cmp::Ordering;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use arrow::datatypes::DataType;
use arrow::error::ArrowError;

use super::filter::Filter;
use super::plan::{Plan, Wanted};
use crate::error::{Error, Fault, Result, quote};
use crate::format::DataFile;
use crate::format::cells::Column;
use crate::format::text::CellForm;
use crate::number::lenient_whole_number;
use crate::schema::plain_type;
use crate::time::{self, Clock};

#[derive(Debug)]
pub(super) struct Sieve {
    filter: Filter,
    literal: Literal,
}

/// What the cells are compared with.
#[derive(Debug)]
enum Literal {
    Number(Number),
    /// With the clock that reads the cells.
    Time(i64, Clock),
    Text,
}

/// Whole numbers stay exact, since ids can have more digits than a float.
#[derive(Clone, Copy, Debug)]
struct Number {
    whole: Option<i128>,
    roughly: f64,
}

impl Number {
    fn parse(text: &[u8]) -> Option<Self> {
        let whole = lenient_whole_number(text);
        let roughly = match whole {
            Some(whole) => whole as f64,
            None => str::from_utf8(text.trim_ascii()).ok()?.parse().ok()?,
        };
        Some(Self { whole, roughly })
    }

    fn compare(self, other: Self) -> Option<Ordering> {
        match self.whole.zip(other.whole) {
            Some((one, other)) => Some(one.cmp(&other)),
            None => self.roughly.partial_cmp(&other.roughly),
        }
    }
}

impl Sieve {
    pub(super) fn new(filter: &Filter, plan: &Plan, wanted: &Wanted) -> Result<Self> {
        let (text, is_of_equality) = (
            filter.literal.as_bytes(),
            filter.comparison.is_of_equality(),
        );
        // As a key, `007` is not 7.
        let is_code = is_of_equality && matches!(text, [b'0', b'0'..=b'9', ..]);
        let number = Number::parse(text).filter(|it| it.roughly.is_finite() && !is_code);
        let declared = wanted
            .declared
            .as_ref()
            .map(|it| plain_type(it.data_type()));
        let may_be_time = !is_of_equality || matches!(declared, Some(DataType::Timestamp(..)));
        let literal = match number {
            Some(number) => Literal::Number(number),
            None if may_be_time && time::parse(text).is_some() => {
                let mut clock = Clock::new(&plan.file.context.options);
                clock.notation = None;
                let time = clock.read(text).map_err(|_| {
                    Error::new(format!(
                        "the filter {filter}: write the date as YYYY-MM-DD, between 1678 and 2261"
                    ))
                })?;
                let cells = time::settle(&plan.file, &wanted.name, &plan.projection, |rows| {
                    plan.column(rows, wanted)
                })?;
                Literal::Time(time, cells)
            }
            None => Literal::Text,
        };
        Ok(Self {
            filter: filter.clone(),
            literal,
        })
    }

    /// Whether each row passes. A cell that cannot be compared is a fault.
    pub(super) fn sift(
        &self,
        column: &Column,
        file: &DataFile,
        faults: &mut Vec<Fault>,
    ) -> Result<Vec<bool>, ArrowError> {
        let (filter, comparison) = (&self.filter, self.filter.comparison);
        let passes = |order: Option<Ordering>| order.is_some_and(|it| comparison.accepts(it));
        if let Literal::Time(literal, clock) = &self.literal {
            let times = clock.read_column(column, &filter.column, faults)?;
            let orders = times.iter().map(|time| Some(time?.cmp(literal)));
            return Ok(orders.map(passes).collect());
        }
        let holds_numbers =
            matches!(column, Column::Array(it) if plain_type(it.data_type()).is_numeric());
        column.with_texts(|texts| {
            let first = texts.iter().flatten().next();
            if matches!(self.literal, Literal::Text)
                && !comparison.is_of_equality()
                && first.and_then(Number::parse).is_some()
            {
                file.warn(format!(
                    "the filter {filter} compares numbers as text, since {:?} is not a number",
                    filter.literal
                ));
            }
            let order = |(row, cell): (usize, Option<&[u8]>)| {
                let cell = cell?;
                let is_number = holds_numbers || texts.spans[row].kind == CellForm::Json;
                match self.literal {
                    Literal::Number(literal) if !comparison.is_of_equality() => {
                        let number = Number::parse(cell);
                        if number.is_none() {
                            let problem = format!(
                                "{} is not a number, as the filter {filter} needs",
                                quote(cell)
                            );
                            faults.push(Fault::new(row, Some(&filter.column), problem));
                        }
                        number?.compare(literal)
                    }
                    Literal::Number(literal)
                        if is_number && let Some(number) = Number::parse(cell) =>
                    {
                        number.compare(literal)
                    }
                    _ => Some(cell.cmp(filter.literal.as_bytes())),
                }
            };
            texts.iter().enumerate().map(order).map(passes).collect()
        })
    }
}

/// How one filter has fared in all files. One that passes nothing is likely misspelled.
#[derive(Debug, Default)]
pub(super) struct Yield {
    seen: AtomicU64,
    passed: AtomicU64,
}

impl Yield {
    pub(super) fn add(&self, passes: &[bool]) {
        let passed = passes.iter().filter(|&&it| it).count();
        self.passed.fetch_add(passed as u64, Relaxed);
        self.seen.fetch_add(passes.len() as u64, Relaxed);
    }

    pub(super) fn is_nothing_of(&self, least_rows: u64) -> bool {
        self.seen.load(Relaxed) >= least_rows && self.passed.load(Relaxed) == 0
    }
}
