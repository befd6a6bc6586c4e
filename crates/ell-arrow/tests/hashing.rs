//! Every Arrow type, against the hash of the same value in plain Rust.

use std::sync::Arc;

use arrow_array::builder::{Int32Builder, MapBuilder, StringBuilder};
use arrow_array::types::*;
use arrow_array::*;
use arrow_buffer::{IntervalDayTime, IntervalMonthDayNano, NullBuffer, i256};
use arrow_schema::{DataType, Field, UnionFields};
use ell_arrow::internal::visit_hashes;
use ell_arrow::{hash_array, insert_array};
use ell_core::{Sketch, Value, hash};

/// Checks every slice, by each way in.
fn check(array: &dyn Array, expected: &[Option<u64>]) {
    assert_eq!(array.len(), expected.len());
    let step = 1 + array.len() / 7;
    for start in (0..=array.len()).step_by(step) {
        for end in (start..=array.len()).rev().step_by(step) {
            let (slice, expected) = (array.slice(start, end - start), &expected[start..end]);
            let place = format!("{}, rows {start}..{end}", array.data_type());
            assert_eq!(
                hash_array(&slice).unwrap().iter().collect::<Vec<_>>(),
                expected,
                "{place}"
            );

            let present: Vec<u64> = expected.iter().flatten().copied().collect();
            let mut visited = Vec::new();
            visit_hashes(&slice, |hashes| visited.extend_from_slice(hashes)).unwrap();
            assert_eq!(visited, present, "{place}");

            let (mut sketch, mut direct) = (Sketch::default(), Sketch::default());
            insert_array(&mut sketch, &slice).unwrap();
            direct.insert_hashes(&present);
            assert_eq!(sketch, direct, "{place}");
        }
    }
}

fn of(value: impl Value) -> Option<u64> {
    Some(value.stable_hash())
}

/// 0 to 99 over and over, with NULLs, for longer than one block.
fn small_numbers() -> impl Iterator<Item = Option<u8>> {
    (0..1_300u32).map(|row| (row % 11 != 3).then_some((row % 100) as u8))
}

fn check_numbers<T: ArrowPrimitiveType>(native: impl Fn(u8) -> T::Native, unit: i64) {
    let array: PrimitiveArray<T> = small_numbers().map(|number| number.map(&native)).collect();
    let expected: Vec<_> = small_numbers()
        .map(|number| of(i64::from(number?) * unit))
        .collect();
    check(&array, &expected);
}

#[test]
fn whole_numbers_of_any_type_hash_alike() {
    check_numbers::<Int8Type>(|number| -(number as i8), -1);
    check_numbers::<Int16Type>(Into::into, 1);
    check_numbers::<Int32Type>(|number| -i32::from(number), -1);
    check_numbers::<Int64Type>(Into::into, 1);
    check_numbers::<UInt8Type>(Into::into, 1);
    check_numbers::<UInt16Type>(Into::into, 1);
    check_numbers::<UInt32Type>(|number| u32::from(number) << 25, 1 << 25);
    check_numbers::<UInt64Type>(|number| u64::from(number).wrapping_neg(), -1);
    check_numbers::<Float16Type>(Into::into, 1);
    check_numbers::<Float32Type>(Into::into, 1);
    check_numbers::<Float64Type>(Into::into, 1);
    check_numbers::<Decimal32Type>(|number| i32::from(number) * 100, 1);
    check_numbers::<Decimal64Type>(|number| i64::from(number) * 1_000_000, 1);
    check_numbers::<Decimal128Type>(|number| i128::from(number) * 10_000_000_000, 1);
    check_numbers::<Decimal256Type>(|number| i256::from(i64::from(number) * 10_000_000_000), 1);
    check(
        &BooleanArray::from(vec![Some(true), None, Some(false)]),
        &[of(1), None, of(0)],
    );
    check(&NullArray::new(20), &[None; 20]);
}

#[test]
fn times_hash_as_nanoseconds() {
    let [second, milli, micro] = [1_000_000_000, 1_000_000, 1_000];
    check_numbers::<Date32Type>(Into::into, 86_400 * second);
    check_numbers::<Date64Type>(Into::into, milli);
    check_numbers::<Time32SecondType>(Into::into, second);
    check_numbers::<Time32MillisecondType>(Into::into, milli);
    check_numbers::<Time64MicrosecondType>(Into::into, micro);
    check_numbers::<Time64NanosecondType>(Into::into, 1);
    check_numbers::<TimestampSecondType>(Into::into, second);
    check_numbers::<TimestampMillisecondType>(Into::into, milli);
    check_numbers::<TimestampMicrosecondType>(Into::into, micro);
    check_numbers::<TimestampNanosecondType>(Into::into, 1);
    check_numbers::<DurationSecondType>(Into::into, second);
    check_numbers::<DurationMillisecondType>(Into::into, milli);
    check_numbers::<DurationMicrosecondType>(Into::into, micro);
    check_numbers::<DurationNanosecondType>(Into::into, 1);

    let far = TimestampSecondArray::from(vec![i64::MAX]).with_timezone("+05:00");
    check(&far, &[of(i64::MAX.wrapping_mul(second))]);
    check(&IntervalYearMonthArray::from(vec![14]), &[of((14, 0, 0))]);
    check(
        &IntervalDayTimeArray::from(vec![IntervalDayTime::new(2, 3)]),
        &[of((0, 2, 3 * milli))],
    );
    check(
        &IntervalMonthDayNanoArray::from(vec![IntervalMonthDayNano::new(1, 2, 3)]),
        &[of((1, 2, 3))],
    );
}

