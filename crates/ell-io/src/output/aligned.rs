//! A table that is printed as its rows arrive. Table libraries want every row first.

use std::io::{self, Write};

use arrow::array::RecordBatch;
use arrow::datatypes::Schema;
use unicode_width::UnicodeWidthStr;

use super::show::{formatter, printable, unshowable};
use crate::error::Result;

/// Rows are held back, to learn the widths of the columns, until they take about this much memory.
const HELD_BYTES: usize = 8 << 20;

/// A longer cell sticks out of its column, so that it does not pad every other row to its length.
const MAX_WIDTH: usize = 1000;

pub(crate) struct Aligned {
    header: Vec<String>,
    right_aligned: Vec<bool>,
    /// The widths in print, once the header is out.
    widths: Option<Vec<usize>>,
    held: Vec<Vec<String>>,
    held_bytes: usize,
}

impl Aligned {
    pub(crate) fn new(schema: &Schema) -> Self {
        let fields = schema.fields();
        Self {
            header: fields
                .iter()
                .map(|field| printable(field.name().clone()))
                .collect(),
            right_aligned: fields
                .iter()
                .map(|field| field.data_type().is_numeric())
                .collect(),
            widths: None,
            held: Vec::new(),
            held_bytes: 0,
        }
    }

    pub(crate) fn write(
        &mut self,
        out: &mut impl Write,
        schema: &Schema,
        batch: &RecordBatch,
    ) -> Result<()> {
        let mut columns = Vec::new();
        for (field, array) in schema.fields().iter().zip(batch.columns()) {
            let formatter =
                formatter(array, "NULL").map_err(|cause| unshowable(field.name(), cause))?;
            columns.push((field.name(), formatter));
        }

        for row in 0..batch.num_rows() {
            let mut cells = Vec::with_capacity(columns.len());
            for (name, formatter) in &columns {
                let text = formatter.value(row).try_to_string();
                let text = text.map_err(|cause| unshowable(name, cause))?;
                self.held_bytes += size_of::<String>() + text.len();
                cells.push(printable(text));
            }
            self.held.push(cells);
            if self.held_bytes >= HELD_BYTES {
                self.flush(out)?;
            }
        }
        Ok(())
    }

    pub(crate) fn flush(&mut self, out: &mut impl Write) -> io::Result<()> {
        if !self.held.is_empty() {
            self.print_held(out)?;
        }
        Ok(())
    }

    pub(crate) fn finish(&mut self, out: &mut impl Write) -> io::Result<()> {
        let no_rows = self.widths.is_none() && self.held.is_empty();
        let widths = self.print_held(out)?;
        if no_rows {
            Ok(())
        } else {
            print_rule(out, &widths)
        }
    }

    /// Prints the held rows, under a new header if they need wider columns than those before them.
    fn print_held(&mut self, out: &mut impl Write) -> io::Result<Vec<usize>> {
        let mut widths = self
            .widths
            .clone()
            .unwrap_or_else(|| vec![0; self.header.len()]);
        for row in self.held.iter().chain([&self.header]) {
            for (width, cell) in widths.iter_mut().zip(row) {
                let widest = cell
                    .lines()
                    .map(str::width)
                    .filter(|&width| width <= MAX_WIDTH)
                    .max();
                *width = widest.unwrap_or(0).max(*width);
            }
        }
        if self.widths.as_ref() != Some(&widths) {
            print_rule(out, &widths)?;
            self.print_row(out, &widths, &self.header)?;
            print_rule(out, &widths)?;
            self.widths = Some(widths.clone());
        }
        for row in std::mem::take(&mut self.held) {
            self.print_row(out, &widths, &row)?;
        }
        self.held_bytes = 0;
        Ok(widths)
    }

    fn print_row(&self, out: &mut impl Write, widths: &[usize], row: &[String]) -> io::Result<()> {
        let height = row
            .iter()
            .map(|cell| cell.lines().count())
            .max()
            .unwrap_or(0)
            .max(1);
        let mut cells: Vec<_> = row.iter().map(|cell| cell.lines()).collect();
        for _ in 0..height {
            for ((lines, width), &right) in cells.iter_mut().zip(widths).zip(&self.right_aligned) {
                let line = lines.next().unwrap_or("");
                let padding = width.saturating_sub(line.width());
                let (before, after) = if right { (padding, 0) } else { (0, padding) };
                write!(out, "| {:before$}{line}{:after$} ", "", "")?;
            }
            out.write_all(b"|\n")?;
        }
        Ok(())
    }
}

fn print_rule(out: &mut impl Write, widths: &[usize]) -> io::Result<()> {
    for width in widths {
        write!(out, "+-{:-<width$}-", "")?;
    }
    out.write_all(b"+\n")
}
