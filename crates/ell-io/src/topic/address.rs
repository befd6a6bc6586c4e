//! A topic's URL, taken apart.

use std::path::Path;

use crate::error::{Error, Result};

const SCHEME: &str = "kafka://";

/// `kafka://BROKERS/TOPIC`.
#[derive(Clone, Debug)]
pub struct TopicAddress {
    pub(super) url: String,
    pub(super) brokers: String,
    /// The topic's name.
    pub topic: String,
}

/// Whether a path is the URL of a topic.
pub fn is_topic(path: &Path) -> bool {
    path.to_str().is_some_and(|it| it.starts_with(SCHEME))
}

impl TopicAddress {
    /// `None` if no path is a topic. One that is must be the only path.
    pub fn among(paths: &[impl AsRef<Path>]) -> Result<Option<Self>> {
        let Some(url) = paths.iter().map(AsRef::as_ref).find(|it| is_topic(it)) else {
            return Ok(None);
        };
        let url = url.to_string_lossy().into_owned();
        let (brokers, topic) = url[SCHEME.len()..].split_once('/').unwrap_or_default();
        let topic = topic.trim_end_matches('/');
        let is_legal = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
        // The rest of such a URL may be secret too, so it is not shown.
        if url.contains(['@', '?']) {
            return Err(Error::new(
                "a kafka:// URL holds no credentials or settings; give them with ⟨kafka_config⟩",
            ));
        }
        let problem = if brokers.is_empty() || topic.is_empty() {
            "write kafka://HOST:PORT/TOPIC, with commas between several brokers"
        } else if !topic.chars().all(is_legal) {
            "name one topic, in letters, digits, dots, - and _"
        } else if paths.len() > 1 {
            "a topic must be the only input"
        } else {
            let (brokers, topic) = (brokers.to_owned(), topic.to_owned());
            return Ok(Some(Self {
                url,
                brokers,
                topic,
            }));
        };
        Err(Error::at(url, problem))
    }
}
