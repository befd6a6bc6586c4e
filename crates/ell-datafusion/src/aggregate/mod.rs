//! Adapts an aggregate to DataFusion.

mod constants;

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use arrow::datatypes::{DataType, Field, FieldRef};
use datafusion_common::{Result, ScalarValue};
use datafusion_expr::function::{
    AccumulatorArgs, AggregateFunctionSimplification, StateFieldsArgs,
};
use datafusion_expr::utils::{AggregateOrderSensitivity, format_state_name};
use datafusion_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, Documentation, Expr, GroupsAccumulator,
    ReversedUDAF, Signature, Volatility,
};
use ell_arrow::functions::{AggregateFunction, Argument, Manual};
use ell_core::Sketch;

use crate::accumulate::{Output, Task};
use crate::error::refusal;
use crate::manual::documentation;

pub(crate) fn named(name: &str) -> &'static AggregateFunction {
    AggregateFunction::named(name).expect("the name is one of ours")
}

pub(crate) fn udf(definition: &'static AggregateFunction) -> Arc<AggregateUDF> {
    let output = match definition.result_type() {
        DataType::Int64 => Output::Count,
        _ => Output::Sketch,
    };
    described(definition, definition.manual(), output)
}

/// Takes the place of DataFusion's own function, on request.
pub(crate) fn replacement() -> Arc<AggregateUDF> {
    let definition = named("approx_distinct_ell");
    let mut manual = *definition.manual();
    manual.name = "approx_distinct";
    manual.syntax = "approx_distinct(x [, precision [, t, d]])";
    manual.description = "As `approx_distinct_ell`, with a BIGINT UNSIGNED result.";
    manual.example = "SELECT approx_distinct(tailnum) FROM flights";
    described(definition, &manual, Output::UnsignedCount)
}

/// What the optimizer makes of `ell_estimate(ell_merge(…))`. SQL has no name for it.
#[cfg(feature = "optimizer")]
pub(crate) fn estimate_of_merge() -> Arc<AggregateUDF> {
    let definition = named("ell_merge");
    let mut manual = *definition.manual();
    manual.name = "ell_estimate_of_merge";
    described(definition, &manual, Output::Count)
}

fn described(
    definition: &'static AggregateFunction,
    manual: &Manual,
    output: Output,
) -> Arc<AggregateUDF> {
    Arc::new(AggregateUDF::new_from_impl(Function {
        name: manual.name,
        definition,
        output,
        // Arguments are checked, not coerced: a cast would change what a value hashes as.
        signature: Signature::variadic_any(Volatility::Immutable),
        documentation: documentation(manual),
    }))
}

#[derive(Debug)]
struct Function {
    name: &'static str,
    definition: &'static AggregateFunction,
    output: Output,
    signature: Signature,
    documentation: Documentation,
}

impl PartialEq for Function {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Function {}

impl Hash for Function {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

impl Function {
    fn stands_for_estimate(&self) -> bool {
        self.takes_sketches() && self.output != Output::Sketch
    }

    fn takes_sketches(&self) -> bool {
        self.definition.argument(0) == Argument::Sketch
    }

    fn task(&self, args: &AccumulatorArgs) -> Result<Task> {
        // Errors name what the user wrote.
        let name = match self.takes_sketches() {
            true => self.definition.manual().name,
            false => self.name,
        };
        Ok(Task {
            name,
            takes_sketches: self.takes_sketches(),
            output: self.output,
            aggregation: constants::of_physical(name, self.definition, args)?,
        })
    }
}

impl AggregateUDFImpl for Function {
    fn name(&self) -> &str {
        self.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(self.output.data_type())
    }

    fn return_field(&self, arguments: &[FieldRef]) -> Result<FieldRef> {
        let field = self
            .definition
            .result_field(arguments)
            .map_err(|cause| refusal(self.name, cause))?;
        Ok(Arc::new(match self.output {
            Output::Sketch => field,
            count => Field::new(self.name, count.data_type(), self.stands_for_estimate()),
        }))
    }

    /// None gives NULL, but one that stands for `ell_estimate` keeps the schema of that.
    fn is_nullable(&self) -> bool {
        self.stands_for_estimate()
    }

    /// The engine takes this, and skips the accumulator, for an empty frame or an unmatched subquery.
    fn default_value(&self, _: &DataType) -> Result<ScalarValue> {
        Ok(self.output.scalar(&Sketch::default()))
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
        let (name, definition) = (self.name, self.definition);
        Some(Box::new(move |call, _| {
            constants::check_logical(name, definition, &call.params.args)?;
            Ok(Expr::AggregateFunction(call))
        }))
    }

    fn documentation(&self) -> Option<&Documentation> {
        Some(&self.documentation)
    }
}
