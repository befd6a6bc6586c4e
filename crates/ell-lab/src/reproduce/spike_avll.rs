//! The two rivals that pack registers by losing a little: their error, and what they give up.

use anyhow::Result;

use crate::report::number::{percent, whole};
use crate::report::{Claim, Page, Panel, Plot, Table};
use crate::simulation::{Errors, Lab, Measured, log_spaced};
use crate::sketch::Sketch;
use crate::sketches::dynamic::Avll;
use crate::sketches::exaloglog::{ExaLogLog, SpikeSketch, params};

const NAMES: [&str; 3] = ["SpikeSketch", "AVLL", "ExaLogLog (2, 24)"];
const WORDS: usize = 128;
const TRIALS: usize = 4000;
const DISTURBED_TRIALS: usize = 200;
const DISTURBED_COUNT: usize = 200_000;
const PARTS: usize = 8;

const SPIKE_ERRORS: [(f64, &str); 8] = [
    (1.0, "93.5 %"),
    (10.0, "29.6 %"),
    (100.0, "9.46 %"),
    (1e3, "3.33 %"),
    (5e3, "2.45 %"),
    (1e4, "16.0 %"),
    (1e5, "2.19 %"),
    (1e6, "2.26 %"),
];
const READS_A_FOURTH: &str = "At this count three of the four groups are often fit for linear \
    counting. The program that the paper ran then reads a fourth, out of bounds. Ours averages \
    the three.";

fn build(which: usize) -> Box<dyn Sketch> {
    match which {
        0 => Box::new(SpikeSketch::new(WORDS)),
        1 => Box::new(Avll::new(WORDS)),
        _ => Box::new(ExaLogLog::new(params(2, 24, 8))),
    }
}

pub(super) fn run(lab: &Lab, page: &mut Page) -> Result<()> {
    let mut counts = log_spaced(1.0, 1e6, 4.0);
    counts.push(5e3);
    counts.sort_by(f64::total_cmp);
    let last = counts.len() - 1;
    let errors = [0, 1, 2].map(|which| {
        let (mut errors, new) = (Errors::new(&counts), || build(which));
        lab.observe(NAMES[which], TRIALS, &counts, new, |_, sketch| {
            errors.push(sketch.estimate());
        });
        errors
    });
    let mut panel = Panel::new("", "distinct values", "error, %").y_range(0.0, 10.0);
    for (name, errors) in NAMES.into_iter().zip(&errors) {
        panel.line(name, errors.curve(Errors::rmse));
    }
    page.text(format!(
        "Each sketch has 1 KiB, and sees {} streams of distinct values.",
        whole(lab.scaled(TRIALS) as f64)
    ));
    page.plot("spike-avll", Plot::new("Error against count", [panel]));

    let [spike, avll, ours] = &errors;
    page.heading("SpikeSketch");
    page.text("It drops 36 % of the values unseen, hence its error at small counts.");
    let claims = SPIKE_ERRORS.map(|(count, stated)| {
        let error = spike.rmse(spike.checkpoint(count));
        Claim::new(format!("Error at {}", whole(count)), stated, error)
            .noting((count == 1e4).then_some(READS_A_FOURTH))
    });
    page.claims("The ExaLogLog paper", claims);

    page.heading("AVLL");
    page.text(
        "At a million values, by maximum likelihood. Its paper blends four estimators with fitted \
         constants.",
    );
    let product = Measured::mean(avll.squared_between(1e6, 1e6)).times(64.0 * WORDS as f64);
    let claims = [
        Claim::new("Memory-variance product", "3.4", product),
        Claim::new("Mean absolute error", "1.63 %", avll.mean_absolute(last)),
        Claim::new("The same, for (2, 24)", "1.71 %", ours.mean_absolute(last)),
    ];
    page.claims("Its paper", claims);

    page.heading("What they give up");
    page.text(format!(
        "{} values are counted once, and then in three other ways, in {} trials. Each cell gives \
         the share of trials in which the state differs, and the mean move of the estimate. \
         Neither rival can be reduced to a smaller size, or is exact at small counts.",
        whole(DISTURBED_COUNT as f64),
        whole(lab.scaled(DISTURBED_TRIALS) as f64)
    ));
    let mut table = Table::new(&["Sketch", "In reverse", "Twice", "Merged from 8 parts"]);
    for (which, name) in NAMES.into_iter().enumerate() {
        table.push([name.to_owned()].into_iter().chain(disturbed(lab, which)?));
    }
    page.table(&table);
    Ok(())
}

fn disturbed(lab: &Lab, which: usize) -> Result<[String; 3]> {
    let of = |hashes: &[u64]| {
        let mut sketch = build(which);
        sketch.insert_all(hashes);
        sketch
    };
    let mut outcomes = [const { (0.0, Vec::new()) }; 3];
    for mut random in lab.trials("disturbed", DISTURBED_TRIALS) {
        let mut hashes = random.hashes(DISTURBED_COUNT);
        let once = of(&hashes);
        let (mut twice, mut merged) = (once.duplicate(), build(which));
        twice.insert_all(&hashes);
        for part in hashes.chunks(DISTURBED_COUNT / PARTS) {
            merged.merge(&*of(part))?;
        }
        hashes.reverse();
        for (other, (changed, moves)) in [of(&hashes), twice, merged].iter().zip(&mut outcomes) {
            *changed += f64::from(other.to_bytes() != once.to_bytes());
            moves.push(other.estimate() / once.estimate() - 1.0);
        }
    }
    Ok(outcomes.map(|(changed, moves)| {
        if changed == 0.0 {
            return "the same bytes".to_owned();
        }
        let share = 100.0 * changed / moves.len() as f64;
        format!("{share:.0} %, by {}", percent(Measured::mean(moves)))
    }))
}
