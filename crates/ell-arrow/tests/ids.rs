//! Text under the portable rule, in every layout, against the hash of the typed value.

use std::sync::Arc;

use arrow_array::builder::{MapBuilder, StringBuilder};
use arrow_array::types::*;
use arrow_array::*;
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{DataType, Field, UnionFields};
use ell_arrow::internal::{id_type, unwrap_ids, wrap_ids, wrapped_id_type};
use ell_arrow::{hash_array, id_array, insert_array};
use ell_core::{Sketch, Value, hash};

const TEXTS: [Option<&str>; 8] = [
    Some("7"),
    None,
    Some("007"),
    Some("18446744073709551615"),
    Some("ABABABAB-abab-abab-abab-abababababab"),
    Some("1970-01-02"),
    Some("-8"),
    Some(""),
];

fn of(value: impl Value) -> Option<u64> {
    Some(value.stable_hash())
}

fn typed() -> [Option<u64>; 8] {
    let (uuid, day) = ([0xab_u8; 16], 86_400_000_000_000_i64);
    [
        of(7),
        None,
        of("007"),
        of(u64::MAX),
        of(uuid),
        of(day),
        of(-8),
        of(""),
    ]
}

fn texts() -> ArrayRef {
    Arc::new(StringArray::from(TEXTS.to_vec()))
}

fn tuple(parts: &[Option<u64>]) -> Option<u64> {
    let parts: Vec<u64> = parts.iter().map(|part| part.unwrap_or(0)).collect();
    Some(hash::tuple(&parts))
}

/// Checks every slice, taken before the rule and after it.
fn check(array: &dyn Array, expected: &[Option<u64>]) {
    type Apply = fn(&dyn Array) -> Result<ArrayRef, ell_arrow::Error>;
    let bare = (id_array as Apply, id_type(array.data_type()));
    let wrapped = (
        wrap_ids as Apply,
        wrapped_id_type(array.data_type()).unwrap(),
    );
    for (apply, result_type) in [bare, wrapped] {
        let whole = apply(array).unwrap();
        for start in 0..=array.len() {
            for rows in 0..=array.len() - start {
                let place = format!("{}, {rows} rows from {start}", array.data_type());
                let expected = &expected[start..][..rows];
                let ids = apply(&array.slice(start, rows)).unwrap();
                ids.to_data().validate_full().unwrap();
                for ids in [apply(&ids).unwrap(), ids, whole.slice(start, rows)] {
                    assert_eq!(*ids.data_type(), result_type, "{place}");
                    let hashes = hash_array(&ids).unwrap();
                    assert_eq!(Vec::from_iter(&hashes), expected, "{place}");

                    let (mut sketch, mut direct) = (Sketch::default(), Sketch::default());
                    insert_array(&mut sketch, &ids).unwrap();
                    direct.insert_hashes(&Vec::from_iter(expected.iter().flatten().copied()));
                    assert_eq!(sketch, direct, "{place}");
                }
            }
        }
    }
}

#[test]
fn text_in_every_layout_gives_one_type() {
    let layouts: [ArrayRef; 5] = [
        texts(),
        Arc::new(LargeStringArray::from_iter(TEXTS)),
        Arc::new(StringViewArray::from_iter(TEXTS)),
        Arc::new(DictionaryArray::<Int8Type>::from_iter(TEXTS)),
        Arc::new(RunArray::<Int16Type>::from_iter(TEXTS)),
    ];
    for array in layouts {
        check(&array, &typed());
        assert_eq!(id_type(array.data_type()), id_type(&DataType::Utf8));
    }
    check(
        &DictionaryArray::<Int8Type>::from_iter([None::<&str>]),
        &[None],
    );
}

