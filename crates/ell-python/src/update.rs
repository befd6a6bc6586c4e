//! Counts whatever `Sketch.update` is given, and stops for Ctrl-C.

use std::time::{Duration, Instant};

use arrow_array::Array;
use ell_arrow::{SketchColumn, id_array, record_array};
use ell_core::{Recorder, Sketch};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyBytes;

use crate::error::column_error;
use crate::import::import_array;
use crate::value::{Rule, hash_value};

const BLOCK_ROWS: usize = 1 << 17;
const BLOCK_OBJECTS: usize = 1024;
/// How long to go on with the GIL, or without it. Taking it from a busy thread costs 5 ms.
const TURN: Duration = Duration::from_millis(50);

pub(crate) fn record(
    recorder: Recorder,
    values: &Bound<'_, PyAny>,
    rule: Rule,
) -> PyResult<Sketch> {
    static SPLIT: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let py = values.py();
    let split = SPLIT.import(py, "ell_sketch._inputs", "split_values")?;
    let (chunks, objects): (Bound<'_, PyAny>, Bound<'_, PyAny>) =
        split.call1((values,))?.extract()?;

    let mut update = Update {
        recorder,
        rule,
        has_met_value: false,
    };
    for chunk in chunks.try_iter()? {
        update.array(py, &import_array(&chunk?)?)?;
    }
    // A plain iterable never had a tag to lose, and is the way to count sketches as values.
    update.has_met_value |= objects.is(values);
    update.objects(&objects)?;
    py.check_signals()?;
    Ok(update.recorder.into_sketch())
}

struct Update {
    recorder: Recorder,
    rule: Rule,
    has_met_value: bool,
}

impl Update {
    fn array(&mut self, py: Python<'_>, array: &dyn Array) -> PyResult<()> {
        let mut starts = (0..array.len()).step_by(BLOCK_ROWS);
        loop {
            py.check_signals()?;
            if starts.len() == 0 {
                return Ok(());
            }
            py.detach(|| {
                let turn = Instant::now();
                for start in starts.by_ref() {
                    self.block(&array.slice(start, BLOCK_ROWS.min(array.len() - start)))?;
                    if turn.elapsed() > TURN {
                        break;
                    }
                }
                PyResult::Ok(())
            })?;
        }
    }

    fn block(&mut self, block: &dyn Array) -> PyResult<()> {
        if !self.has_met_value && SketchColumn::accepts(block.data_type()) {
            let column = SketchColumn::new(block).map_err(column_error)?;
            if let Some(first) = (0..column.len()).find_map(|row| column.bytes(row)) {
                self.check_first(first)?;
            }
        }
        match self.rule {
            Rule::AsTyped => record_array(&mut self.recorder, block),
            Rule::Id => id_array(block).and_then(|ids| record_array(&mut self.recorder, &ids)),
        }
        .map_err(column_error)
    }

    fn objects(&mut self, objects: &Bound<'_, PyAny>) -> PyResult<()> {
        let py = objects.py();
        let (mut hashes, mut turn) = (Vec::with_capacity(BLOCK_OBJECTS), Instant::now());
        for (position, value) in (1..).zip(objects.try_iter()?) {
            let value = value?;
            if !self.has_met_value && !value.is_none() {
                self.check_first(
                    value
                        .cast::<PyBytes>()
                        .map_or(&[], |bytes| bytes.as_bytes()),
                )?;
            }
            hashes.extend(hash_value(&value, self.rule)?);
            if position % BLOCK_OBJECTS == 0 {
                self.recorder.insert_hashes(&hashes);
                hashes.clear();
                if turn.elapsed() > TURN {
                    // Only the main thread sees Ctrl-C, and it needs the GIL for that.
                    py.detach(|| ());
                    turn = Instant::now();
                }
                py.check_signals()?;
            }
        }
        self.recorder.insert_hashes(&hashes);
        Ok(())
    }

    /// The tag of sketches is on a table's field, so `table["name"]` comes without it. Other bytes
    /// all but never pass the decoder.
    fn check_first(&mut self, value: &[u8]) -> PyResult<()> {
        self.has_met_value = true;
        match Sketch::from_bytes(value) {
            Ok(_) => Err(PyTypeError::new_err(
                "the column holds sketches, and this would count the sketches themselves; \
                 unite them with ell_sketch.merge(column)",
            )),
            Err(_) => Ok(()),
        }
    }
}
