//! The whole catalogue on random values.

use anyhow::Result;

use crate::catalogue::{Budget, entries};
use crate::report::number::{percent, significant, whole, with_error};
use crate::report::{Page, Table};
use crate::simulation::{Errors, Lab, Measured};

const BYTES: usize = 1024;
const COUNTS: [f64; 3] = [100.0, 3000.0, 300_000.0];
const TRIALS: usize = 1000;

pub(super) fn run(lab: &Lab, page: &mut Page) -> Result<()> {
    let mut rows = Vec::new();
    for entry in entries() {
        let (mut memory, mut stored) = (Vec::new(), Vec::new());
        let errors = COUNTS.map(|rough_count| {
            let budget = Budget {
                bytes: BYTES,
                rough_count,
            };
            let mut errors = Errors::new(&[rough_count]);
            let name = format!("{} at {rough_count}", entry.name);
            (memory, stored) = Default::default();
            lab.observe(
                &name,
                TRIALS,
                &[rough_count],
                || entry.build(budget),
                |_, sketch| {
                    errors.push(sketch.estimate());
                    memory.push(sketch.memory() as f64);
                    stored.push(sketch.to_bytes().len() as f64);
                },
            );
            errors
        });
        let [memory, stored] = [memory, stored].map(|sizes| Measured::mean(sizes).value);
        let squared = errors[2].squared_between(0.0, f64::INFINITY);
        let product = Measured::mean(squared).times(8.0 * stored);
        let small = |at: usize| format!("{:.2} %", 100.0 * errors[at].rmse(0).value);
        let cells = [
            entry.name.clone(),
            whole(memory),
            whole(stored),
            small(0),
            small(1),
            percent(errors[2].rmse(0)),
            if product.value < 100.0 {
                with_error(product)
            } else {
                significant(product.value, 3)
            },
            entry.behaviour.merge().to_owned(),
            entry.behaviour.repeats().to_owned(),
        ];
        rows.push((product.value, cells));
    }
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut table = Table::new(&[
        "Sketch",
        "Memory",
        "Stored",
        "Error at 100",
        "At 3,000",
        "At 300,000",
        "MVP",
        "Merge",
        "Repeats",
    ]);
    rows.into_iter().for_each(|(_, cells)| table.push(cells));
    page.text(format!(
        "Each sketch is sized as near to {} bytes as it allows, and sees {} streams of distinct \
         values. An error is the root mean square of the relative error. The sizes in bytes, and \
         the memory-variance product (MVP: stored bits × error², lower is better), are at 300,000 \
         values. No value repeats here, which flatters the sketches for which repeats can matter.",
        whole(BYTES as f64),
        whole(lab.scaled(TRIALS) as f64)
    ));
    page.table(&table);
    Ok(())
}
