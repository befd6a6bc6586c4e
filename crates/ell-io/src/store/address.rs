//! URLs, taken apart.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::{Entry, Object, Store};
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Service {
    S3,
    Google,
    Azure,
    Web,
}

impl Service {
    pub(super) fn of(scheme: &str) -> Option<Self> {
        match scheme {
            "s3" | "s3a" => Some(Self::S3),
            "gs" => Some(Self::Google),
            "az" | "abfs" | "abfss" => Some(Self::Azure),
            "http" | "https" => Some(Self::Web),
            _ => None,
        }
    }
}

/// An object or a folder in a store.
#[derive(Clone, Debug)]
pub(crate) struct Address {
    pub store: Arc<dyn Store>,
    /// As it is typed, with no escapes, and with no `/` at either end.
    pub key: String,
    /// Such as `s3://lake`. On the web it is the file's URL without its query.
    root: String,
    pub is_web: bool,
}

/// Whether a path is a URL, of any scheme.
pub fn is_url(path: &Path) -> bool {
    split_scheme(path).is_some()
}

/// Fails if this build could not use the URL. No request is made.
pub fn check_url(url: &Path) -> Result<()> {
    (Address::of(url).map(drop)).map_err(|cause| Error::at(url.display(), cause))
}

/// The URL of an object as a library that parses URLs takes it. `None` for a path.
pub fn escaped_url(url: &Path) -> Option<String> {
    const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'#').add(b'%').add(b'?').add(b'\\');
    let url = url.to_str().filter(|_| is_url(url))?;
    Some(utf8_percent_encode(url, ESCAPED).to_string())
}

fn split_scheme(path: &Path) -> Option<(&str, &str)> {
    let is_scheme = |it: &str| it.len() > 1 && it.chars().all(|c| c.is_ascii_alphanumeric());
    (path.to_str()?.split_once("://")).filter(|(scheme, _)| is_scheme(scheme))
}

impl Address {
    /// `None` for a path on a file system. No request is made.
    pub(crate) fn of(path: &Path) -> io::Result<Option<Self>> {
        let Some((scheme, rest)) = split_scheme(path) else {
            return Ok(None);
        };
        let refuse = |problem: &str| Err(io::Error::other(problem));
        let Some(service) = Service::of(scheme) else {
            if crate::topic::is_topic(path) {
                return refuse("a topic can only be the input of `ell window` or `ell count`");
            }
            return refuse("give a path, or a URL of s3://, gs://, az:// or https://");
        };
        let (host, key) = rest.split_once('/').unwrap_or((rest, ""));
        // Azure writes the container in place of a user.
        let has_secret = |user: &str| service != Service::Azure || user.contains(':');
        if host.is_empty() {
            return refuse("the URL names no bucket or host");
        } else if host.split_once('@').is_some_and(|it| has_secret(it.0)) {
            return refuse("a URL must not hold credentials, which come from the environment");
        }
        let is_web = service == Service::Web;
        if !is_web && !(host.chars()).all(|c| c.is_ascii_alphanumeric() || ".-_@".contains(c)) {
            return refuse("the name of a bucket has only letters, digits, dots, - and _");
        }
        let (url, key) = match is_web {
            true => (format!("{scheme}://{rest}"), ""),
            false => (format!("{scheme}://{host}"), key),
        };
        let parts: Vec<_> = key.split('/').filter(|it| !it.is_empty()).collect();
        Ok(Some(Self {
            store: connect(service, &url)?,
            key: parts.join("/"),
            root: url.split(['?', '#']).next().unwrap_or(&url).to_owned(),
            is_web,
        }))
    }

    /// The URL of a key in the same store.
    pub(crate) fn url_of(&self, key: &str) -> PathBuf {
        match key {
            "" => self.root.clone().into(),
            _ => format!("{}/{key}", self.root).into(),
        }
    }

    pub(crate) fn folder(&self) -> &str {
        self.key.rsplit_once('/').map_or("", |(folder, _)| folder)
    }

    /// The object that has just this key.
    pub(crate) fn find(&self) -> io::Result<Option<Entry>> {
        match self.key.is_empty() && !self.is_web {
            true => Ok(None),
            false => self.store.find(&self.key),
        }
    }

    pub(crate) fn object(&self, entry: Entry) -> Object {
        Object::new(self.store.clone(), entry)
    }
}

#[cfg(feature = "object-store")]
fn connect(service: Service, url: &str) -> io::Result<Arc<dyn Store>> {
    Ok(super::cloud::Bucket::shared(service, url)?)
}

#[cfg(not(feature = "object-store"))]
fn connect(_: Service, _: &str) -> io::Result<Arc<dyn Store>> {
    Err(io::Error::other(
        "this ell was built without the cargo feature object-store; \
         install it again with --features object-store,delta",
    ))
}