#[test]
fn wide_decimals_hash_as_narrow_ones() {
    let huge = i256::from_string(&format!("125{}", "0".repeat(58))).unwrap();
    let array = Decimal256Array::from(vec![huge])
        .with_precision_and_scale(76, 60)
        .unwrap();
    check(&array, &[Some(hash::decimal(125, 2))]);
}

#[test]
fn text_hashes_alike_in_every_layout() {
    let texts: Vec<_> = small_numbers()
        .map(|n| n.map(|n| n.to_string().repeat(usize::from(n) % 37)))
        .collect();
    let expected: Vec<_> = texts.iter().map(|text| of(text.as_ref()?)).collect();
    let texts = || texts.iter().map(Option::as_deref);
    check(&texts().collect::<StringArray>(), &expected);
    check(&texts().collect::<LargeStringArray>(), &expected);
    check(&texts().collect::<StringViewArray>(), &expected);
    check(&texts().collect::<BinaryArray>(), &expected);
    check(&texts().collect::<LargeBinaryArray>(), &expected);
    check(&texts().collect::<BinaryViewArray>(), &expected);
    check(&texts().collect::<DictionaryArray<Int16Type>>(), &expected);
    check(&texts().collect::<RunArray<Int32Type>>(), &expected);

    let pairs =
        FixedSizeBinaryArray::try_from_sparse_iter_with_size([Some(b"ox"), None].into_iter(), 2);
    check(&pairs.unwrap(), &[of("ox"), None]);
}

#[test]
fn encodings_count_only_the_values_that_rows_hold() {
    let values = Arc::new(StringArray::from(vec![
        Some("red"),
        Some("green"),
        Some("blue"),
        None,
    ]));
    // The key under the NULL is out of range.
    let keys = Int8Array::new(
        vec![0, 2, 0, -7, 3].into(),
        Some(NullBuffer::from(vec![true, true, true, false, true])),
    );
    let dictionary = DictionaryArray::new(keys, values.clone());
    check(&dictionary, &[of("red"), of("blue"), of("red"), None, None]);

    let runs = RunArray::try_new(&Int16Array::from(vec![2, 3, 4, 6]), &*values).unwrap();
    check(
        &runs,
        &[of("red"), of("red"), of("green"), of("blue"), None, None],
    );

    let fields = [
        Field::new("n", DataType::Int32, true),
        Field::new("s", DataType::Utf8, true),
    ];
    let fields = UnionFields::try_new([5, 9], fields).unwrap();
    let children: Vec<ArrayRef> = vec![Arc::new(Int32Array::from(vec![1, 2, 3, 4])), values];
    let type_ids = || vec![9, 5, 5, 9].into();
    let sparse = UnionArray::try_new(fields.clone(), type_ids(), None, children.clone()).unwrap();
    check(&sparse, &[of("red"), of(2), of(3), None]);
    let dense =
        UnionArray::try_new(fields, type_ids(), Some(vec![1, 0, 3, 3].into()), children).unwrap();
    check(&dense, &[of("green"), of(1), of(4), None]);
}

#[test]
fn nested_values_hash_their_parts() {
    let lists = || {
        [
            Some(vec![Some(1), None]),
            None,
            Some(vec![]),
            Some(vec![Some(3), Some(4)]),
        ]
    };
    let one_and_null = Some(hash::tuple(&[hash::integer(1), 0]));
    let expected = [one_and_null, None, Some(hash::tuple(&[])), of((3, 4))];
    let list = ListArray::from_iter_primitive::<Int32Type, _, _>(lists());
    let large = LargeListArray::from_iter_primitive::<Int32Type, _, _>(lists());
    check(&list, &expected);
    check(&large, &expected);
    check(&ListViewArray::from(list.clone()), &expected);
    check(&LargeListViewArray::from(large), &expected);
    let pairs = lists().map(|list| list.filter(|list| list.len() == 2));
    let fixed = FixedSizeListArray::from_iter_primitive::<Int32Type, _, _>(pairs, 2);
    check(&fixed, &[one_and_null, None, None, of((3, 4))]);

    let names = StringArray::from(vec![Some("a"), None, Some("c"), Some("d")]);
    let fields = vec![
        Field::new("x", DataType::Utf8, true),
        Field::new("y", list.data_type().clone(), true),
    ];
    let nulls = NullBuffer::from(vec![true, true, false, true]);
    let structs = StructArray::new(
        fields.into(),
        vec![Arc::new(names), Arc::new(list)],
        Some(nulls),
    );
    let first = hash::tuple(&["a".stable_hash(), expected[0].unwrap()]);
    check(
        &structs,
        &[
            Some(first),
            Some(hash::tuple(&[0, 0])),
            None,
            of(("d", (3, 4))),
        ],
    );

    let mut maps = MapBuilder::new(None, StringBuilder::new(), Int32Builder::new());
    maps.append(false).unwrap();
    for (key, value) in [("b", 2), ("a", 1)] {
        maps.keys().append_value(key);
        maps.values().append_value(value);
    }
    maps.append(true).unwrap();
    check(&maps.finish(), &[None, of((("b", 2), ("a", 1)))]);
}
