//! `ell window --listen`: metrics, a health check, the latest counts, and a page of them.
//!
//! The job only swaps pointers on a board. Each request copies those, and does its work on the
//! server's own thread.

mod board;
mod counts;
mod http;
mod metrics;
mod page;
mod query;
mod recorder;

use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, Result};
use ell_job::Job;
use ell_terminal::exit;
use ell_timely::Span;
use hyper::StatusCode;

use board::Board;
use http::Reply;
use query::Query;
pub(crate) use recorder::{Recorder, Shape};

const TOKEN_VARIABLE: &str = "ELL_LISTEN_TOKEN";

/// Starts to serve, until the process ends.
pub(crate) fn listen(
    address: &str,
    job: &Job,
    (shape, sizes): (Shape, &[Span]),
    health_timeout: Duration,
) -> Result<Recorder> {
    let token =
        std::env::var_os(TOKEN_VARIABLE).map(|it| it.as_encoded_bytes().trim_ascii().to_vec());
    // A secret that failed to load must not leave the counts open.
    if token.as_ref().is_some_and(Vec::is_empty) {
        return Err(exit::usage(format_args!(
            "{TOKEN_VARIABLE} is empty; give it a value, or unset it"
        )));
    }
    let failed = || format!("cannot listen on {address}");
    let listener = TcpListener::bind(address).with_context(failed)?;
    let bound = listener.local_addr().with_context(failed)?;
    if token.is_none() && !bound.ip().is_loopback() {
        exit::note(format_args!(
            "warning: anyone who can reach {bound} can read the keys and their counts; set {TOKEN_VARIABLE} to need a token"
        ));
    }
    let board = Arc::new(Mutex::new(Board::new(job, sizes, health_timeout)));
    let shared = board.clone();
    let answer = move |path: &str, query: &str| {
        let board = board::lock(&shared).clone();
        route(&board, path, query)
    };
    http::spawn(listener, token, answer).with_context(failed)?;
    exit::note(format_args!("note: serving http://{bound}/"));
    Ok(Recorder::new(board, shape, sizes))
}

fn route(board: &Board, path: &str, query: &str) -> Reply {
    let narrowed = |content_type, render: fn(&Board, &Query) -> Result<Vec<u8>>| match Query::parse(
        query, board,
    )
    .map(|query| render(board, &query))
    {
        Ok(Ok(body)) => Reply::new(content_type, body),
        Ok(Err(error)) => Reply::text(StatusCode::INTERNAL_SERVER_ERROR, error),
        Err(problem) => Reply::text(StatusCode::BAD_REQUEST, problem),
    };
    match path {
        "/" => narrowed("text/html; charset=utf-8", page::render),
        "/counts" => narrowed("application/json", counts::render),
        "/metrics" => Reply::new(metrics::CONTENT_TYPE, metrics::render(board).into()),
        http::HEALTH_PATH => match board.illness() {
            None => Reply::text(StatusCode::OK, "ok"),
            Some(illness) => Reply::text(StatusCode::SERVICE_UNAVAILABLE, illness),
        },
        _ => Reply::text(
            StatusCode::NOT_FOUND,
            "there are /, /counts, /metrics and /healthz",
        ),
    }
}
