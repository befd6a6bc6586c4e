//! The columns of one process's input, on their way to the leader.

use arrow::datatypes::{DataType, Fields, Schema};
use arrow::ipc::reader::StreamReader;
use arrow::ipc::writer::StreamWriter;
use ell_io::Input;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

#[derive(Serialize, Deserialize)]
pub(crate) struct InputLayout {
    pub(super) key_types: Vec<String>,
    /// An Arrow IPC schema.
    rows: Vec<u8>,
}

impl InputLayout {
    pub(crate) fn of(input: &Input) -> Result<Self> {
        let rows = StreamWriter::try_new(Vec::new(), &input.row_schema());
        Ok(Self {
            key_types: input.key_types().iter().map(DataType::to_string).collect(),
            rows: (rows.and_then(StreamWriter::into_inner)).map_err(Error::internal)?,
        })
    }

    pub(super) fn rows(&self) -> Result<Fields> {
        let reader = StreamReader::try_new(&self.rows[..], None).map_err(Error::internal)?;
        Ok(Schema::fields(&reader.schema()).clone())
    }
}

pub(super) fn parse_types(spelled: &[String]) -> Result<Vec<DataType>> {
    spelled
        .iter()
        .map(|it| it.parse().map_err(Error::internal))
        .collect()
}
