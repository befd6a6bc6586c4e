//! Questions about Arrow types, and the type that holds two of them.

use arrow::datatypes::DataType::{self, *};
use arrow::datatypes::{Field, FieldRef, Fields, IntervalUnit, TimeUnit};

use crate::names;

pub(crate) const UUID: DataType = FixedSizeBinary(16);

/// The type of the values, without a dictionary or run ends around them.
pub(crate) fn plain_type(data_type: &DataType) -> &DataType {
    match data_type {
        Dictionary(_, values) => plain_type(values),
        RunEndEncoded(_, values) => plain_type(values.data_type()),
        plain => plain,
    }
}

pub(crate) fn is_text(data_type: &DataType) -> bool {
    plain_type(data_type).is_string()
}

pub(crate) fn is_binary(data_type: &DataType) -> bool {
    let plain = plain_type(data_type);
    matches!(
        plain,
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_)
    )
}

pub(crate) fn is_instant(data_type: &DataType) -> bool {
    matches!(plain_type(data_type), Timestamp(..) | Date32 | Date64)
}

pub(crate) fn nanoseconds_in(unit: TimeUnit) -> i64 {
    1000i64.pow(TimeUnit::Nanosecond as u32 - unit as u32)
}

/// The fields of all `members`, and where each member's went.
pub(super) fn unite_fields(members: &[impl AsRef<[FieldRef]>]) -> (Vec<FieldRef>, Vec<Vec<usize>>) {
    let lists = (members.iter()).map(|it| it.as_ref().iter().map(|f| f.name().as_str()).collect());
    let (names, places) = names::unite(&lists.collect::<Vec<_>>());
    let mut united: Vec<Field> = Vec::new();
    for (member, places) in members.iter().zip(&places) {
        for (field, &place) in member.as_ref().iter().zip(places) {
            match united.get_mut(place) {
                Some(known) => {
                    known.set_data_type(common_type(known.data_type(), field.data_type()))
                }
                None => united.push(
                    Field::clone(field)
                        .with_name(&names[place])
                        .with_nullable(true),
                ),
            }
        }
    }
    (united.into_iter().map(Into::into).collect(), places)
}

/// A type that holds the values of both types. Where there is no better, it is text.
pub(crate) fn common_type(a: &DataType, b: &DataType) -> DataType {
    match (a, b) {
        _ if a == b => a.clone(),
        (Null, other) | (other, Null) => other.clone(),
        _ if plain_type(a) != a || plain_type(b) != b => common_type(plain_type(a), plain_type(b)),
        _ if a.is_unsigned_integer() && b.is_unsigned_integer() => UInt64,
        _ if a.is_integer() && b.is_integer() && ![a, b].contains(&&UInt64) => Int64,
        _ if let (Some(one), Some(other)) = (digits(a), digits(b)) => {
            let scale = one.1.max(other.1);
            match one.0.max(other.0) + scale {
                precision @ ..=38 => Decimal128(precision as u8, scale as i8),
                precision @ ..=76 => Decimal256(precision as u8, scale as i8),
                _ => Utf8,
            }
        }
        _ if [a, b].iter().all(|t| t.is_floating() || t.is_integer()) => Float64,
        (Timestamp(one, zone), Timestamp(other, other_zone)) => {
            Timestamp(*one.max(other), zone.clone().or(other_zone.clone()))
        }
        (Date32 | Date64, later @ (Date64 | Timestamp(..)))
        | (later @ (Date64 | Timestamp(..)), Date32 | Date64) => later.clone(),
        (Time32(_) | Time64(_), Time32(_) | Time64(_)) => Time64(TimeUnit::Nanosecond),
        (Duration(one), Duration(other)) => Duration(*one.max(other)),
        (Interval(_), Interval(_)) => Interval(IntervalUnit::MonthDayNano),
        (Struct(one), Struct(other)) => Struct(unite_fields(&[&one[..], other]).0.into()),
        (List(one) | LargeList(one), List(other) | LargeList(other)) => {
            DataType::new_list(common_type(one.data_type(), other.data_type()), true)
        }
        // Writers name the parts of a map differently.
        _ if a.equals_datatype(b) => a.clone(),
        (Binary | LargeBinary | BinaryView, _) | (_, Binary | LargeBinary | BinaryView) => {
            LargeBinary
        }
        _ => Utf8,
    }
}

/// How many digits an exact number has before its point, and after it.
fn digits(data_type: &DataType) -> Option<(i32, i32)> {
    match *data_type {
        Decimal32(all, after)
        | Decimal64(all, after)
        | Decimal128(all, after)
        | Decimal256(all, after) => Some((i32::from(all) - i32::from(after), after.max(0).into())),
        _ => data_type.is_integer().then_some((20, 0)),
    }
}

/// The field with `change` applied to the fields just inside it.
fn map_children(field: &Field, mut change: impl FnMut(&FieldRef) -> FieldRef) -> Field {
    field.clone().with_data_type(match field.data_type() {
        Struct(fields) => Struct(fields.iter().map(change).collect()),
        List(item) => List(change(item)),
        LargeList(item) => LargeList(change(item)),
        ListView(item) => ListView(change(item)),
        LargeListView(item) => LargeListView(change(item)),
        FixedSizeList(item, size) => FixedSizeList(change(item), *size),
        Map(entries, sorted) => Map(change(entries), *sorted),
        other => other.clone(),
    })
}

/// The field with `change` applied to each type that holds no other, in order, given its dotted name.
pub(crate) fn map_leaves(
    field: &Field,
    name: &str,
    change: &mut dyn FnMut(&str, &DataType) -> DataType,
) -> FieldRef {
    let child = |child: &FieldRef| match field.data_type() {
        Struct(_) => map_leaves(child, &format!("{name}.{}", child.name()), change),
        _ => map_leaves(child, name, change),
    };
    FieldRef::new(match field.data_type().is_nested() {
        true => map_children(field, child),
        false => (field.clone()).with_data_type(change(name, field.data_type())),
    })
}

/// Lets the fields of a struct be NULL where it is. An engine that takes one out would otherwise
/// find a value there.
pub(crate) fn with_nullable_fields(field: &Field) -> Field {
    let may_be_absent = field.is_nullable() && matches!(field.data_type(), Struct(_));
    match field.data_type() {
        Struct(_) | List(_) | LargeList(_) => map_children(field, |child| {
            let child = Field::clone(child).with_nullable(child.is_nullable() || may_be_absent);
            with_nullable_fields(&child).into()
        }),
        _ => field.clone(),
    }
}

/// Each column and each field of a struct, by its dotted name, with the indices that lead to it.
pub(crate) fn flatten(fields: &Fields) -> Vec<(String, Vec<usize>, FieldRef)> {
    let mut all = Vec::new();
    for (index, field) in fields.iter().enumerate() {
        all.push((field.name().clone(), vec![index], field.clone()));
        if let Struct(children) = field.data_type() {
            all.extend(flatten(children).into_iter().map(|(name, path, child)| {
                let name = format!("{}.{name}", field.name());
                (name, [&[index], &path[..]].concat(), child)
            }));
        }
    }
    all
}
