//! Batches often share one dictionary, whose values need counting only once.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use ell_core::Recorder;

use super::{encoded, record_array};
use crate::Error;

/// The last dictionary that one recorder met, and which of its values that has counted.
#[derive(Debug, Default)]
pub(crate) struct CountedDictionary {
    /// Holding them keeps any others from having their address.
    values: Option<ArrayRef>,
    counted: Vec<bool>,
}

impl CountedDictionary {
    /// As [`record_array`]. The recorder must be the same each time.
    pub(crate) fn record(
        &mut self,
        recorder: &mut Recorder,
        array: &dyn Array,
    ) -> Result<(), Error> {
        let dictionary = match array.as_any_dictionary_opt() {
            Some(dictionary) if !encoded::has_more_values_than_rows(dictionary) => dictionary,
            _ => return record_array(recorder, array),
        };
        let (values, used) = (dictionary.values(), encoded::used_values(dictionary)?);
        let is_same = |known: &ArrayRef| known.to_data().ptr_eq(&values.to_data());
        if !self.values.as_ref().is_some_and(is_same) {
            self.values = Some(values.clone());
            self.counted = vec![false; values.len()];
        }
        let pairs = used.iter().zip(&self.counted);
        if pairs.fold(false, |any_new, (used, counted)| {
            any_new | (used & !counted)
        }) {
            recorder.insert_hashes(&encoded::hash_used(values, &used)?);
            self.counted
                .iter_mut()
                .zip(used)
                .for_each(|(counted, used)| *counted |= used);
        }
        Ok(())
    }

    /// The bytes that it keeps on the heap.
    pub(crate) fn heap_size(&self) -> usize {
        let values = self
            .values
            .as_ref()
            .map_or(0, |values| values.get_array_memory_size());
        values + self.counted.capacity()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow_array::{DictionaryArray, Int8Array, StringArray};
    use ell_core::Sketch;

    use super::*;

    #[test]
    fn each_value_counts_once_a_row_holds_it() {
        let texts = |texts: [&str; 3]| -> ArrayRef { Arc::new(StringArray::from(texts.to_vec())) };
        let (first, second) = (texts(["a", "b", "c"]), texts(["x", "y", "z"]));
        let (mut counted, mut recorder) = (CountedDictionary::default(), Recorder::default());
        for (values, keys, expected) in [
            (first.slice(0, 2), [0, 0, 0], "a"),
            (first.slice(1, 2), [0, 0, 0], "ab"),
            (first.clone(), [0, 1, 0], "ab"),
            (first.clone(), [1, 1, 1], "ab"),
            (first, [1, 2, 1], "abc"),
            (second, [1, 1, 1], "abcy"),
        ] {
            let batch = DictionaryArray::new(Int8Array::from(keys.to_vec()), values);
            counted.record(&mut recorder, &batch).unwrap();
            assert_eq!(*recorder.sketch_mut(), Sketch::from_iter(expected.chars()));
        }
    }
}
