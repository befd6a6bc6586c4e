//! What only the state machines can show: how much crosses between them, and what they keep.

use super::{Assembler, Burst, Collector, Counts, Partial, Rejected, Saved, Sweep};
use crate::config::SketchKind;
use crate::record::Records;
use crate::snapshot::Entries;
use crate::{Span, Window, Windows};

struct Machines {
    collector: Collector<u8>,
    assembler: Assembler<u8>,
}

impl Machines {
    fn new(windows: &Windows) -> Self {
        Self {
            collector: Collector::new(windows, SketchKind::DEFAULT),
            assembler: Assembler::new(windows, SketchKind::DEFAULT, Saved::default()),
        }
    }

    fn add(&mut self, records: &[(i64, u8, i64)]) {
        let mut rows = Records {
            records,
            hashes: &mut Vec::new(),
        };
        self.collector
            .add(&mut rows, i64::MIN, &mut Rejected::default());
    }

    fn flush(&mut self, watermark: i64) -> Vec<Partial<u8>> {
        let mut partials = Vec::new();
        self.collector
            .flush(watermark, |partial| partials.push(partial));
        partials
            .iter()
            .for_each(|partial| self.assembler.merge(partial.clone()));
        partials
    }

    fn close(&mut self, watermark: i64) -> Vec<(Window, u8, Counts)> {
        self.assembler.advance(watermark);
        let mut results = Vec::new();
        while let Some(end) = self.assembler.next_end() {
            let mut burst = Burst::new(true);
            self.assembler.emit(end, &mut burst).unwrap();
            results.extend(burst.results);
        }
        results
    }
}

#[test]
fn one_event_in_1440_windows_is_one_insert() {
    let mut machines = Machines::new(&Windows::sliding(Span::hours(24), Span::minutes(1)).unwrap());
    machines.add(&[(90_000, 0, 7)]);
    assert_eq!(machines.flush(i64::MAX).len(), 1);
    let results = machines.close(i64::MAX);
    assert_eq!(results.len(), 1_440);
    assert!(
        results
            .iter()
            .all(|(_, _, counts)| matches!(counts, Counts::Estimates(it) if it[..] == [1]))
    );
}

#[test]
fn a_slide_holds_two_panes_at_most() {
    let mut machines =
        Machines::new(&Windows::sliding(Span::millis(997), Span::millis(100)).unwrap());
    machines.add(&(0..1_000).map(|time| (time, 0, time)).collect::<Vec<_>>());
    assert_eq!(machines.flush(i64::MAX).len(), 20);
}

#[test]
fn closed_windows_leave_nothing_behind() {
    let ms = Span::millis;
    for windows in [
        Windows::tumbling(ms(10)),
        Windows::sliding(ms(16), ms(7)),
        Windows::cumulative(Some(ms(20)), ms(3)),
        Windows::sessions(ms(5)),
    ] {
        let mut machines = Machines::new(&windows.unwrap());
        machines.add(
            &(0..100)
                .map(|time| (time, time as u8 % 7, time))
                .collect::<Vec<_>>(),
        );
        machines.flush(200);
        assert!(!machines.close(200).is_empty());
        let is_empty = (machines.assembler).sweep(&mut Sweep::new(), &mut Entries::up_to(0));
        assert!(is_empty);
        assert!(machines.flush(i64::MAX).is_empty());
    }
}
