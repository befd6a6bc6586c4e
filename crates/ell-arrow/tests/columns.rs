//! Columns of stored sketches.

use std::sync::Arc;

use arrow_array::{
    Array, ArrayRef, BinaryArray, BinaryViewArray, DictionaryArray, Int8Array, NullArray,
    StringArray,
};
use ell_arrow::{SketchBuilder, SketchColumn};
use ell_core::{Params, Sketch};

fn days() -> Vec<Option<Sketch>> {
    vec![Some((0..10).collect()), None, Some((5..3_000).collect())]
}

#[test]
fn every_binary_layout_reads_back() {
    let mut builder = SketchBuilder::new();
    days()
        .iter()
        .for_each(|day| builder.append_option(day.as_ref()));
    let large = builder.finish();
    let layouts: [ArrayRef; 4] = [
        Arc::new(large.iter().collect::<BinaryArray>()),
        Arc::new(large.iter().collect::<BinaryViewArray>()),
        Arc::new(DictionaryArray::new(
            Int8Array::from(vec![0, 1, 2]),
            Arc::new(large.clone()),
        )),
        Arc::new(large),
    ];
    for array in layouts {
        let column = SketchColumn::new(&array).unwrap();
        assert_eq!(
            column.iter().map(Result::unwrap).collect::<Vec<_>>(),
            days()
        );
        assert_eq!(column.merged().unwrap(), (0..3_000).collect());

        let tail = SketchColumn::new(&array.slice(1, 2)).unwrap();
        let head = SketchColumn::new(&array.slice(0, 2)).unwrap();
        let unions =
            SketchColumn::new(&SketchColumn::union(&[head, tail.clone()]).unwrap()).unwrap();
        assert_eq!(
            [unions.get(0).unwrap(), unions.get(1).unwrap()],
            [days()[0].clone(), days()[2].clone()]
        );
        assert!(SketchColumn::union(&[column, tail]).is_err());
    }
}

#[test]
fn a_union_of_empty_sketches_keeps_their_parameters() {
    let fine = Sketch::new(Params::with_precision(14).unwrap());
    let array = BinaryArray::from(vec![None, Some(&fine.to_bytes()[..])]);
    assert_eq!(SketchColumn::new(&array).unwrap().merged().unwrap(), fine);
    assert_eq!(
        SketchColumn::new(&NullArray::new(2))
            .unwrap()
            .merged()
            .unwrap(),
        Sketch::default()
    );
}

#[test]
fn errors_name_the_row_or_the_type() {
    let array = BinaryArray::from(vec![None, Some(&b"junk"[..])]);
    let error = SketchColumn::new(&array).unwrap().estimates().unwrap_err();
    assert!(
        error.to_string().starts_with("row 1: invalid sketch"),
        "{error}"
    );
    let text = StringArray::from(vec!["e1"]);
    let error = SketchColumn::new(&text).unwrap_err();
    assert!(
        error.to_string().ends_with(&text.data_type().to_string()),
        "{error}"
    );
}
