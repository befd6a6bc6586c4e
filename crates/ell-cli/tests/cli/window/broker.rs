//! librdkafka's mock cluster, on loopback, with one topic.

use std::time::Duration;

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::mocking::MockCluster;
use rdkafka::producer::{BaseProducer, BaseRecord, DefaultProducerContext, Producer};
use rdkafka::{ClientConfig, TopicPartitionList};

pub(super) const TOPIC: &str = "clicks";
const PATIENCE: Duration = Duration::from_secs(60);

pub(super) struct Broker {
    producer: BaseProducer,
    pub(super) cluster: MockCluster<'static, DefaultProducerContext>,
    pub(super) url: String,
    partitions: i32,
}

impl Broker {
    pub(super) fn new(partitions: i32) -> Self {
        Self::compressing("none", partitions)
    }

    pub(super) fn compressing(codec: &str, partitions: i32) -> Self {
        let cluster = MockCluster::new(1).unwrap();
        cluster.create_topic(TOPIC, partitions, 1).unwrap();
        let mut config = config(&cluster);
        config
            .set("compression.codec", codec)
            .set("enable.idempotence", "true");
        Self {
            producer: config.create().unwrap(),
            url: format!("kafka://{}/{TOPIC}", cluster.bootstrap_servers()),
            cluster,
            partitions,
        }
    }

    /// Sends `{"t": time, "v": value}` for each.
    pub(super) fn send(&self, partition: i32, rows: &[(i64, &str)]) {
        let json = |(time, value): &(i64, &str)| format!(r#"{{"t":{time},"v":"{value}"}}"#);
        self.send_all(partition, rows.iter().map(json));
    }

    pub(super) fn send_all(
        &self,
        partition: i32,
        payloads: impl IntoIterator<Item = impl AsRef<[u8]>>,
    ) {
        for payload in payloads {
            self.queue(
                BaseRecord::to(TOPIC)
                    .partition(partition)
                    .payload(payload.as_ref())
                    .timestamp(1),
            );
        }
        self.flush();
    }

    pub(super) fn queue(&self, mut record: BaseRecord<[u8], [u8]>) {
        while let Err((_, refused)) = self.producer.send(record) {
            record = refused;
            self.flush();
        }
    }

    pub(super) fn flush(&self) {
        self.producer.flush(PATIENCE).unwrap();
    }

    /// Sends these payloads to partition 0, in one transaction.
    pub(super) fn transact(&self, payloads: &[&str]) {
        let producer: BaseProducer = config(&self.cluster)
            .set("transactional.id", "only")
            .create()
            .unwrap();
        producer.init_transactions(PATIENCE).unwrap();
        producer.begin_transaction().unwrap();
        for &payload in payloads {
            producer
                .send(BaseRecord::<(), _>::to(TOPIC).partition(0).payload(payload))
                .unwrap();
        }
        producer.commit_transaction(PATIENCE).unwrap();
    }

    /// By partition, as a lag monitor would see them.
    pub(super) fn committed(&self, group: &str) -> Vec<i64> {
        let consumer: BaseConsumer = config(&self.cluster)
            .set("group.id", group)
            .create()
            .unwrap();
        let mut partitions = TopicPartitionList::new();
        partitions.add_partition_range(TOPIC, 0, self.partitions - 1);
        let found = consumer.committed_offsets(partitions, PATIENCE).unwrap();
        found
            .elements()
            .iter()
            .map(|it| it.offset().to_raw().unwrap())
            .collect()
    }
}

fn config(cluster: &MockCluster<DefaultProducerContext>) -> ClientConfig {
    let mut config = ClientConfig::new();
    config.set("bootstrap.servers", cluster.bootstrap_servers());
    config
        .set("enable.metrics.push", "false")
        .set("reconnect.backoff.max.ms", "200");
    config
}
