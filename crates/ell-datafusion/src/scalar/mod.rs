//! The scalar functions. Each is a [`Definition`] in a file of its own; this file adapts one to
//! DataFusion.

pub(crate) mod bounds;
mod call;
pub(crate) mod compress;
pub(crate) mod estimate;
pub(crate) mod frequency;
pub(crate) mod funnel;
pub(crate) mod id;
pub(crate) mod info;
pub(crate) mod intersection_count;
pub(crate) mod jaccard;
pub(crate) mod overlap;
pub(crate) mod reduce;
pub(crate) mod set_count;
pub(crate) mod union;

use std::hash::{Hash, Hasher};
use std::ops::RangeInclusive;
use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::{DataType, Field, FieldRef};
use datafusion_common::{Result, ScalarValue, plan_err};
use datafusion_expr::{
    ColumnarValue, Documentation, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl,
    Signature, Volatility,
};
use ell_core::internal::check_set_expression;

use crate::arguments::{self, Kind};
use crate::manual::Manual;
use call::Call;

pub(crate) const ALL: [&Definition; 13] = [
    &id::FUNCTION,
    &estimate::FUNCTION,
    &bounds::FUNCTION,
    &union::FUNCTION,
    &reduce::FUNCTION,
    &compress::FUNCTION,
    &info::FUNCTION,
    &intersection_count::FUNCTION,
    &jaccard::FUNCTION,
    &overlap::FUNCTION,
    &set_count::FUNCTION,
    &funnel::FUNCTION,
    &frequency::FUNCTION,
];

#[derive(Debug)]
pub(crate) struct Definition {
    name: &'static str,
    argument_count: RangeInclusive<usize>,
    /// The last kind repeats.
    arguments: &'static [Kind],
    /// From the type of the first argument. `LargeBinary` is a sketch.
    result: fn(&DataType) -> Result<DataType>,
    evaluate: fn(&Call) -> Result<ArrayRef>,
    manual: Manual,
}

impl Definition {
    pub(crate) fn udf(&'static self) -> Arc<ScalarUDF> {
        Arc::new(ScalarUDF::new_from_impl(Function {
            definition: self,
            // Arguments are checked, not coerced, so that no column of sketches is copied.
            signature: Signature::variadic_any(Volatility::Immutable),
            documentation: self.manual.documentation(),
        }))
    }

    fn check(&self, arguments: &[FieldRef]) -> Result<()> {
        if !self.argument_count.contains(&arguments.len()) {
            return plan_err!(
                "{}: wrong number of arguments; write {}",
                self.name,
                self.manual.syntax
            );
        }
        let repeated = self.arguments.last().into_iter().cycle();
        arguments::check(
            self.name,
            arguments,
            self.arguments.iter().chain(repeated).copied(),
        )
    }
}

#[derive(Debug)]
struct Function {
    definition: &'static Definition,
    signature: Signature,
    documentation: Documentation,
}

impl PartialEq for Function {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Function {}

impl Hash for Function {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name().hash(state);
    }
}

impl ScalarUDFImpl for Function {
    fn name(&self) -> &str {
        self.definition.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, arguments: &[DataType]) -> Result<DataType> {
        (self.definition.result)(arguments.first().unwrap_or(&DataType::Null))
    }

    fn return_field_from_args(&self, args: ReturnFieldArgs) -> Result<FieldRef> {
        self.definition.check(args.arg_fields)?;
        // Before the long scan that makes the sketches.
        if let ([Kind::SetExpression, ..], [Some(constant), sets @ ..]) =
            (self.definition.arguments, args.scalar_arguments)
            && let Some(expression) = constant.try_as_str().flatten()
            && let Err(cause) = check_set_expression(expression, sets.len())
        {
            return plan_err!("{}: {cause}", self.name());
        }
        let first = args.arg_fields[0].data_type();
        Ok(Arc::new(match (self.definition.result)(first)? {
            DataType::LargeBinary => ell_arrow::sketch_field(self.name()),
            other => Field::new(self.name(), other, true),
        }))
    }

    fn invoke_with_args(&self, args: ScalarFunctionArgs) -> Result<ColumnarValue> {
        self.definition.check(&args.arg_fields)?;
        let is_constant = args
            .args
            .iter()
            .all(|arg| matches!(arg, ColumnarValue::Scalar(_)));
        let rows = if is_constant { 1 } else { args.number_rows };
        let result = (self.definition.evaluate)(&Call::new(self.definition.name, rows, args.args))?;
        Ok(if is_constant {
            ColumnarValue::Scalar(ScalarValue::try_from_array(&result, 0)?)
        } else {
            ColumnarValue::Array(result)
        })
    }

    fn documentation(&self) -> Option<&Documentation> {
        Some(&self.documentation)
    }
}
