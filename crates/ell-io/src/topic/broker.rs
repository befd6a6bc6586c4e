//! What is asked of Kafka.

use std::collections::BTreeMap;

use crate::format::messages::Message;

/// One client of a cluster, for one topic. No call waits for long.
pub(super) trait Broker: Send + Sync {
    /// How many partitions the topic has.
    fn partitions(&self) -> Result<i32, Trouble>;

    /// For each partition. `None` where no message is as late as a time.
    fn offsets(&self, partitions: &[i32], at: Seek) -> Result<Vec<Option<i64>>, Trouble>;

    /// Starts to fetch partitions from these offsets. Each waits when its own buffer is full.
    fn assign(&self, starts: &[(i32, i64)]) -> Result<(), Trouble>;

    /// Hands over the messages that have been fetched, until `take` says no more. Says whether the
    /// partition's end came after the last of them.
    fn read(&self, partition: i32, take: &mut dyn FnMut(Message) -> bool) -> Result<bool, Trouble>;

    /// By partition, the offset after all that has been read, which includes the markers of transactions.
    fn positions(&self) -> BTreeMap<i32, i64>;

    fn commit(&self, offsets: &[(i32, i64)]) -> Result<(), Trouble>;

    /// Whether it has lost touch with every broker at some time.
    fn was_cut_off(&self) -> bool;
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Seek {
    Earliest,
    /// After the last message, or at the first of a transaction that is still open.
    Latest,
    /// In milliseconds since 1970.
    Time(i64),
}

#[derive(Clone, Debug)]
pub(super) struct Trouble {
    pub cause: Cause,
    pub reason: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cause {
    /// It may pass.
    Absence,
    /// The topic or a permission is missing. At the start that is a mistake, but later it may pass.
    Refusal,
    /// The partition no longer has the offset.
    OutOfRange,
    /// Trying again would give the same.
    Fatal,
}

impl Trouble {
    pub(super) fn new(cause: Cause, reason: impl ToString) -> Self {
        let reason = reason.to_string();
        Self { cause, reason }
    }
}
