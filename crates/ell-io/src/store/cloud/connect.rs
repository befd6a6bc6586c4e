//! A client for each service, set up from the environment.

use std::env;
use std::ffi::OsString;
use std::io;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};
use object_store::gcp::{GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::http::HttpBuilder;
use object_store::{BackoffConfig, ClientConfigKey, ObjectStore, RetryConfig};

use super::{Bucket, explain};
use crate::store::address::Service;

/// The time limit of a request that moves a whole file. Others have the client's 30 seconds.
pub(super) const LONG_TRANSFER: &str = "2h";

/// The client of the bucket in a URL, for an engine that reads by itself. `None` if it names none.
pub fn object_store_of(url: &url::Url) -> io::Result<Option<Arc<dyn ObjectStore>>> {
    let bucket = &url[..url::Position::BeforePath];
    let service = Service::of(url.scheme()).filter(|it| *it != Service::Web);
    let found = service.map(|it| Bucket::shared(it, bucket)).transpose()?;
    Ok(found.map(|bucket| bucket.client.clone()))
}

pub(super) fn connect(
    service: Service,
    url: &str,
    time_limit: Option<&str>,
) -> io::Result<Arc<dyn ObjectStore>> {
    let retry = RetryConfig {
        backoff: BackoffConfig {
            max_backoff: Duration::from_secs(4),
            ..BackoffConfig::default()
        },
        ..RetryConfig::default()
    };
    // The builders have the same methods, but no trait.
    macro_rules! build {
        ($builder:expr, $client_key:expr, $endpoint:expr) => {{
            let mut builder = $builder.with_url(url).with_retry(retry);
            // Whoever writes such an endpoint means it.
            if is_plain_http($endpoint)? {
                builder = builder.with_config($client_key(ClientConfigKey::AllowHttp), "true");
            }
            if let Some(limit) = time_limit {
                builder = builder.with_config($client_key(ClientConfigKey::Timeout), limit);
            }
            Ok(Arc::new(builder.build().map_err(explain)?))
        }};
    }
    match service {
        Service::S3 => {
            let builder = with_trimmed("AWS_", AmazonS3Builder::from_env(), |it, key, value| {
                it.with_config(key, value)
            })?;
            check_has_no_profile(&builder, env::var_os("AWS_PROFILE"))?;
            let endpoint = (builder.get_config_value(&AmazonS3ConfigKey::S3Endpoint))
                .or(builder.get_config_value(&AmazonS3ConfigKey::Endpoint));
            build!(builder, AmazonS3ConfigKey::Client, endpoint)
        }
        Service::Google => {
            let builder = with_trimmed(
                "GOOGLE_",
                GoogleCloudStorageBuilder::from_env(),
                |it, key, value| it.with_config(key, value),
            )?;
            let endpoint = builder.get_config_value(&GoogleConfigKey::BaseUrl);
            build!(builder, GoogleConfigKey::Client, endpoint)
        }
        Service::Azure => {
            let builder = with_azure_cli_names(with_trimmed(
                "AZURE_",
                MicrosoftAzureBuilder::from_env(),
                |it, key, value| it.with_config(key, value),
            )?);
            let endpoint = builder.get_config_value(&AzureConfigKey::Endpoint);
            build!(builder, AzureConfigKey::Client, endpoint)
        }
        Service::Web => {
            let whole = url::Url::parse(url).map_err(io::Error::other)?;
            build!(
                HttpBuilder::new(),
                |key| key,
                Some(whole.origin().ascii_serialization())
            )
        }
    }
}

/// A `.env` file from Windows, or a mounted secret, leaves a line end, on which the client would panic.
fn with_trimmed<B, K: FromStr>(
    prefix: &str,
    mut builder: B,
    set: fn(B, K, &str) -> B,
) -> io::Result<B> {
    for (name, value) in env::vars_os() {
        let (name, value) = (name.to_string_lossy(), value.to_string_lossy());
        if let (true, Ok(key)) = (name.starts_with(prefix), name.to_lowercase().parse()) {
            let value = value.trim();
            // A key in JSON or PEM has lines.
            if value.contains(char::is_control) && !value.starts_with(['{', '-']) {
                return Err(io::Error::other(format!(
                    "{name} holds a control character"
                )));
            }
            builder = set(builder, key, value);
        }
    }
    Ok(builder)
}

fn is_plain_http(endpoint: Option<String>) -> io::Result<bool> {
    let Some(endpoint) = endpoint else {
        return Ok(false);
    };
    let url = url::Url::parse(&endpoint)
        .ok()
        .filter(|_| !endpoint.contains(' '));
    match url.as_ref().map(url::Url::scheme) {
        Some(scheme @ ("http" | "https")) => Ok(scheme == "http"),
        _ => Err(io::Error::other(format!(
            "the endpoint {endpoint:?} is not a URL that starts with http:// or https://"
        ))),
    }
}

/// The client reads no profiles, and would go on as the machine's role, or wait for one.
fn check_has_no_profile(builder: &AmazonS3Builder, profile: Option<OsString>) -> io::Result<()> {
    let has = |key| {
        builder
            .get_config_value(&key)
            .is_some_and(|it| it != "false")
    };
    let is_settled = has(AmazonS3ConfigKey::AccessKeyId) || has(AmazonS3ConfigKey::SkipSignature);
    match profile {
        Some(profile) if !profile.is_empty() && !is_settled => Err(io::Error::other(
            "AWS_PROFILE is set, but keys come from the environment alone; \
             first run: eval \"$(aws configure export-credentials --format env)\"",
        )),
        _ => Ok(()),
    }
}

/// Azure's own tools have names for these that the client does not know.
fn with_azure_cli_names(mut builder: MicrosoftAzureBuilder) -> MicrosoftAzureBuilder {
    let joined = env::var("AZURE_STORAGE_CONNECTION_STRING").unwrap_or_default();
    for (key, variable, field) in [
        (
            AzureConfigKey::AccountName,
            "AZURE_STORAGE_ACCOUNT",
            "AccountName=",
        ),
        (
            AzureConfigKey::AccessKey,
            "AZURE_STORAGE_KEY",
            "AccountKey=",
        ),
        (
            AzureConfigKey::SasKey,
            "AZURE_STORAGE_SAS_TOKEN",
            "SharedAccessSignature=",
        ),
        (
            AzureConfigKey::Endpoint,
            "AZURE_STORAGE_ENDPOINT",
            "BlobEndpoint=",
        ),
    ] {
        let in_joined = joined.split(';').find_map(|it| it.strip_prefix(field));
        let value = env::var(variable).ok().or(in_joined.map(str::to_owned));
        if let (None, Some(value)) = (builder.get_config_value(&key), value) {
            builder = builder.with_config(key, value.trim());
        }
    }
    builder
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_profile_with_no_keys_gets_advice() {
        let (bare, profile) = (AmazonS3Builder::new(), || Some("work".into()));
        let advice = check_has_no_profile(&bare, profile()).unwrap_err();
        assert!(advice.to_string().contains("export-credentials"));
        assert!(check_has_no_profile(&bare, None).is_ok());
        assert!(check_has_no_profile(&bare.with_access_key_id("dummy"), profile()).is_ok());
    }
}
