//! How a text file is written.

use super::dialect::Dialect;
use super::grid::{CellForm, Grid, Span};
use super::marks::Marks;
use super::{csv, json, pick};
use crate::format::projection::Projection;
use crate::position::Offset;

/// The name of the one column of plain lines.
pub(crate) const LINE: &str = "line";

#[derive(Debug)]
pub(crate) enum Syntax {
    Lines,
    Delimited(Dialect),
    Json(json::Framing),
}

#[derive(Debug)]
pub(crate) struct TextLayout {
    pub syntax: Syntax,
    /// Where its records start.
    pub(super) start: Offset,
}

impl TextLayout {
    /// Splits text into the cells of the wanted columns.
    pub(crate) fn split(&self, text: Vec<u8>, line: u64, wanted: &Projection) -> Grid {
        let mut grid = Grid {
            text,
            line,
            ..Grid::default()
        };
        self.split_grid(&mut grid, wanted);
        grid
    }

    pub(crate) fn split_grid(&self, grid: &mut Grid, wanted: &Projection) {
        match &self.syntax {
            Syntax::Lines => split_lines(grid, wanted.indices.len()),
            Syntax::Delimited(dialect) => csv::split(grid, dialect, &wanted.indices),
            Syntax::Json(framing) => pick::split(grid, *framing, wanted),
        }
    }
}

fn split_lines(grid: &mut Grid, columns: usize) {
    let text = &grid.text[..];
    let mut lines = Vec::with_capacity(text.len() / 8);
    for frame in grid
        .frames
        .take()
        .unwrap_or_else(|| Vec::from_iter(Some(0..text.len())))
    {
        let (mut ends, mut start) = (Marks::new(&text[..frame.end], *b"\n\r"), frame.start);
        ends.skip_to(start);
        while start < frame.end {
            let end = ends.advance();
            if start < end {
                lines.push(Span::new(start..end, CellForm::Untyped));
            }
            start = end + 1;
        }
    }
    grid.columns = vec![lines.clone(); columns];
    grid.records = lines;
}
