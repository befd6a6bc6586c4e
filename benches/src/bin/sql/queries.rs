//! Whole queries on a Parquet file, on all cores, against DataFusion's own and other engines.

use std::sync::Arc;

use anyhow::Result;
use arrow::array::{ArrayRef, AsArray, Int64Array};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Float64Type};
use ell_bench::{Clock, Report, Target, bytes, duration, percent, race_numbered, relative_error};

use crate::engines::Engine;
use crate::session::{Session, aggregate, state_bytes};

const ENGINES: [&str; 5] = [
    "duckdb",
    "uniqCombined64",
    "uniqHLL12",
    "polars",
    "polars-streaming",
];

const OURS: &str = "approx_distinct_ell(user_id)";
const BUILT_IN: &str = "approx_distinct(user_id)";
const EXACT: &str = "count(DISTINCT user_id)";
const SUM: &str = "sum(user_id)";

enum Contender {
    DataFusion(&'static str),
    Other(Engine),
}

impl Contender {
    /// The result for the whole file, or that of each shop in order.
    fn run(&mut self, session: &Session, grouped: bool) -> Vec<f64> {
        let call = match self {
            Self::DataFusion(call) => call,
            Self::Other(engine) => return engine.count(grouped).expect("the engine answers"),
        };
        let grouping = if grouped {
            "GROUP BY shop ORDER BY shop"
        } else {
            ""
        };
        let mut results = Vec::new();
        for batch in session.run(&format!("SELECT {call} FROM events {grouping}")) {
            let numbers = cast(batch.column(0), &DataType::Float64).expect("they are numbers");
            results.extend(numbers.as_primitive::<Float64Type>().values());
        }
        results
    }

    fn name(&self) -> String {
        match self {
            Self::DataFusion(call) => format!("DataFusion, `{}`", call.replace("user_id", "x")),
            Self::Other(engine) => engine.name.clone(),
        }
    }

    fn state(&self) -> String {
        match self {
            Self::DataFusion(EXACT) => "every value".to_owned(),
            Self::DataFusion(call) => {
                let name = call.split('(').next().unwrap_or_default();
                let mut full = aggregate(name, &DataType::Int64)
                    .create_accumulator()
                    .unwrap();
                let values: ArrayRef = Arc::new(Int64Array::from_iter_values(0..1_000_000));
                full.update_batch(&[values]).unwrap();
                bytes(state_bytes(full.as_mut()))
            }
            Self::Other(engine) => engine.state_bytes.map_or("not shown".to_owned(), bytes),
        }
    }
}

pub(crate) fn run() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("events.parquet");
    let session = Session::new()?;
    // Multiplying modulo a prime scatters ten million users over the rows.
    session.run(&format!(
        "COPY (SELECT value * 7368787 % 10000019 AS user_id, (value * 48271 % 1000003 % 1000)::INT AS shop
               FROM range(100000000)) TO '{}' OPTIONS (compression snappy)",
        path.display()
    ));
    session.run(&format!(
        "CREATE EXTERNAL TABLE events STORED AS PARQUET LOCATION '{}'",
        path.display()
    ));
    let mut contenders = Vec::from([OURS, SUM, BUILT_IN, EXACT].map(Contender::DataFusion));
    for engine in ENGINES {
        contenders.push(Contender::Other(Engine::start(engine, &path)?));
    }

    // A thousand groups measure an error to about 2 % of itself, where one count could not.
    let mut errors = Vec::new();
    for (grouped, title, rounds) in [(true, "1,000 groups", 5), (false, "One count", 13)] {
        let mut results = vec![Vec::new(); contenders.len()];
        let timings = race_numbered(Clock::Wall, rounds, contenders.len(), |index| {
            results[index] = contenders[index].run(&session, grouped);
        });
        let is_exact = |contender: &Contender| matches!(contender, Contender::DataFusion(EXACT));
        let exact = &results[contenders.iter().position(is_exact).unwrap_or_default()];
        if grouped {
            let error =
                |counts: &Vec<f64>| relative_error(counts.iter().copied().zip(exact.clone()));
            errors = results.iter().map(error).collect();
        }
        assert!(results.iter().all(|counts| counts.len() == exact.len()));

        let cell = |index: usize| match &contenders[index] {
            Contender::DataFusion(SUM) => duration(timings[index].median()),
            counter => {
                let (time, error) = (duration(timings[index].median()), percent(errors[index]));
                format!("{time}, {error}, {}", counter.state())
            }
        };
        let report = Report::new(
            &format!("{title} of 100 million Parquet rows: time, error and state"),
            "Speed-up",
        );
        for (index, peer) in contenders.iter().enumerate().skip(1) {
            let target = match peer {
                Contender::DataFusion(BUILT_IN) if grouped => Target::AtLeast(1.2),
                Contender::Other(engine) if engine.name.starts_with("DuckDB") => {
                    Target::AtLeast(1.0)
                }
                _ if errors[index] <= 0.01 => Target::AtLeast(1.0),
                _ => Target::None,
            };
            let speed_up = timings[index].over(&timings[0]);
            report.row(peer.name(), cell(0), cell(index), speed_up, target);
        }
    }
    Ok(())
}
