//! Set expressions: their error beside DataSketches' Theta, how often their bounds hold, and their speed.
//!
//! Sections: `usual`, `hard`, `flights`, `speed`. The flights are read by the `ell` beside this
//! binary, or the one that `BENCH_ELL` names.

mod cases;
mod trial;

use std::collections::HashMap;
use std::hint::black_box;
use std::process::Command;

use anyhow::{Context, Result};
use cases::{Case, Question};
use ell_bench::command::{ell, output};
use ell_bench::{Clock, Ratio, Report, Target, duration, race, selected};
use ell_core::Venn;

/// A share of 95 % is then measured to 0.7 %.
const TRIALS: u64 = 1_000;
/// Theta takes much longer to fill.
const THETA_TRIALS: u64 = 300;

fn main() -> Result<()> {
    if selected("usual") {
        errors("Usual questions", cases::usual())?;
    }
    if selected("hard") {
        errors("Empty parts, and sizes far apart", cases::hard())?;
    }
    if selected("flights") {
        errors(
            "The aircraft of the flights, with a new hash in each trial",
            flights()?,
        )?;
    }
    if selected("speed") {
        speed()?;
    }
    Ok(())
}

fn errors(title: &str, cases: Vec<Case>) -> Result<()> {
    println!("\n### {title}\n");
    println!(
        "| Sets | Question | Truth | Our error | Theta's | Bounds hold | Median bounds | Target |"
    );
    println!("|---|---|--:|--:|--:|--:|--:|---|");
    for Case {
        name,
        sizes,
        questions,
        ..
    } in cases
    {
        let ours = (0..TRIALS)
            .map(|it| trial::ours(&sizes, &questions, it))
            .collect::<Result<Vec<_>>>()?;
        let theta = (0..THETA_TRIALS)
            .map(|it| trial::theta(&sizes, &questions, it))
            .collect::<Result<Vec<_>>>()?;
        for (index, question) in questions.iter().enumerate() {
            let truth: u64 = (1..sizes.len())
                .filter(|&it| (question.holds)(it))
                .map(|it| sizes[it])
                .sum();
            let error = |estimates: Vec<f64>| {
                let squares = estimates.iter().map(|it| (it - truth as f64).powi(2));
                (squares.sum::<f64>() / estimates.len() as f64).sqrt()
            };
            let shown = |error: f64| match truth {
                0 => format!("{error:.0} values"),
                _ => format!("{:.1} %", 100.0 * error / truth as f64),
            };
            let ours = || ours.iter().map(|it| it[index]);
            let our_error = error(ours().map(|it| it.estimate as f64).collect());
            let held = ours()
                .filter(|it| (it.lower..=it.upper).contains(&(truth as i64)))
                .count();
            let held = 100.0 * held as f64 / ours().count() as f64;
            let (target, is_met) = match question.expected_error {
                Some(expected) => (
                    format!("error ≤ 1.2 × {:.1} %, hold 93–98 %", 100.0 * expected),
                    our_error <= 1.2 * expected * truth as f64 && (93.0..=98.0).contains(&held),
                ),
                None => ("hold ≥ 93 %".to_owned(), held >= 93.0),
            };
            println!(
                "| {name} | {} | {truth} | {} | {} | {held:.1} % | {:.0} to {:.0} | {target}: {} |",
                question.name,
                shown(our_error),
                shown(error(theta.iter().map(|it| it[index]).collect())),
                Ratio::of(ours().map(|it| it.lower as f64).collect()).median,
                Ratio::of(ours().map(|it| it.upper as f64).collect()).median,
                if is_met { "met" } else { "**missed**" },
            );
        }
    }
    Ok(())
}

/// The real Venn diagrams of the aircraft.
fn flights() -> Result<Vec<Case>> {
    const FLIGHTS: &str = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../examples/data/flights.parquet"
    );
    const JOB: &str =
        "--time departed_at --size 1mo --value flight --by origin --by tailnum --format csv";
    let ell = std::env::var_os("BENCH_ELL").map_or_else(ell, |it| Ok(it.into()))?;
    let rows = output(
        Command::new(ell)
            .args(["window", FLIGHTS])
            .args(JOB.split(' ')),
    )?;
    let mut masks = HashMap::<&str, [usize; 2]>::new();
    for row in rows.lines().skip(1) {
        let cells = Vec::from_iter(row.split(','));
        let airport = ["EWR", "JFK", "LGA"]
            .iter()
            .position(|it| *it == cells[2])
            .context("a fourth airport")?;
        let month = (1..=8).position(|month| row.starts_with(&format!("2013-0{month}")));
        let [airports, months] = masks.entry(cells[3]).or_default();
        (*airports, *months) = (
            *airports | 1 << airport,
            *months | month.map_or(0, |it| 1 << it),
        );
    }
    masks.remove("");
    let case = |name, sets: usize, index: usize, questions| {
        let size = |part| masks.values().filter(|it| it[index] == part).count() as u64;
        Case {
            name,
            sets,
            sizes: (0..1 << sets).map(size).collect(),
            questions,
        }
    };
    let at_airports = vec![
        Question::new("at all three", 3, None, |it| it == 7),
        Question::new("only at JFK", 3, None, |it| it == 2),
    ];
    let in_months = vec![
        Question::new("in all", 8, None, |it| it == 255),
        Question::new("in at least four", 8, None, |it| it.count_ones() >= 4),
        Question::new("first seen in August", 8, None, |it| it == 128),
    ];
    Ok(vec![
        case("Airports", 3, 0, at_airports),
        case("January to August", 8, 1, in_months),
    ])
}

fn speed() -> Result<()> {
    const SAMPLES: u64 = 5;
    let report = Report::new(
        "The time for a fit and its bounds, against an overlap with all of its own",
        "Ours / overlap",
    );
    let pairs = (0..SAMPLES)
        .map(|it| trial::sketches(&[0, 900_000, 900_000, 100_000], it))
        .collect::<Result<Vec<_>>>()?;
    let small = Case {
        name: "Tokens",
        sizes: vec![7; 256],
        ..cases::days(8)
    };
    for (case, most) in [
        (cases::audiences(), 15.0),
        (cases::days(8), 600.0),
        (small, 600.0),
    ] {
        let samples = (0..SAMPLES)
            .map(|it| trial::sketches(&case.sizes, it))
            .collect::<Result<Vec<_>>>()?;
        let venns = || samples.iter().map(|it| Venn::new(it).unwrap());
        let [count, funnel, frequency, overlap] = race(
            Clock::Thread,
            7,
            [
                &mut || venns().for_each(|it| _ = black_box(it.count("(a | b) & c & !d").unwrap())),
                &mut || venns().for_each(|it| _ = black_box(it.funnel())),
                &mut || venns().for_each(|it| _ = black_box(it.frequency())),
                &mut || {
                    for overlap in pairs.iter().map(|it| it[0].overlap(&it[1]).unwrap()) {
                        black_box([
                            overlap.both_bounds(),
                            overlap.only_a_bounds(),
                            overlap.only_b_bounds(),
                        ]);
                    }
                },
            ],
        );
        for (work, times) in [
            ("an expression", count),
            ("a funnel", funnel),
            ("frequencies", frequency),
        ] {
            let [ours, peer] = [&times, &overlap].map(|it| duration(it.median() / SAMPLES as f64));
            let work = format!("{}, {} sets: {work}", case.name, case.sets);
            report.row(work, ours, peer, times.over(&overlap), Target::AtMost(most));
        }
    }
    Ok(())
}
