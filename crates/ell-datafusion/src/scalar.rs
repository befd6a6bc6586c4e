//! Adapts a scalar function to DataFusion.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use arrow::datatypes::{DataType, Field, FieldRef};
use datafusion_common::{Result, ScalarValue};
use datafusion_expr::{
    ColumnarValue, Documentation, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl,
    Signature, Volatility,
};
use ell_arrow::functions::ScalarFunction;

use crate::error::{column_failure, refusal};
use crate::manual::documentation;

pub(crate) fn named(name: &str) -> &'static ScalarFunction {
    ScalarFunction::named(name).expect("the name is one of ours")
}

pub(crate) fn udf(definition: &'static ScalarFunction) -> Arc<ScalarUDF> {
    Arc::new(ScalarUDF::new_from_impl(Function {
        definition,
        // Arguments are checked, not coerced, so that no column of sketches is copied.
        signature: Signature::variadic_any(Volatility::Immutable),
        documentation: documentation(definition.manual()),
    }))
}

#[derive(Debug)]
struct Function {
    definition: &'static ScalarFunction,
    signature: Signature,
    documentation: Documentation,
}

impl Function {
    fn result_field(&self, arguments: &[FieldRef]) -> Result<Field> {
        (self.definition.result_field(arguments)).map_err(|cause| refusal(self.name(), cause))
    }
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
        self.definition.manual().name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    /// Only listings of functions ask this.
    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        (self.definition.result_type()).map_err(|cause| refusal(self.name(), cause))
    }

    fn return_field_from_args(&self, args: ReturnFieldArgs) -> Result<FieldRef> {
        let field = self.result_field(args.arg_fields)?;
        // Before the long scan that makes the sketches.
        for (position, constant) in args.scalar_arguments.iter().enumerate() {
            if let Some(text) = constant.and_then(|it| it.try_as_str().flatten()) {
                (self.definition)
                    .check_constant_text(position, text, args.arg_fields.len())
                    .map_err(|cause| refusal(self.name(), cause))?;
            }
        }
        Ok(Arc::new(field))
    }

    fn invoke_with_args(&self, args: ScalarFunctionArgs) -> Result<ColumnarValue> {
        self.result_field(&args.arg_fields)?;
        let is_constant = args
            .args
            .iter()
            .all(|it| matches!(it, ColumnarValue::Scalar(_)));
        let arguments = args.args.into_iter().map(|it| it.into_array(1));
        let result = (self
            .definition
            .evaluate(&arguments.collect::<Result<Vec<_>>>()?))
        .map_err(|error| column_failure(self.name(), error))?;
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
