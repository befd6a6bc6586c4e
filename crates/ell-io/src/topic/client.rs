//! A [`Broker`] by way of librdkafka.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rdkafka::consumer::base_consumer::PartitionQueue;
use rdkafka::consumer::{BaseConsumer, CommitMode, Consumer, ConsumerContext};
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::{ClientConfig, ClientContext, Message as _, Offset, TopicPartitionList};

use super::address::TopicAddress;
use super::broker::{Broker, Cause, Seek, Trouble};
use super::options::Settings;
use super::{FIXED_SETTINGS, GROUP};
use crate::format::messages::Message;
use crate::notes::lock;

const TIMEOUT: Duration = Duration::from_secs(5);

/// Users' settings take the place of these.
const DEFAULTS: [(&str, &str); 7] = [
    ("client.id", "ell"),
    // librdkafka assigns nothing without one. The group is never joined.
    (GROUP, "ell"),
    ("check.crcs", "true"),
    ("enable.metrics.push", "false"),
    ("fetch.queue.backoff.ms", "5"),
    // A fetch for partitions at their end holds up the others of that broker.
    ("fetch.wait.max.ms", "100"),
    ("reconnect.backoff.max.ms", "2000"),
];

struct Client {
    topic: String,
    queues: Mutex<BTreeMap<i32, PartitionQueue<Log>>>,
    /// Until it is dropped.
    consumer: Option<Arc<BaseConsumer<Log>>>,
}

/// Keeps librdkafka's own words, since a request that fails only says that it timed out.
#[derive(Default)]
struct Log {
    settings: Settings,
    latest: Mutex<Option<(Instant, Trouble)>>,
    was_cut_off: AtomicBool,
}

impl ClientContext for Log {
    fn error(&self, error: KafkaError, reason: &str) {
        match error.rdkafka_error_code() {
            Some(Code::AllBrokersDown) => self.was_cut_off.store(true, Relaxed),
            // The end of a partition, or the refusal of a group that is only used for commits.
            Some(Code::PartitionEOF | Code::GroupAuthorizationFailed) => {}
            _ => {
                *lock(&self.latest) = Some((
                    Instant::now(),
                    Trouble::new(cause_of(&error), self.settings.without_secrets(reason)),
                ))
            }
        }
    }
}

impl ConsumerContext for Log {}

fn cause_of(error: &KafkaError) -> Cause {
    match error.rdkafka_error_code() {
        Some(Code::AutoOffsetReset | Code::OffsetOutOfRange) => Cause::OutOfRange,
        Some(
            Code::Authentication
            | Code::SaslAuthenticationFailed
            | Code::SSL
            | Code::TopicAuthorizationFailed
            | Code::UnknownTopicOrPartition
            | Code::InvalidTopic,
        ) => Cause::Refusal,
        // librdkafka would go on after such messages.
        Some(
            Code::BadMessage | Code::BadCompression | Code::NotImplemented | Code::InvalidMessage,
        ) => Cause::Fatal,
        _ => Cause::Absence,
    }
}

pub(super) fn connect(
    address: &TopicAddress,
    settings: &Settings,
    partitions: usize,
) -> Result<Arc<dyn Broker>, Trouble> {
    // Keeps OpenSSL from cleaning up at exit, under the feet of librdkafka's threads.
    openssl_sys::init();
    let own = settings.0.iter().map(|(key, value)| (&**key, &**value));
    let own = own.filter(|(key, _)| *key != "metadata.broker.list");
    let brokers = ("bootstrap.servers", &*address.brokers);
    let mut config = ClientConfig::new();
    // Each partition has a buffer of its own, and a fetch may unpack to many times its size.
    let share = |all: usize, least, most| (all / partitions.max(1)).clamp(least, most).to_string();
    config.set(
        "max.partition.fetch.bytes",
        share(4 << 20, 64 << 10, 1 << 20),
    );
    config.set("queued.min.messages", share(100_000, 1_000, 25_000));
    config.set(
        "queued.max.messages.kbytes",
        share(32 << 10, 1 << 10, 8 << 10),
    );
    for (key, value) in DEFAULTS
        .into_iter()
        .chain(own)
        .chain(FIXED_SETTINGS)
        .chain([brokers])
    {
        config.set(key, value);
    }
    let consumer = config
        .create_with_context(Log {
            settings: settings.clone(),
            ..Log::default()
        })
        .map_err(|error| {
            let reason = match error {
                KafkaError::ClientConfig(_, reason, key, _) => {
                    format!("the setting {key} is refused: {reason}")
                }
                KafkaError::ClientCreation(reason) => format!("the settings are refused: {reason}"),
                _ => "a setting holds a zero byte".to_owned(),
            };
            Trouble::new(Cause::Fatal, settings.without_secrets(&reason))
        })?;
    Ok(Arc::new(Client {
        topic: address.topic.clone(),
        queues: Mutex::default(),
        consumer: Some(Arc::new(consumer)),
    }))
}

impl Client {
    fn consumer(&self) -> &Arc<BaseConsumer<Log>> {
        self.consumer.as_ref().expect("it has not been dropped")
    }

    /// Lets the log hear of errors. Messages never come this way.
    fn drain_events(&self) {
        // With no time at all, a poll would stop at the first event that it keeps to itself.
        while self.consumer().poll(Duration::from_millis(2)).is_some() {}
    }

