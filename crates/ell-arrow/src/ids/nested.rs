//! Structs, lists, maps and unions: the same shape around the ids of their parts.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrayRef, FixedSizeListArray, GenericListArray, GenericListViewArray, MapArray,
    OffsetSizeTrait, StructArray, UnionArray,
};
use arrow_buffer::OffsetBuffer;
use arrow_schema::{DataType, Field, FieldRef, UnionFields};

use crate::Error;
use crate::hash::unsupported;

pub(super) fn id_array(array: &dyn Array) -> Result<ArrayRef, Error> {
    let nulls = array.nulls().cloned();
    Ok(match array.data_type() {
        DataType::Struct(fields) => {
            let parts = fields.iter().zip(array.as_struct().columns());
            let (fields, columns): (Vec<_>, _) = parts
                .map(|(field, column)| part(field, column))
                .collect::<Result<_, _>>()?;
            Arc::new(StructArray::try_new(fields.into(), columns, nulls)?)
        }
        DataType::List(item) => lists(item, array.as_list::<i32>())?,
        DataType::LargeList(item) => lists(item, array.as_list::<i64>())?,
        DataType::ListView(item) => list_views(item, array.as_list_view::<i32>())?,
        DataType::LargeListView(item) => list_views(item, array.as_list_view::<i64>())?,
        DataType::FixedSizeList(item, size) => {
            let (item, items) = part(item, array.as_fixed_size_list().values())?;
            let lists =
                FixedSizeListArray::try_new_with_length(item, *size, items, nulls, array.len());
            Arc::new(lists?)
        }
        DataType::Map(entry, _) => {
            let (offsets, entries) = spanned(array.as_map().offsets(), array.as_map().entries());
            let (entry, entries) = part(entry, &entries)?;
            // Keys that were sorted as text are not sorted as ids.
            let maps = MapArray::try_new(entry, offsets, entries.as_struct().clone(), nulls, false);
            Arc::new(maps?)
        }
        DataType::Union(fields, _) => unions(fields, array.as_union())?,
        _ => return Err(unsupported(array)),
    })
}

/// A field whose type changes loses its metadata, which may name an extension of the old type.
fn part(field: &FieldRef, array: &dyn Array) -> Result<(FieldRef, ArrayRef), Error> {
    let ids = super::id_array(array)?;
    if ids.data_type() == field.data_type() {
        return Ok((field.clone(), ids));
    }
    let field = Field::new(field.name(), ids.data_type().clone(), field.is_nullable());
    Ok((Arc::new(field), ids))
}

/// Only the items that the offsets span, since a slice of lists keeps all of its items.
fn spanned<O: OffsetSizeTrait>(
    offsets: &OffsetBuffer<O>,
    items: &dyn Array,
) -> (OffsetBuffer<O>, ArrayRef) {
    let (start, end) = (offsets[0], offsets[offsets.len() - 1]);
    let from_zero = OffsetBuffer::new(offsets.iter().map(|&offset| offset - start).collect());
    let items = items.slice(start.as_usize(), (end - start).as_usize());
    (from_zero, items)
}

fn lists<O: OffsetSizeTrait>(
    item: &FieldRef,
    lists: &GenericListArray<O>,
) -> Result<ArrayRef, Error> {
    let (offsets, items) = spanned(lists.offsets(), lists.values());
    let (item, items) = part(item, &items)?;
    let lists = GenericListArray::try_new(item, offsets, items, lists.nulls().cloned());
    Ok(Arc::new(lists?))
}

fn list_views<O: OffsetSizeTrait>(
    item: &FieldRef,
    lists: &GenericListViewArray<O>,
) -> Result<ArrayRef, Error> {
    let (_, offsets, sizes, items, nulls) = lists.clone().into_parts();
    let (item, items) = part(item, &items)?;
    let lists = GenericListViewArray::try_new(item, offsets, sizes, items, nulls);
    Ok(Arc::new(lists?))
}

fn unions(fields: &UnionFields, union: &UnionArray) -> Result<ArrayRef, Error> {
    let child = |(type_id, field)| {
        let (field, ids) = part(field, union.child(type_id))?;
        Ok(((type_id, field), ids))
    };
    let (fields, children): (Vec<_>, _) = fields.iter().map(child).collect::<Result<_, Error>>()?;
    let (type_ids, offsets) = (union.type_ids().clone(), union.offsets().cloned());
    let union = UnionArray::try_new(fields.into_iter().collect(), type_ids, offsets, children);
    Ok(Arc::new(union?))
}
