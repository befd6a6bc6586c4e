//! Kafka topics.
//!
//! There is one way to get going, at the start and after any trouble: a new client checks the
//! bookmarks against the topic as it is now, and another reads on from them.

// With no client, nothing makes the types that one would hand back.
#![cfg_attr(not(feature = "kafka"), allow(dead_code))]

mod address;
mod bookmark;
mod broker;
#[cfg(feature = "kafka")]
mod client;
mod options;
mod outage;
mod reader;
mod survey;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

pub use self::address::{TopicAddress, is_topic};
pub use self::bookmark::{Bookmark, Bookmarks, Mark};
use self::broker::{Broker, Seek, Trouble};
pub use self::options::{Alert, Listener, Settings, Start, TopicOptions};
use self::outage::Outage;
use self::reader::Reader;
use self::survey::{Plan, Survey};
use crate::error::{Error, Result};
use crate::format::messages::{Messages, Sample};
use crate::notes::lock;
use crate::options::Options;
use crate::time::Clock;

const GROUP: &str = "group.id";

/// Right counts depend on these, so users' settings cannot change them.
const FIXED_SETTINGS: [(&str, &str); 5] = [
    ("auto.offset.reset", "error"),
    ("enable.auto.commit", "false"),
    ("enable.auto.offset.store", "false"),
    ("enable.partition.eof", "true"),
    ("isolation.level", "read_committed"),
];

/// A topic that is open. Clones are the same topic.
#[derive(Clone, Debug)]
pub struct Topic {
    cluster: Arc<Cluster>,
    plan: Plan,
}

/// What all the clients of one topic share.
struct Cluster {
    address: TopicAddress,
    options: TopicOptions,
    held: Mutex<BTreeSet<i32>>,
    /// The client for commits, and whether its last one failed.
    committer: Mutex<(Option<Arc<dyn Broker>>, bool)>,
}

impl std::fmt::Debug for Cluster {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.address.url)
    }
}

impl Topic {
    /// Waits for the broker, and finds where to start.
    pub(crate) fn open(address: TopicAddress, options: &Options) -> Result<(Self, Sample)> {
        let cluster = Arc::new(Cluster {
            address,
            options: options.topic.clone(),
            held: Mutex::default(),
            committer: Mutex::default(),
        });
        for (key, value) in &options.topic.settings.0 {
            if let Some((_, own)) = FIXED_SETTINGS
                .iter()
                .find(|it| it.0 == key && it.1 != value)
            {
                cluster.warn(format!(
                    "the setting {key} is left at {own}, which right counts need"
                ));
            }
        }
        let lists = ["bootstrap.servers", "metadata.broker.list"];
        let is_other =
            |it: &(String, String)| lists.contains(&&*it.0) && it.1 != cluster.address.brokers;
        if options.topic.settings.0.iter().any(is_other) {
            cluster.warn("the brokers are those of the URL, and not those of the settings");
        }
        let from = match &options.topic.from {
            Start::Earliest => Seek::Earliest,
            Start::Latest => Seek::Latest,
            Start::Time(text) => {
                let mut clock = Clock::new(options);
                clock.notation = None;
                let problem = "write the date as YYYY-MM-DD, between 1678 and 2261";
                let nanos = clock.read(text.as_bytes());
                let nanos = nanos.map_err(|_| Error::at(format!("⟨from⟩ {text}"), problem))?;
                Seek::Time(nanos.div_euclid(1_000_000))
            }
        };
        let earlier = &options.topic.bookmarks;
        let mut outage = Outage::at_start(&cluster);
        let survey = outage.outlast(|| Survey::take(&cluster, earlier.as_ref(), from))?;
        outage.end();
        let Survey { plan, sample } = survey;
        Ok((Self { cluster, plan }, sample))
    }

    /// Runs of one partition's messages, as they come. Twice a second there is one with no messages,
    /// and with a mark for every partition. The first is such a one.
    pub(crate) fn messages(&self) -> impl Iterator<Item = Result<Messages>> + Send + use<> {
        Reader::new(self.cluster.clone(), self.plan.clone())
    }

    /// Reads nothing more of these partitions, until another call leaves them out.
    pub fn hold(&self, partitions: BTreeSet<i32>) {
        *lock(&self.cluster.held) = partitions;
    }

    /// Shows these offsets to lag monitors, if the settings name a group. It waits for that only so
    /// long, and with no patience not even for an earlier commit. Says whether it has an outcome.
    pub fn commit(&self, bookmarks: &Bookmarks, patience: Duration) -> bool {
        let cluster = self.cluster.clone();
        let is_busy = || patience.is_zero() && cluster.committer.try_lock().is_err();
        if !cluster.options.settings.has(GROUP) || bookmarks.is_empty() || is_busy() {
            return true;
        }
        let offsets = Vec::from_iter(
            bookmarks
                .iter()
                .map(|(&partition, it)| (partition, it.next)),
        );
        let (_done, ended) = crossbeam_channel::bounded::<()>(0);
        let _ = std::thread::Builder::new().spawn(move || {
            let _done = _done;
            cluster.commit(&offsets);
        });
        !ended
            .recv_timeout(patience)
            .is_err_and(|it| it.is_timeout())
    }
}

impl Cluster {
    /// For reading so many partitions.
    #[cfg(feature = "kafka")]
    fn connect(&self, partitions: usize) -> Result<Arc<dyn Broker>, Trouble> {
        client::connect(&self.address, &self.options.settings, partitions)
    }

    #[cfg(not(feature = "kafka"))]
    fn connect(&self, _: usize) -> Result<Arc<dyn Broker>, Trouble> {
        let advice = "this ell was built without Kafka; install it with `--features kafka`";
        Err(Trouble::new(broker::Cause::Fatal, advice))
    }

    fn commit(&self, offsets: &[(i32, i64)]) {
        let (broker, has_failed) = &mut *lock(&self.committer);
        let connected = broker.clone().map_or_else(|| self.connect(0), Ok);
        let outcome = connected.and_then(|it| broker.insert(it).commit(offsets));
        if let (Err(trouble), false) = (&outcome, *has_failed) {
            self.warn(format!(
                "cannot commit the offsets ({}); the checkpoint has them, so only lag monitors are misled",
                trouble.reason
            ));
        }
        *has_failed = outcome.is_err();
    }

    /// Those that this process reads, of so many.
    fn own_partitions(&self, partitions: i32) -> Vec<i32> {
        let (remainder, divisor) = self.options.share.unwrap_or((0, 1));
        (0..partitions).skip(remainder).step_by(divisor).collect()
    }

    fn describe(&self, problem: impl AsRef<str>) -> String {
        format!("{}: {}", self.address.url, problem.as_ref())
    }

    fn warn(&self, problem: impl AsRef<str>) {
        self.options
            .listener
            .tell(Alert::Warning(self.describe(problem)));
    }
}
