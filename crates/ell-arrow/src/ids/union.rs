//! The union that text becomes. It is dense, and each child holds only the rows of its form.

use std::sync::{Arc, LazyLock};

use arrow_array::builder::{Int64Builder, LargeStringBuilder};
use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, Int64Type, UInt64Type};
use arrow_array::{
    Array, ArrayAccessor, ArrayRef, Date32Array, FixedSizeBinaryArray, UInt64Array, UnionArray,
    new_empty_array,
};
use arrow_schema::{ArrowError, DataType, Field, UnionFields, UnionMode};
use ell_core::internal::{IdForm, id_form};

use crate::Error;
use crate::hash::unsupported;

/// NULL text is kept here too.
pub(super) const INTEGER: i8 = 0;
/// Only the integers that `INTEGER` cannot hold.
const UNSIGNED: i8 = 1;
pub(super) const UUID: i8 = 2;
pub(super) const DATE: i8 = 3;
const TEXT: i8 = 4;

static FIELDS: LazyLock<UnionFields> = LazyLock::new(|| {
    let children = [
        (INTEGER, "integer", DataType::Int64),
        (UNSIGNED, "unsigned", DataType::UInt64),
        (UUID, "uuid", DataType::FixedSizeBinary(16)),
        (DATE, "date", DataType::Date32),
        (TEXT, "text", DataType::LargeUtf8),
    ];
    let field = |(id, name, data_type)| (id, Arc::new(Field::new(name, data_type, true)));
    children.into_iter().map(field).collect()
});

pub(super) static TYPE: LazyLock<DataType> =
    LazyLock::new(|| DataType::Union(FIELDS.clone(), UnionMode::Dense));

/// The ids of the text at these positions, where `None` is a NULL.
pub(super) fn of_text(
    text: &dyn Array,
    positions: impl ExactSizeIterator<Item = Option<usize>>,
) -> Result<ArrayRef, Error> {
    let mut ids = Builder::new(positions.len())?;
    match text.data_type() {
        DataType::Utf8 => ids.extend(text.as_string::<i32>(), positions),
        DataType::LargeUtf8 => ids.extend(text.as_string::<i64>(), positions),
        DataType::Utf8View => ids.extend(text.as_string_view(), positions),
        _ => return Err(unsupported(text)),
    }
    ids.finish()
}

/// Keeps the type of a union of ids. Anyone can build one, so its text still goes through the rule.
pub(super) fn of_ids(union: &UnionArray) -> Result<ArrayRef, Error> {
    let mut ids = Builder::new(union.len())?;
    for (row, &form) in union.type_ids().iter().enumerate() {
        let (child, at) = (union.child(form), union.value_offset(row));
        match form {
            _ if child.is_null(at) => ids.null(),
            INTEGER => ids.integer(child.as_primitive::<Int64Type>().value(at).into()),
            UNSIGNED => ids.integer(child.as_primitive::<UInt64Type>().value(at).into()),
            UUID => ids.uuid(
                child
                    .as_fixed_size_binary()
                    .value(at)
                    .try_into()
                    .map_err(|_| unsupported(child))?,
            ),
            DATE => ids.date(child.as_primitive::<Date32Type>().value(at)),
            _ => ids.text(child.as_string::<i64>().value(at)),
        }
    }
    ids.finish()
}

/// Values that have their form's type already, without a copy.
pub(super) fn of_one_form(form: i8, values: ArrayRef) -> Result<ArrayRef, Error> {
    let offsets = Vec::from_iter(0..row_count(values.len())?);
    let forms = vec![form; offsets.len()];
    let mut children =
        Vec::from_iter((FIELDS.iter()).map(|(_, field)| new_empty_array(field.data_type())));
    children[form as usize] = values;
    // Arrow's check of each row would take longer than hashing it.
    // SAFETY: the indexing above shows that `form` is a type id, since those are the children's
    // positions. There is one offset for each row of that child, in order.
    #[allow(unsafe_code)]
    let union = unsafe {
        UnionArray::new_unchecked(FIELDS.clone(), forms.into(), Some(offsets.into()), children)
    };
    Ok(Arc::new(union))
}

/// A dense union's offsets are 32 bits wide.
fn row_count(rows: usize) -> Result<i32, Error> {
    i32::try_from(rows).map_err(|_| ArrowError::OffsetOverflowError(rows).into())
}

pub(super) struct Builder {
    forms: Vec<i8>,
    offsets: Vec<i32>,
    lengths: [i32; 5],
    integers: Int64Builder,
    unsigned: Vec<u64>,
    uuids: Vec<u8>,
    dates: Vec<i32>,
    texts: LargeStringBuilder,
}

impl Builder {
    pub(super) fn new(rows: usize) -> Result<Self, Error> {
        row_count(rows)?;
        Ok(Self {
            forms: Vec::with_capacity(rows),
            offsets: Vec::with_capacity(rows),
            lengths: [0; 5],
            integers: Int64Builder::with_capacity(0),
            unsigned: Vec::new(),
            uuids: Vec::new(),
            dates: Vec::new(),
            texts: LargeStringBuilder::with_capacity(0, 0),
        })
    }

    fn extend<'a>(
        &mut self,
        text: impl ArrayAccessor<Item = &'a str>,
        positions: impl Iterator<Item = Option<usize>>,
    ) {
        for position in positions {
            match position.filter(|&position| text.is_valid(position)) {
                Some(position) => self.text(text.value(position)),
                None => self.null(),
            }
        }
    }

    #[inline]
    fn text(&mut self, text: &str) {
        match id_form(text.as_bytes()) {
            IdForm::Integer(number) => self.integer(number),
            IdForm::Uuid(uuid) => self.uuid(&uuid),
            IdForm::Date(days) => self.date(days),
            IdForm::Text => {
                self.row(TEXT);
                self.texts.append_value(text);
            }
        }
    }

    #[inline]
    pub(super) fn integer(&mut self, number: i128) {
        if let Ok(number) = number.try_into() {
            self.row(INTEGER);
            self.integers.append_value(number);
        } else {
            self.row(UNSIGNED);
            self.unsigned.push(number as u64);
        }
    }

    #[inline]
    fn uuid(&mut self, uuid: &[u8; 16]) {
        self.row(UUID);
        self.uuids.extend_from_slice(uuid);
    }

    #[inline]
    fn date(&mut self, days: i32) {
        self.row(DATE);
        self.dates.push(days);
    }

    #[inline]
    pub(super) fn null(&mut self) {
        self.row(INTEGER);
        self.integers.append_null();
    }

    #[inline]
    fn row(&mut self, form: i8) {
        let length = &mut self.lengths[form as usize];
        self.forms.push(form);
        self.offsets.push(*length);
        *length += 1;
    }

    pub(super) fn finish(mut self) -> Result<ArrayRef, Error> {
        let children: Vec<ArrayRef> = vec![
            Arc::new(self.integers.finish()),
            Arc::new(UInt64Array::from(self.unsigned)),
            Arc::new(FixedSizeBinaryArray::try_new(16, self.uuids.into(), None)?),
            Arc::new(Date32Array::from(self.dates)),
            Arc::new(self.texts.finish()),
        ];
        let (forms, offsets) = (self.forms.into(), Some(self.offsets.into()));
        // SAFETY: `row` adds a type id and an offset together. The offset is the length of that
        // form's child, to which every caller of `row` then adds one value.
        #[allow(unsafe_code)]
        let union = unsafe { UnionArray::new_unchecked(FIELDS.clone(), forms, offsets, children) };
        Ok(Arc::new(union))
    }
}
