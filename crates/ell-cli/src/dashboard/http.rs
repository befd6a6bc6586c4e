//! A read-only server that no client can make large or slow.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::fmt::Display;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use http_body_util::Full;
use hyper::header::{self, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use subtle::ConstantTimeEq;
use tokio::net::TcpListener;
use tokio::task::JoinHandle;

/// It needs no token, since probes have none.
pub(super) const HEALTH_PATH: &str = "/healthz";

/// Past this the oldest is dropped, so that idle ones neither shut out a probe nor use up the
/// job's file descriptors.
const MAX_CONNECTIONS: usize = 64;
const MAX_REQUEST_BYTES: usize = 16 << 10;
const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);
const REPLY_TIMEOUT: Duration = Duration::from_secs(30);

pub(super) struct Reply {
    status: StatusCode,
    content_type: &'static str,
    body: Vec<u8>,
}

impl Reply {
    pub(super) fn new(content_type: &'static str, body: Vec<u8>) -> Self {
        let status = StatusCode::OK;
        Self {
            status,
            content_type,
            body,
        }
    }

    pub(super) fn text(status: StatusCode, line: impl Display) -> Self {
        let body = format!("{line}\n").into_bytes();
        Self {
            status,
            ..Self::new("text/plain; charset=utf-8", body)
        }
    }

    fn into_response(self) -> Response<Full<Bytes>> {
        let demand = match self.status {
            StatusCode::UNAUTHORIZED => Some((
                header::WWW_AUTHENTICATE,
                "Basic realm=\"ell\", charset=\"UTF-8\"",
            )),
            StatusCode::METHOD_NOT_ALLOWED => Some((header::ALLOW, "GET, HEAD")),
            _ => None,
        };
        let always = [
            (header::CONTENT_TYPE, self.content_type),
            (header::CACHE_CONTROL, "no-store"),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (
                header::CONTENT_SECURITY_POLICY,
                "default-src 'none'; style-src 'unsafe-inline'",
            ),
        ];
        let mut response = Response::new(self.body.into());
        *response.status_mut() = self.status;
        for (name, value) in always.into_iter().chain(demand) {
            response
                .headers_mut()
                .insert(name, HeaderValue::from_static(value));
        }
        response
    }
}

/// Serves on a thread of its own. `answer` is given a path and a query.
pub(super) fn spawn(
    listener: std::net::TcpListener,
    token: Option<Vec<u8>>,
    answer: impl Fn(&str, &str) -> Reply + Send + Sync + 'static,
) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    listener.set_nonblocking(true)?;
    let listener = runtime.block_on(async { TcpListener::from_std(listener) })?;
    let guarded = Arc::new(move |request: Request<()>| {
        let (uri, authorization) = (request.uri(), request.headers().get(header::AUTHORIZATION));
        let is_refused = |token: &Vec<u8>| {
            authorization
                .and_then(presented)
                .is_none_or(|it| it.ct_ne(token).into())
        };
        if uri.path() != HEALTH_PATH && token.as_ref().is_some_and(is_refused) {
            Reply::text(
                StatusCode::UNAUTHORIZED,
                "send the token as a bearer token, or as the password",
            )
        } else if ![Method::GET, Method::HEAD].contains(request.method()) {
            Reply::text(StatusCode::METHOD_NOT_ALLOWED, "it is read-only")
        } else {
            answer(uri.path(), uri.query().unwrap_or(""))
        }
    });
    let serve = move || runtime.block_on(accept_all(listener, guarded));
    std::thread::Builder::new()
        .name("server".to_owned())
        .spawn(serve)
        .map(drop)
}

async fn accept_all(
    listener: TcpListener,
    answer: Arc<dyn Fn(Request<()>) -> Reply + Send + Sync>,
) {
    let mut open = VecDeque::<JoinHandle<()>>::new();
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let answer = answer.clone();
        let service = service_fn(move |request: Request<_>| {
            std::future::ready(Ok::<_, Infallible>(
                answer(request.map(drop)).into_response(),
            ))
        });
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(REQUEST_TIMEOUT)
            .max_buf_size(MAX_REQUEST_BYTES)
            .half_close(true)
            .keep_alive(false)
            .serve_connection(TokioIo::new(stream), service);
        open.retain(|task| !task.is_finished());
        open.push_back(tokio::spawn(async {
            _ = tokio::time::timeout(REPLY_TIMEOUT, connection).await
        }));
        if open.len() > MAX_CONNECTIONS {
            open.pop_front().inspect(|oldest| oldest.abort());
        }
        // Lets a request that has already come be answered before any number of others push it out.
        tokio::task::yield_now().await;
    }
}

/// A bearer token, or the password of any user.
fn presented(authorization: &HeaderValue) -> Option<Vec<u8>> {
    let mut words = authorization.as_bytes().splitn(2, |&byte| byte == b' ');
    match (
        &words.next()?.to_ascii_lowercase()[..],
        words.next()?.trim_ascii(),
    ) {
        (b"bearer", token) => Some(token.to_vec()),
        (b"basic", encoded) => {
            let pair = BASE64_STANDARD.decode(encoded).ok()?;
            Some(pair.splitn(2, |&byte| byte == b':').nth(1)?.to_vec())
        }
        _ => None,
    }
}
