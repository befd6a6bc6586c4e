use arrow_array::cast::AsArray;
use arrow_array::{
    Array, BinaryArray, BinaryViewArray, FixedSizeBinaryArray, Int64Array, LargeBinaryArray,
};
use arrow_cast::base64::{BASE64_STANDARD, Engine};
use arrow_schema::DataType;
use arrow_select::take::take;
use ell_core::Sketch;

use crate::Error;
use crate::union::{unite, unite_each_row};

/// Reads a binary column, in any layout, as stored sketches.
///
/// ```
/// use arrow_array::BinaryArray;
/// use ell_arrow::SketchColumn;
/// use ell_core::Sketch;
///
/// let stored = (0..5).collect::<Sketch>().to_bytes();
/// let array = BinaryArray::from(vec![Some(&stored[..]), None]);
/// let estimates = SketchColumn::new(&array)?.estimates()?;
/// assert_eq!(estimates.iter().collect::<Vec<_>>(), [Some(5), None]);
/// # Ok::<(), ell_arrow::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SketchColumn {
    layout: Layout,
    len: usize,
}

#[derive(Clone, Debug)]
enum Layout {
    Null,
    Small(BinaryArray),
    Large(LargeBinaryArray),
    View(BinaryViewArray),
    Fixed(FixedSizeBinaryArray),
}

pub(crate) fn is_binary(data_type: &DataType) -> bool {
    match data_type {
        DataType::Dictionary(_, values) => is_binary(values),
        other => other.is_binary(),
    }
}

/// Hex digits, with or without PostgreSQL's `\x`. Other text stays as it is, for a decoder to describe.
pub fn decode_hex<'a>(texts: impl IntoIterator<Item = Option<&'a [u8]>>) -> LargeBinaryArray {
    let decode = |text: &[u8]| {
        hex::decode(text.strip_prefix(b"\\x").unwrap_or(text)).unwrap_or_else(|_| text.to_vec())
    };
    texts.into_iter().map(|text| text.map(decode)).collect()
}

/// As [`decode_hex`], for other systems, whose tools also write `0x` and base64.
pub fn decode_hex_or_base64<'a>(
    texts: impl IntoIterator<Item = Option<&'a [u8]>>,
) -> LargeBinaryArray {
    let decode = |text: &[u8]| {
        let digits = text.strip_prefix(b"\\x").or(text.strip_prefix(b"0x"));
        let bytes = hex::decode(digits.unwrap_or(text)).or_else(|_| BASE64_STANDARD.decode(text));
        bytes.unwrap_or_else(|_| text.to_vec())
    };
    texts.into_iter().map(|text| text.map(decode)).collect()
}

impl SketchColumn {
    /// Checks the column's type. Each sketch is checked when it is read.
    pub fn new(array: &dyn Array) -> Result<Self, Error> {
        let layout = match array.data_type() {
            DataType::Null => Layout::Null,
            DataType::Binary => Layout::Small(array.as_binary().clone()),
            DataType::LargeBinary => Layout::Large(array.as_binary().clone()),
            DataType::BinaryView => Layout::View(array.as_binary_view().clone()),
            DataType::FixedSizeBinary(_) => Layout::Fixed(array.as_fixed_size_binary().clone()),
            DataType::Dictionary(_, values) if is_binary(values) => {
                let dictionary = array.as_any_dictionary();
                return Self::new(&take(dictionary.values(), dictionary.keys(), None)?);
            }
            other => return Err(Error::NotBinary(other.clone())),
        };
        Ok(Self {
            layout,
            len: array.len(),
        })
    }

    /// Whether [`new`](Self::new) takes columns of this type.
    pub fn accepts(data_type: &DataType) -> bool {
        data_type.is_null() || is_binary(data_type)
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// A row's unchecked bytes. `None` for a NULL, or past the last row.
    #[inline]
    pub fn bytes(&self, row: usize) -> Option<&[u8]> {
        if row >= self.len {
            return None;
        }
        match &self.layout {
            Layout::Null => None,
            Layout::Small(array) => array.is_valid(row).then(|| array.value(row)),
            Layout::Large(array) => array.is_valid(row).then(|| array.value(row)),
            Layout::View(array) => array.is_valid(row).then(|| array.value(row)),
            Layout::Fixed(array) => array.is_valid(row).then(|| array.value(row)),
        }
    }

    /// A row's sketch. `None` for a NULL, or past the last row.
    pub fn get(&self, row: usize) -> Result<Option<Sketch>, Error> {
        let sketch = self.bytes(row).map(Sketch::from_bytes).transpose();
        sketch.map_err(|cause| Error::Sketch { row, cause })
    }

    /// Each row's sketch.
    pub fn iter(&self) -> impl Iterator<Item = Result<Option<Sketch>, Error>> + '_ {
        (0..self.len).map(|row| self.get(row))
    }

    /// Each row's [`estimate`](Sketch::estimate). A NULL stays NULL.
    pub fn estimates(&self) -> Result<Int64Array, Error> {
        self.iter()
            .map(|sketch| Ok(sketch?.map(|sketch| sketch.estimate())))
            .collect()
    }

    /// The union of all rows. NULLs are skipped, and nothing gives the default empty sketch.
    pub fn merged(&self) -> Result<Sketch, Error> {
        unite((0..self.len).map(|row| (row, self.bytes(row))))
    }

    /// The union within each row of several columns. NULLs are skipped, and a row of NULLs gives
    /// the default empty sketch.
    pub fn union(columns: &[Self]) -> Result<LargeBinaryArray, Error> {
        let rows = columns.first().map_or(0, Self::len);
        if let Some(other) = columns.iter().find(|column| column.len != rows) {
            return Err(Error::DifferentLengths(rows, other.len));
        }
        unite_each_row(rows, |row| {
            columns.iter().map(move |column| column.bytes(row))
        })
    }
}