    fn trouble(&self, error: KafkaError) -> Trouble {
        self.drain_events();
        let latest = lock(&self.consumer().context().latest).clone();
        // librdkafka repeats an error only every half minute.
        let latest = latest.filter(|(at, _)| at.elapsed() < Duration::from_secs(60));
        match (cause_of(&error), latest, error.rdkafka_error_code()) {
            (cause, Some((_, logged)), _) if [Cause::Absence, logged.cause].contains(&cause) => {
                logged
            }
            (cause, _, Some(code)) => Trouble::new(cause, code),
            (cause, ..) => Trouble::new(cause, error),
        }
    }

    fn list(
        &self,
        offsets: impl IntoIterator<Item = (i32, Offset)>,
    ) -> Result<TopicPartitionList, Trouble> {
        let mut list = TopicPartitionList::new();
        for (partition, offset) in offsets {
            (list.add_partition_offset(&self.topic, partition, offset))
                .map_err(|it| Trouble::new(Cause::Fatal, it))?;
        }
        Ok(list)
    }
}

fn number(offset: Offset) -> Option<i64> {
    offset.to_raw().filter(|&it| it >= 0)
}

impl Broker for Client {
    fn partitions(&self) -> Result<i32, Trouble> {
        let about = self.consumer().fetch_metadata(Some(&self.topic), TIMEOUT);
        let about = about.map_err(|it| self.trouble(it))?;
        let topic = about.topics().first();
        match topic.and_then(|it| it.error()).map(Code::from) {
            Some(Code::UnknownTopicOrPartition) => Err(Trouble::new(
                Cause::Refusal,
                "the cluster has no such topic",
            )),
            Some(code) => Err(self.trouble(KafkaError::MetadataFetch(code))),
            None => match topic.map_or(0, |it| it.partitions().len()) {
                0 => Err(Trouble::new(Cause::Absence, "the topic has no partitions")),
                count => Ok(count as i32),
            },
        }
    }

    fn offsets(&self, partitions: &[i32], at: Seek) -> Result<Vec<Option<i64>>, Trouble> {
        if partitions.is_empty() {
            return Ok(Vec::new());
        }
        let at = match at {
            Seek::Earliest => Offset::Beginning,
            Seek::Latest => Offset::End,
            Seek::Time(millis) => Offset::Offset(millis.max(0)),
        };
        let asked = self.list(partitions.iter().map(|&it| (it, at)))?;
        let found = self.consumer().offsets_for_times(asked, TIMEOUT);
        let found = found.map_err(|it| self.trouble(it))?;
        let each = found
            .elements()
            .into_iter()
            .map(|it| it.error().map(|()| number(it.offset())));
        each.collect::<Result<_, _>>()
            .map_err(|it| self.trouble(it))
    }

    fn assign(&self, starts: &[(i32, i64)]) -> Result<(), Trouble> {
        // Split first, or the first messages would land in the common queue.
        for &(partition, _) in starts {
            let queue = self
                .consumer()
                .split_partition_queue(&self.topic, partition);
            let missing =
                || Trouble::new(Cause::Absence, format!("partition {partition} is missing"));
            lock(&self.queues).insert(partition, queue.ok_or_else(missing)?);
        }
        let list = self.list(
            starts
                .iter()
                .map(|&(it, offset)| (it, Offset::Offset(offset))),
        )?;
        self.consumer().assign(&list).map_err(|it| self.trouble(it))
    }

    fn read(&self, partition: i32, take: &mut dyn FnMut(Message) -> bool) -> Result<bool, Trouble> {
        let (queues, mut is_at_end) = (lock(&self.queues), false);
        while let Some(polled) = queues[&partition].poll(Duration::ZERO) {
            is_at_end = matches!(polled, Err(KafkaError::PartitionEOF(_)));
            let message = match &polled {
                Ok(message) => Message {
                    offset: message.offset(),
                    timestamp: message.timestamp().to_millis(),
                    key: message.key(),
                    payload: message.payload(),
                },
                Err(_) if is_at_end => continue,
                Err(error) => {
                    let Trouble { cause, reason } = self.trouble(error.clone());
                    return Err(Trouble::new(
                        cause,
                        format!("partition {partition}: {reason}"),
                    ));
                }
            };
            if !take(message) {
                break;
            }
        }
        Ok(is_at_end)
    }

    fn positions(&self) -> BTreeMap<i32, i64> {
        let positions = self.consumer().position().unwrap_or_default();
        let known = positions
            .elements()
            .into_iter()
            .filter_map(|it| Some((it.partition(), number(it.offset())?)));
        known.collect()
    }

    fn commit(&self, offsets: &[(i32, i64)]) -> Result<(), Trouble> {
        self.drain_events();
        let list = self.list(
            offsets
                .iter()
                .map(|&(it, offset)| (it, Offset::Offset(offset))),
        )?;
        (self.consumer().commit(&list, CommitMode::Sync)).map_err(|it| self.trouble(it))
    }

    fn was_cut_off(&self) -> bool {
        self.drain_events();
        self.consumer().context().was_cut_off.load(Relaxed)
    }
}

impl Drop for Client {
    /// Closing can wait long for a broker that has gone, and for ever for a queue that is still held.
    fn drop(&mut self) {
        lock(&self.queues).clear();
        let consumer = self.consumer.take();
        let _ = std::thread::Builder::new().spawn(move || drop(consumer));
    }
}
