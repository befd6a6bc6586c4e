//! A client's errors, cut down to their cause.

use std::error::Error as _;
use std::io::{self, ErrorKind};

use object_store::Error;

/// How the client starts to describe a request. Its type is private, so the text must do.
const REQUEST: &str = "Error performing ";
const STATUS: &str = "status code: ";

/// Leaves out the request's URL and most of the answer, since either may repeat a credential.
pub(crate) fn explain(error: Error) -> io::Error {
    let causes = std::iter::successors(error.source(), |&it| it.source());
    let causes: Vec<_> = causes.map(ToString::to_string).collect();
    let root = causes.last().cloned().unwrap_or_else(|| error.to_string());
    let request = causes.iter().rev().find_map(|it| it.strip_prefix(REQUEST));
    let url = request.and_then(|it| url::Url::parse(it.split(' ').nth(1)?).ok());
    let server = url.as_ref().map(|it| it.origin().ascii_serialization());
    let is_for_token = |it: &url::Url| it.path().ends_with("/token") && it.scheme() == "http";
    let problem = match (root.split_once(STATUS), server) {
        (None, _) if url.as_ref().is_some_and(is_for_token) => {
            "there are no credentials in the environment, and the machine's metadata service \
             gave none; a public bucket needs AWS_SKIP_SIGNATURE=true, or the like"
                .to_owned()
        }
        (Some((_, answer)), server) => {
            let (status, body) = answer.split_once(": ").unwrap_or((answer, ""));
            let details = ["Code", "Message"].map(|name| element(body, name));
            let parts: Vec<_> = [Some(status)]
                .into_iter()
                .chain(details)
                .flatten()
                .collect();
            let server = server.unwrap_or("the server".to_owned());
            format!("{server} answered {}", parts.join(": "))
        }
        _ if root.contains("incorrectly configured region") => {
            "the bucket is in another region; name that in AWS_REGION".to_owned()
        }
        _ if root.contains("Content-Length") => {
            "the server does not give its size; pipe it in from `curl`".to_owned()
        }
        (None, Some(server)) => format!("the request to {server} failed: {root}"),
        (None, None) => root,
    };
    let kind = match error {
        Error::AlreadyExists { .. } | Error::Precondition { .. } => ErrorKind::AlreadyExists,
        _ if has_status(&error, "403") => ErrorKind::PermissionDenied,
        _ => ErrorKind::Other,
    };
    io::Error::new(kind, problem)
}

/// The first line of an element of an XML answer.
fn element<'a>(body: &'a str, name: &str) -> Option<&'a str> {
    let (_, rest) = body.split_once(&format!("<{name}>"))?;
    rest.split(['<', '\n']).next().filter(|it| !it.is_empty())
}

fn has_status(error: &Error, code: &str) -> bool {
    error.to_string().contains(&format!("{STATUS}{code}"))
}

/// The server knows no ranges, or the file is empty and so has none.
pub(super) fn is_about_ranges(error: &Error) -> bool {
    matches!(error, Error::NotSupported { .. }) || has_status(error, "416")
}

pub(super) fn is_unimplemented(error: &Error) -> bool {
    matches!(error, Error::NotImplemented { .. }) || has_status(error, "501")
}

/// No answer came, so a write may or may not have taken effect.
pub(super) fn is_unanswered(error: &Error) -> bool {
    matches!(error, Error::Generic { .. }) && !has_status(error, "")
}
