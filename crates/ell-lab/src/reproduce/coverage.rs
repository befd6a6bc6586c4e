//! Whether `Sketch::bounds` keeps its promise.

use anyhow::Result;
use ell_core::Params;

use crate::report::number::whole;
use crate::report::{Claim, Page, Panel, Plot};
use crate::simulation::Measured;
use crate::simulation::{Lab, log_spaced};
use crate::sketches::exaloglog::ExaLogLog;

const TRIALS: usize = 4000;

pub(super) fn run(lab: &Lab, page: &mut Page) -> Result<()> {
    let mut panel = Panel::new("", "distinct values", "streams within the bounds, %");
    let mut claims = Vec::new();
    for params in [
        Params::DEFAULT,
        Params::with_precision(8)?,
        Params::with_precision(4)?,
    ] {
        let (p, limit) = (params.precision(), params.token_limit() as f64);
        let edges = [limit, limit + 1.0];
        let mut counts = [&log_spaced(1.0, 1e9, 4.0)[..], &edges].concat();
        counts.sort_by(f64::total_cmp);
        counts.dedup();
        let mut held = vec![0.0; counts.len()];
        let name = format!("coverage at precision {p}");
        lab.observe(
            &name,
            TRIALS,
            &counts,
            || ExaLogLog::new(params),
            |at, sketch| {
                let bounds = sketch.inner.bounds(0.95);
                let holds =
                    bounds.is_ok_and(|b| (b.lower..=b.upper).contains(&(counts[at] as i64)));
                held[at] += f64::from(holds);
            },
        );
        let trials = lab.scaled(TRIALS) as f64;
        let shares = || {
            counts
                .iter()
                .zip(&held)
                .map(|(&count, held)| (count, held / trials))
        };
        panel.line(
            format!("precision {p}"),
            shares().map(|(n, s)| (n, 100.0 * s)).collect(),
        );
        let is_shown = |count: f64| {
            let step = if params == Params::DEFAULT { 1.0 } else { 3.0 };
            edges.contains(&count) || count.log10() % step == 0.0
        };
        claims.extend(
            shares()
                .filter(|&(count, _)| is_shown(count))
                .map(|(count, value)| {
                    // The error that a true 95 % would have, since a share of 100 % shows none.
                    let ours = Measured {
                        value,
                        error: (0.95 * 0.05 / trials).sqrt(),
                    };
                    let (form, promise) = if count <= limit {
                        ("tokens", "94 to 100 %")
                    } else {
                        ("registers", "94 to 96 %")
                    };
                    let what = format!("Precision {p}, {} values, in {form}", whole(count));
                    Claim::new(what, promise, ours)
                        .noting((count > limit && count < 200.0).then_some(WHOLE))
                }),
        );
    }
    for level in [94.0, 96.0] {
        panel.guide("", vec![(1.0, level), (1e9, level)]);
    }
    page.text(format!(
        "The share of {} streams whose true count lies within `bounds(0.95)`. \
         Precision 11 is the default.",
        whole(lab.scaled(TRIALS) as f64)
    ));
    page.plot(
        "coverage",
        Plot::new("Coverage of the 95 % bounds", [panel]),
    );
    page.claims("Expected", claims);
    Ok(())
}

const WHOLE: &str = "Bounds are whole numbers, which makes them wider than needed when the \
    standard error is only a few values.";
