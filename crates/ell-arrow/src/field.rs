use std::collections::HashMap;

use arrow_schema::extension::EXTENSION_TYPE_NAME_KEY;
use arrow_schema::{DataType, Field};

/// The Arrow extension name of sketch columns. Readers never require it, since other tools drop it.
pub const EXTENSION_NAME: &str = "ell.sketch";

/// A nullable `LargeBinary` field that is tagged as holding sketches.
///
/// ```
/// let field = ell_arrow::sketch_field("users");
/// assert!(ell_arrow::is_sketch_field(&field));
/// ```
pub fn sketch_field(name: impl Into<String>) -> Field {
    Field::new(name, DataType::LargeBinary, true).with_metadata(HashMap::from([(
        EXTENSION_TYPE_NAME_KEY.to_owned(),
        EXTENSION_NAME.to_owned(),
    )]))
}

/// Whether a field is tagged as holding sketches. An untagged one may hold them too.
pub fn is_sketch_field(field: &Field) -> bool {
    // A cast keeps the tag, so the type decides whether it still holds.
    field.extension_type_name() == Some(EXTENSION_NAME)
        && crate::column::is_binary(field.data_type())
}
