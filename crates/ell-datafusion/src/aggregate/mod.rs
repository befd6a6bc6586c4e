//! The aggregates. Each is a [`Definition`] in a file of its own; this file adapts one to DataFusion.

pub(crate) mod approx_distinct;
mod constants;
pub(crate) mod merge;
pub(crate) mod sketch;
pub(crate) mod sketch_hashed;

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use arrow::datatypes::{DataType, Field, FieldRef};
use datafusion_common::{Result, ScalarValue, plan_err};
use datafusion_expr::function::{
    AccumulatorArgs, AggregateFunctionSimplification, StateFieldsArgs,
};
use datafusion_expr::utils::{AggregateOrderSensitivity, format_state_name};
use datafusion_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, Documentation, Expr, GroupsAccumulator,
    ReversedUDAF, Signature, Volatility,
};
use ell_core::Sketch;

use crate::accumulate::{Input, Output, Task};
use crate::arguments::{self, Kind};
use crate::manual::Manual;

pub(crate) const ALL: [&Definition; 4] = [
    &approx_distinct::FUNCTION,
    &sketch::FUNCTION,
    &sketch_hashed::FUNCTION,
    &merge::FUNCTION,
];

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Definition {
    name: &'static str,
    input: Input,
    output: Output,
    manual: Manual,
}

impl Definition {
    pub(crate) fn udf(&'static self) -> Arc<AggregateUDF> {
        Arc::new(AggregateUDF::new_from_impl(Function {
            definition: self,
            // Arguments are checked, not coerced: a cast would change what a value hashes as.
            signature: Signature::variadic_any(Volatility::Immutable),
            documentation: self.manual.documentation(),
        }))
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
        self.definition == other.definition
    }
}

impl Eq for Function {}

impl Hash for Function {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.definition.name.hash(state);
    }
}

impl Function {
    fn task(&self, args: &AccumulatorArgs) -> Result<Task> {
        let Definition {
            name,
            input,
            output,
            ..
        } = *self.definition;
        Ok(Task {
            name,
            input,
            output,
            params: constants::of_physical(name, args)?,
        })
    }
}

impl AggregateUDFImpl for Function {
    fn name(&self) -> &str {
        self.definition.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(self.definition.output.data_type())
    }

    fn return_field(&self, arguments: &[FieldRef]) -> Result<FieldRef> {
        let Definition {
            name,
            input,
            output,
            manual,
        } = self.definition;
        let (first, counts) = match input {
            Input::Values => (Kind::Value, &[1, 2, 4][..]),
            Input::Hashes => (Kind::Hash, &[1, 2, 4][..]),
            Input::Sketches => (Kind::Sketch, &[1, 2][..]),
        };
        let hint = if first == Kind::Value {
            "; to count several columns, write struct(a, b)"
        } else {
            ""
        };
        let is_integer =
            |field: &FieldRef| field.data_type().is_integer() || field.data_type().is_null();
        if !counts.contains(&arguments.len()) || !arguments[1..].iter().all(is_integer) {
            return plan_err!(
                "{name}: write {}, where the precision is a constant integer between 2 and 20{hint}",
                manual.syntax
            );
        }
        arguments::check(name, arguments, [first])?;
        Ok(Arc::new(match output {
            Output::Sketch => ell_arrow::sketch_field(*name).with_nullable(false),
            _ => Field::new(*name, output.data_type(), false),
        }))
    }

    fn is_nullable(&self) -> bool {
        false
    }

    /// The engine takes this, and skips the accumulator, for an empty frame or an unmatched subquery.
    fn default_value(&self, _: &DataType) -> Result<ScalarValue> {
        Ok(self.definition.output.scalar(&Sketch::default()))
    }

    fn state_fields(&self, args: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        let name = format_state_name(args.name, "sketch");
        Ok(vec![Arc::new(Field::new(
            name,
            DataType::LargeBinary,
            true,
        ))])
    }

    fn accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(self.task(&args)?.accumulator())
    }

    fn create_sliding_accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(self.task(&args)?.sliding_accumulator())
    }

    fn groups_accumulator_supported(&self, _: AccumulatorArgs) -> bool {
        true
    }

    fn create_groups_accumulator(
        &self,
        args: AccumulatorArgs,
    ) -> Result<Box<dyn GroupsAccumulator>> {
        Ok(self.task(&args)?.groups_accumulator())
    }

    fn order_sensitivity(&self) -> AggregateOrderSensitivity {
        AggregateOrderSensitivity::Insensitive
    }

    fn reverse_expr(&self) -> ReversedUDAF {
        ReversedUDAF::Identical
    }

    /// Changes nothing: it is the one place where planning shows us the parameters.
    fn simplify(&self) -> Option<AggregateFunctionSimplification> {
        let name = self.definition.name;
        Some(Box::new(move |call, _| {
            constants::check_logical(name, &call.params.args)?;
            Ok(Expr::AggregateFunction(call))
        }))
    }

    fn documentation(&self) -> Option<&Documentation> {
        Some(&self.documentation)
    }
}
