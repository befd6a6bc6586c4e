//! Stores a sketch for each day in Parquet, and rolls the days up by month. The precision was raised
//! in the middle of June, and the months still come out as if counted from the rows.

use datafusion::error::Result;
use datafusion::prelude::{ParquetReadOptions, SessionContext};

const FLIGHTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/data/flights.parquet");

#[tokio::main]
async fn main() -> Result<()> {
    let mut ctx = SessionContext::new();
    ell_datafusion::register_all(&mut ctx)?;
    ctx.register_parquet("flights", FLIGHTS, ParquetReadOptions::default())
        .await?;

    let folder = tempfile::tempdir()?;
    let store = format!("{}/", folder.path().display());
    for (file, precision, days) in [("old", 9, "< '2013-06-15'"), ("new", 12, ">= '2013-06-15'")] {
        let copy = format!(
            "COPY (SELECT departed_at::DATE AS day, ell_sketch(tailnum, {precision}) AS aircraft
                   FROM flights WHERE departed_at {days} GROUP BY day)
             TO '{store}{file}.parquet'"
        );
        ctx.sql(&copy).await?.collect().await?;
    }
    ctx.register_parquet("days", &store, ParquetReadOptions::default())
        .await?;

    let months = "CREATE VIEW months AS
        SELECT to_char(day, '%Y-%m') AS month, ell_merge(aircraft) AS aircraft FROM days GROUP BY month";
    ctx.sql(months).await?;
    let report = "SELECT month, ell_estimate(aircraft) AS aircraft, ell_info(aircraft)['precision'] AS p FROM months ORDER BY month";
    ctx.sql(report).await?.show().await?;

    let same_as_from_rows = "SELECT aircraft FROM months JOIN (
            SELECT to_char(departed_at, '%Y-%m') AS period, ell_sketch(tailnum, 12) AS direct FROM flights GROUP BY period
        ) ON month = period
        WHERE aircraft = ell_reduce(direct, CASE WHEN month <= '2013-06' THEN 9 ELSE 12 END)";
    assert_eq!(ctx.sql(same_as_from_rows).await?.count().await?, 13);
    Ok(())
}

#[test]
fn runs() -> Result<()> {
    main()
}
