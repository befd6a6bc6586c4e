//! Lets an operator work through epochs one at a time.

use timely::dataflow::operators::{Capability, InputCapability};
use timely::progress::frontier::MutableAntichain;

use crate::{Moment, Watermark};

/// Holds an operator's capabilities, and the messages that came ahead of their epoch.
pub(super) struct EpochGate<T: Watermark, C> {
    /// One for each output that is open, all at `held`. Empty once the input has ended.
    capabilities: Vec<Option<Capability<T>>>,
    held: Moment,
    early: Vec<(Moment, C)>,
}

/// What may still arrive.
#[derive(Clone, Copy)]
pub(super) enum Progress {
    /// More of the current epoch, under this watermark or later.
    Open {
        watermark: i64,
    },
    /// Only later epochs, under this watermark or later.
    EpochOver {
        watermark: i64,
    },
    Ended,
}

impl<T: Watermark, C: Default> EpochGate<T, C> {
    pub(super) fn new(capabilities: Vec<Capability<T>>) -> Self {
        Self {
            capabilities: capabilities.into_iter().map(Some).collect(),
            held: T::minimum().to_moment(),
            early: Vec::new(),
        }
    }

    pub(super) fn epoch(&self) -> u64 {
        self.held.epoch()
    }

    pub(super) fn has_ended(&self) -> bool {
        self.capabilities.is_empty()
    }

    /// The watermark of a message of the current epoch. A later one is taken, and kept for then.
    pub(super) fn admit(&mut self, message: &InputCapability<T>, data: &mut C) -> Option<i64> {
        let sent = message
            .stamp()
            .iter()
            .map(T::to_moment)
            .reduce(Moment::meet);
        let sent = sent.unwrap_or(self.held);
        if sent.epoch() > self.epoch() {
            self.early.push((sent, std::mem::take(data)));
            return None;
        }
        Some(sent.watermark())
    }

    pub(super) fn progress(&self, frontier: &MutableAntichain<T>) -> Progress {
        let frontier = frontier.frontier();
        let early = self.early.iter().map(|(sent, _)| *sent);
        match frontier
            .iter()
            .map(T::to_moment)
            .chain(early)
            .reduce(Moment::meet)
        {
            None => Progress::Ended,
            Some(least) if least.epoch() > self.epoch() => Progress::EpochOver {
                watermark: least.watermark(),
            },
            Some(least) => Progress::Open {
                watermark: least.watermark(),
            },
        }
    }

    /// The capability to send on an output now.
    pub(super) fn now(&self, output: usize) -> &Capability<T> {
        self.capabilities[output]
            .as_ref()
            .expect("nothing is sent on a closed output")
    }

    /// A capability to send on an output in this epoch, under a watermark.
    pub(super) fn at(&self, output: usize, watermark: i64) -> Capability<T> {
        self.now(output)
            .delayed(&T::from_moment(self.held.with_watermark(watermark)))
    }

    /// Promises to send nothing at all on an output.
    pub(super) fn close(&mut self, output: usize) {
        self.capabilities[output] = None;
    }

    /// Promises to send nothing more under an earlier watermark, and says whether that is news.
    pub(super) fn advance(&mut self, watermark: i64) -> bool {
        let is_news = watermark > self.held.watermark();
        self.hold(self.held.with_watermark(watermark));
        is_news
    }

    /// Enters the next epoch, and gives back its messages with their watermarks.
    pub(super) fn next_epoch(&mut self, watermark: i64) -> Vec<(i64, C)> {
        self.hold(self.held.with_watermark(watermark).next_epoch());
        let epoch = self.epoch();
        let due = self.early.extract_if(.., |(sent, _)| sent.epoch() == epoch);
        due.map(|(sent, data)| (sent.watermark(), data)).collect()
    }

    pub(super) fn end(&mut self) {
        self.capabilities.clear();
    }

    fn hold(&mut self, moment: Moment) {
        if moment != self.held {
            self.held = moment;
            let time = T::from_moment(moment);
            self.capabilities
                .iter_mut()
                .flatten()
                .for_each(|capability| capability.downgrade(&time));
        }
    }
}
