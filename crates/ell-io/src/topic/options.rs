//! How to reach a topic, and which of its messages to read.

use std::fmt;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use super::FIXED_SETTINGS;
use super::bookmark::Bookmarks;
use crate::error::{Error, Result};
use crate::time;

/// How a topic is read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TopicOptions {
    /// For librdkafka.
    pub settings: Settings,
    /// Where to start, unless there are `bookmarks`.
    pub from: Start,
    /// Stop at the offsets that the topic has at the start, or at those of the `bookmarks`.
    pub until_end: bool,
    /// Makes the messages CSV, with this first line.
    pub csv_header: Option<String>,
    /// Go on with a warning where messages have gone before they were read.
    pub skip_missing: bool,
    /// Read only the partitions whose number leaves this remainder by this divisor.
    pub share: Option<(usize, usize)>,
    /// How far an earlier run has come.
    pub bookmarks: Option<Bookmarks>,
    /// Hears of what cannot wait for a batch.
    pub listener: Listener,
}

/// Where a new job starts. Parsed from `earliest`, `latest` or a time.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Start {
    /// At the oldest message.
    #[default]
    Earliest,
    /// After the newest.
    Latest,
    /// At the first whose timestamp is this or later.
    Time(String),
}

impl FromStr for Start {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_lowercase().as_str() {
            "earliest" => Ok(Self::Earliest),
            "latest" => Ok(Self::Latest),
            _ if time::parse(text.as_bytes()).is_some() => Ok(Self::Time(text.to_owned())),
            _ => Err("expected earliest, latest, or a time such as 2024-05-01T09:00:00Z"),
        }
    }
}

/// News of a broker, as a line for the user.
#[derive(Clone, Debug)]
pub enum Alert {
    /// Something is wrong, and the run goes on.
    Warning(String),
    /// It has passed.
    AllClear(String),
}

impl fmt::Display for Alert {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Warning(message) => write!(formatter, "warning: {message}"),
            Self::AllClear(message) => write!(formatter, "note: {message}"),
        }
    }
}

/// Is called on any thread.
#[derive(Clone, Default)]
pub struct Listener(Option<Arc<dyn Fn(Alert) + Send + Sync>>);

impl Listener {
    /// One that calls `hear`.
    pub fn new(hear: impl Fn(Alert) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(hear)))
    }

    pub(super) fn tell(&self, alert: Alert) {
        self.0.iter().for_each(|hear| hear(alert.clone()));
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("Listener")
    }
}

/// librdkafka's own settings, of which a later one wins. Any value may be secret.
#[derive(Clone, Default)]
pub struct Settings(pub(super) Vec<(String, String)>);

impl Settings {
    /// Adds `KEY=VALUE`.
    pub fn add(&mut self, setting: &str) -> Result<()> {
        let is_key = |key: &str| {
            !key.is_empty()
                && key
                    .chars()
                    .all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
        };
        let (key, value) = (setting.split_once('=').filter(|it| is_key(it.0.trim())))
            .ok_or_else(|| Error::new("write KEY=VALUE, such as security.protocol=ssl"))?;
        // librdkafka takes a topic's settings with or without this.
        let key = key
            .trim()
            .strip_prefix("topic.")
            .filter(|it| FIXED_SETTINGS.iter().any(|own| own.0 == *it))
            .unwrap_or(key.trim());
        self.0.push((key.to_owned(), value.trim().to_owned()));
        Ok(())
    }

    /// Adds each line of a file, but for blank ones and those that start with `#`.
    pub fn add_file(&mut self, path: &Path) -> Result<()> {
        let bytes = std::fs::read(path).map_err(|it| Error::reading(path.display(), it))?;
        let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
        let lines = (1..).zip(text.lines().map(str::trim));
        for (number, line) in lines.filter(|it| !it.1.is_empty() && !it.1.starts_with('#')) {
            (self.add(line))
                .map_err(|it| Error::at(format!("{}, line {number}", path.display()), it))?;
        }
        Ok(())
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.0.iter().any(|it| it.0 == key)
    }

    /// A message of librdkafka's, which may quote a setting. A very short one would match any word.
    pub(super) fn without_secrets(&self, message: &str) -> String {
        let is_secret = |key: &str| {
            let words = ["password", "passphrase", "secret", "pem", "config", "token"];
            words.iter().any(|word| key.contains(word))
        };
        let secrets = (self.0.iter()).filter(|(key, value)| is_secret(key) && value.len() >= 4);
        secrets.fold(message.to_owned(), |text, (_, value)| {
            text.replace(value, "***")
        })
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_list()
            .entries(self.0.iter().map(|it| &it.0))
            .finish()
    }
}