#[test]
fn other_values_stay_as_they_are() {
    let uuids = [None, Some([0xab; 16])].into_iter();
    let like_text: [ArrayRef; 7] = [
        Arc::new(NullArray::new(2)),
        Arc::new(Int8Array::from(vec![Some(-1), None, Some(2)])),
        Arc::new(Int64Array::from(vec![Some(-1), None, Some(2)])),
        Arc::new(UInt64Array::from(vec![Some(u64::MAX), None, Some(2)])),
        Arc::new(Date32Array::from(vec![Some(1), None])),
        Arc::new(FixedSizeBinaryArray::try_from_sparse_iter_with_size(uuids, 16).unwrap()),
        Arc::new(DictionaryArray::new(
            Int8Array::from(vec![Some(1), None]),
            Arc::new(UInt32Array::from(vec![1, u32::MAX])),
        )),
    ];
    let others: [ArrayRef; 2] = [
        Arc::new(BinaryArray::from_iter(TEXTS)),
        Arc::new(Float64Array::from(vec![Some(0.5), None])),
    ];
    for array in like_text.iter().chain(&others) {
        assert_eq!(&id_array(array).unwrap(), array);
        check(array, &Vec::from_iter(&hash_array(array).unwrap()));
    }
    for array in like_text {
        let wrapped = wrap_ids(&array).unwrap();
        let ids = unwrap_ids(&wrapped).unwrap();
        assert_eq!(*ids.data_type(), id_type(&DataType::Utf8));
    }
}

#[test]
fn text_inside_lists_structs_and_maps() {
    let item = || Arc::new(Field::new("item", DataType::Utf8, true));
    let nulls = || Some(NullBuffer::from(vec![true, true, false, true]));
    let mut pairs: Vec<_> = typed().chunks(2).map(tuple).collect();
    pairs[2] = None;
    let list = ListArray::new(item(), OffsetBuffer::from_lengths([2; 4]), texts(), nulls());
    let large = LargeListArray::new(item(), OffsetBuffer::from_lengths([2; 4]), texts(), nulls());
    check(&list, &pairs);
    check(&large, &pairs);
    check(&ListViewArray::from(list.clone()), &pairs);
    check(&LargeListViewArray::from(large), &pairs);
    check(
        &FixedSizeListArray::new(item(), 2, texts(), nulls()),
        &pairs,
    );

    let runs = RunArray::try_new(&Int32Array::from(vec![2, 3, 4, 5]), &list).unwrap();
    check(&runs, &[&pairs[..1], &pairs].concat());

    let fields = vec![
        item(),
        Field::new("l", list.data_type().clone(), true).into(),
    ];
    let structs = StructArray::new(
        fields.into(),
        vec![texts().slice(0, 4), Arc::new(list)],
        nulls(),
    );
    let row = |row: usize| pairs[row].and(tuple(&[typed()[row], pairs[row]]));
    check(&structs, &[0, 1, 2, 3].map(row));

    // The key under the NULL is out of range.
    let keys = Int8Array::new(vec![3, 99, 0].into(), Some(vec![true, false, true].into()));
    let dictionary = DictionaryArray::new(keys, Arc::new(structs.slice(0, 4)));
    check(&dictionary, &[row(3), None, row(0)]);

    let mut maps = MapBuilder::new(None, StringBuilder::new(), StringBuilder::new());
    maps.append(false).unwrap();
    for (key, value) in [("1", "a"), ("b", "2")] {
        maps.keys().append_value(key);
        maps.values().append_value(value);
        maps.append(true).unwrap();
    }
    check(&maps.finish(), &[None, of(((1, "a"),)), of((("b", 2),))]);
}

#[test]
fn text_inside_unions() {
    let fields = [
        Field::new("n", DataType::Int32, true),
        Field::new("s", DataType::Utf8, true),
    ];
    let fields = UnionFields::try_new([5, 9], fields).unwrap();
    let children = vec![
        Arc::new(Int32Array::from(vec![1, 2, 3, 4])),
        texts().slice(0, 4),
    ];
    let type_ids = || vec![9, 9, 5, 9].into();
    let sparse = UnionArray::try_new(fields.clone(), type_ids(), None, children.clone()).unwrap();
    check(&sparse, &[of(7), None, of(3), of(u64::MAX)]);
    let offsets = Some(vec![0, 0, 1, 1].into());
    let dense = UnionArray::try_new(fields, type_ids(), offsets, children).unwrap();
    check(&dense, &[of(7), of(7), of(2), None]);
}

#[test]
fn a_union_of_ids_that_was_built_by_hand_goes_through_the_rule() {
    let ids = id_array(&StringArray::from(vec!["a"])).unwrap();
    let ids: &UnionArray = ids.as_any().downcast_ref().unwrap();
    let (fields, type_ids, offsets, mut children) = ids.clone().into_parts();
    children[4] = Arc::new(LargeStringArray::from(vec!["7"]));
    let by_hand = UnionArray::try_new(fields, type_ids, offsets, children).unwrap();
    check(&by_hand, &[of(7)]);
}
