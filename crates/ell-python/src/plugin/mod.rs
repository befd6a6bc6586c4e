//! The expression plugin of `ell_sketch.polars`. Every SQL function goes through the one symbol `call`.

mod abi;

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_schema::{DataType, Field, FieldRef};
use ell_arrow::functions::{Accumulator, AggregateFunction, Argument, Constant};
use ell_arrow::{Error, id_array};

use crate::columns::{Column, constants, scalar};

/// The keyword argument of the expression.
struct Call {
    name: String,
    /// Those of an aggregate.
    constants: Vec<Constant>,
    counts_ids: bool,
}

impl Call {
    fn read(pickled: &[u8]) -> Result<Self, String> {
        let mut keywords: BTreeMap<String, (String, Option<String>, Vec<i64>, bool)> =
            serde_pickle::from_slice(pickled, Default::default()).map_err(|it| it.to_string())?;
        let (name, format, numbers, counts_ids) =
            keywords.remove("call").ok_or("the call is missing")?;
        Ok(Self {
            name,
            constants: constants(format, numbers),
            counts_ids,
        })
    }

    /// As Polars' own, it is named after the first column.
    fn result_field(&self, arguments: &[FieldRef]) -> Result<Field, Error> {
        let (first, arguments) = (&arguments[0], &self.in_sql_order(arguments.to_vec()));
        let result = match AggregateFunction::named(&self.name) {
            Some(function) => {
                let untyped = Arc::new(Field::new("", DataType::Null, true));
                let mut arguments = arguments.clone();
                arguments.resize(1 + self.constants.len(), untyped);
                (function.bind(&self.constants)).and(function.result_field(&arguments))
            }
            None => scalar(&self.name)?.result_field(arguments),
        };
        // Polars would warn of the tag of sketches, as of any extension type that it does not know.
        Ok(Field::new(first.name(), result?.data_type().clone(), true))
    }

    fn evaluate(&self, columns: &[Column]) -> Result<ArrayRef, Error> {
        let Some(function) = AggregateFunction::named(&self.name) else {
            let arguments = columns
                .iter()
                .map(Column::whole)
                .collect::<Result<Vec<_>, _>>()?;
            return scalar(&self.name)?.evaluate(&self.in_sql_order(arguments));
        };
        let aggregation = function.bind(&self.constants)?;
        let mut rows = Accumulator::new(aggregation);
        for chunk in &columns[0].0 {
            aggregation.refuse_sketches(chunk)?;
            match self.counts_ids {
                true => rows.update(&id_array(chunk)?)?,
                false => rows.update(chunk)?,
            }
        }
        Ok(aggregation.results([rows.into_state()]))
    }

    /// A set expression comes last from Polars.
    fn in_sql_order<T>(&self, mut arguments: Vec<T>) -> Vec<T> {
        if scalar(&self.name).is_ok_and(|it| it.argument(0) == Argument::SetExpression) {
            arguments.rotate_right(1);
        }
        arguments
    }

    fn failure(&self, error: Error) -> String {
        format!("{}: {}", self.name, error.without_row())
    }
}

/// Fails for the types whose Arrow form would miscount.
fn check_field(field: Field) -> Result<FieldRef, Error> {
    // These are the addresses of objects: Polars has no other such type.
    if matches!(field.data_type(), DataType::FixedSizeBinary(_)) {
        return Err(Error::InvalidCall(
            "a column of type Object has no hash; cast it".into(),
        ));
    }
    Ok(Arc::new(field))
}

/// Polars' own format for Int128, whose values are laid out as those of this decimal.
const INT128: (&str, DataType) = ("_pli128", DataType::Decimal128(38, 0));
