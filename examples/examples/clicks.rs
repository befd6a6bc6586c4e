//! Sends made-up clicks to the topic `clicks`, for `ell window` to make a dashboard of.
//!
//! It sends those of the last hour at once, and then goes on in real time. Name a broker, or let it
//! start librdkafka's mock of one on loopback.

use std::error::Error;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use rdkafka::ClientConfig;
use rdkafka::mocking::MockCluster;
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};

const TOPIC: &str = "clicks";
const COUNTRIES: [&str; 6] = ["US", "IN", "BR", "DE", "JP", "NZ"];
const PATIENCE: Duration = Duration::from_secs(30);

fn main() -> Result<(), Box<dyn Error>> {
    let mock;
    let brokers = match std::env::args().nth(1) {
        Some(brokers) => brokers,
        None => {
            mock = MockCluster::new(1)?;
            mock.create_topic(TOPIC, 4, 1)?;
            mock.bootstrap_servers()
        }
    };
    println!(
        "Run this, and open http://127.0.0.1:9464/\n\n\
         ell window kafka://{brokers}/{TOPIC} --time at --watermark-delay 5s --idle-timeout 1m \\\n    \
         --count users=user_id --count devices=device_id --count 'buyers=user_id where event=purchase' \\\n    \
         --by country --rollup --size 1m,10m --slide 10s --listen 127.0.0.1:9464"
    );
    let producer = connect(&brokers)?;
    let now = SystemTime::now().duration_since(UNIX_EPOCH)?.as_secs();
    for second in now - 3600.. {
        let due = UNIX_EPOCH + Duration::from_secs(second);
        std::thread::sleep(due.duration_since(SystemTime::now()).unwrap_or_default());
        send_clicks(&producer, second)?;
        if second >= now || second % 60 == 0 {
            producer.flush(PATIENCE)?;
        }
    }
    Ok(())
}

fn connect(brokers: &str) -> Result<BaseProducer, Box<dyn Error>> {
    let mut config = ClientConfig::new();
    config.set("bootstrap.servers", brokers);
    Ok(config.set("enable.metrics.push", "false").create()?)
}

/// Each country is busy at other times. Returns how many there were.
fn send_clicks(producer: &BaseProducer, second: u64) -> Result<u64, Box<dyn Error>> {
    let mut sent = 0;
    for (rank, country) in (1..).zip(COUNTRIES) {
        let wave = 1.5 + (second as f64 / 300.0 + rank as f64).sin();
        for _ in 0..(8.0 * wave / rank as f64).ceil() as u64 {
            let random = ell_core::hash::integer((second * 1000 + sent) as i64);
            let user = rank * 100_000 + random % (20_000 / rank);
            let device = 10 * user + (random >> 32) % 3;
            let event = if random >> 60 == 0 {
                "purchase"
            } else {
                "view"
            };
            let click = format!(
                r#"{{"at":{second},"user_id":{user},"device_id":{device},"event":"{event}","country":"{country}"}}"#
            );
            let key = user.to_string();
            let record = BaseRecord::to(TOPIC).key(&key).payload(&click);
            producer.send(record).map_err(|(error, _)| error)?;
            sent += 1;
        }
    }
    Ok(sent)
}

#[test]
fn every_click_reaches_the_broker() -> Result<(), Box<dyn Error>> {
    let mock = MockCluster::new(1)?;
    mock.create_topic(TOPIC, 1, 1)?;
    let producer = connect(&mock.bootstrap_servers())?;
    let sent = send_clicks(&producer, 1_700_000_000)?;
    producer.flush(PATIENCE)?;
    assert!(sent >= COUNTRIES.len() as u64);
    assert_eq!(
        producer.client().fetch_watermarks(TOPIC, 0, PATIENCE)?,
        (0, sent as i64)
    );
    Ok(())
}
