//! `/`: a plot of recent windows and a table of the latest, for each size. It has no script.

use std::cmp::Reverse;
use std::fmt::Write;

use anyhow::Result;
use ell_job::WindowCount;
use foldhash::HashMap;

use super::board::{Board, Panel};
use super::query::Query;
use crate::plot::{self, Point};
use crate::window::rfc3339;

const REFRESH_SECONDS: u32 = 5;
/// As many as the plot has colours.
const SHOWN_KEYS: usize = 10;
/// Of a key in the table.
const SHOWN_CHARACTERS: usize = 200;

const STYLE: &str = "\
body{font:15px system-ui,sans-serif;margin:1.5rem;color:#222}
h1{font-size:1.4rem;margin:0}h2{font-size:1.1rem;margin:1.5rem 0 .3rem}
nav a{margin-right:1em}nav a[aria-current]{font-weight:bold;color:inherit;text-decoration:none}
.ill{color:#b00020;font-weight:bold}
section{display:flex;flex-wrap:wrap;gap:1rem;align-items:start}
svg{max-width:100%;width:820px;height:auto}
table{border-collapse:collapse}caption{text-align:left;white-space:nowrap;color:#555;padding-bottom:.4em}
th,td{padding:.2em .7em;text-align:right;border-bottom:1px solid #e4e4e4;font-variant-numeric:tabular-nums}
tr>:first-child{text-align:left;overflow-wrap:anywhere}";

fn escaped(text: &str) -> String {
    let pairs = [
        ("&", "&amp;"),
        ("<", "&lt;"),
        (">", "&gt;"),
        ("\"", "&quot;"),
    ];
    (pairs.iter()).fold(text.to_owned(), |text, (raw, safe)| text.replace(raw, safe))
}

pub(super) fn render(board: &Board, query: &Query) -> Result<Vec<u8>> {
    let title = escaped(&plot::title(&board.job.columns, query.count));
    let mut page = format!(
        "<!doctype html><html lang=en><meta charset=utf-8><meta http-equiv=refresh content={REFRESH_SECONDS}>\
         <meta name=viewport content='width=device-width'><title>{title}</title><style>{STYLE}</style><h1>{title}</h1>"
    );
    if let Some(illness) = board.illness() {
        write!(page, "<p class=ill>Not healthy: {illness}.</p>")?;
    }
    if let Some(status) = &board.status {
        let (counts, watermark) = (
            &status.counts,
            status.watermark.map(|it| rfc3339(it, &board.job)),
        );
        let (read, late, bad) = (counts.rows, counts.late_rows, counts.bad_rows);
        let watermark = watermark.unwrap_or("none".to_owned());
        write!(
            page,
            "<p>Rows: {read} read, {late} late, {bad} bad. Watermark: {watermark}.</p>"
        )?;
    }
    page += "<nav>";
    let names = board.count_names();
    for (count, name) in names.iter().enumerate().filter(|_| names.len() > 1) {
        let link = Query {
            count,
            ..query.clone()
        }
        .to_text(board);
        let current = if count == query.count {
            " aria-current=page"
        } else {
            ""
        };
        write!(
            page,
            "<a href=\"?{}\"{current}>{}</a>",
            escaped(&link),
            escaped(name)
        )?;
    }
    page += "<a href=counts>JSON</a><a href=metrics>Metrics</a></nav>";
    for panel in query.panels(board) {
        if let Some(size) = panel.size {
            write!(page, "<h2>Windows of {size}</h2>")?;
        }
        add_panel(&mut page, board, query, panel)?;
    }
    Ok(page.into_bytes())
}

fn add_panel(page: &mut String, board: &Board, query: &Query, panel: &Panel) -> Result<()> {
    let job = &board.job;
    let early = Some(
        panel
            .early
            .iter()
            .filter(|it| query.admits(it))
            .collect::<Vec<_>>(),
    );
    let latest = || {
        panel
            .latest
            .values()
            .filter(|it| query.admits(it))
            .collect()
    };
    let mut shown: Vec<&WindowCount> = early.filter(|it| !it.is_empty()).unwrap_or_else(latest);
    let (keys, Some(newest)) = (
        shown.len(),
        shown.iter().copied().max_by_key(|it| it.window.end),
    ) else {
        return Ok(write!(page, "<p>No results yet.</p>")?);
    };
    shown.sort_by_key(|it| Reverse(it.estimates[query.count].value));
    shown.truncate(SHOWN_KEYS);

    let label = |count: &WindowCount| plot::key_label(&count.key, job.columns.keys.len());
    let mut points: HashMap<String, Vec<Point>> = HashMap::default();
    let recent = panel.recent.iter().flat_map(|it| it.iter());
    let earlier = recent.filter(|it| {
        shown
            .iter()
            .any(|own| own.key == it.key && own.window != it.window)
    });
    for count in earlier.chain(shown.iter().copied()) {
        let estimate = &count.estimates[query.count];
        let bounds = estimate
            .bounds
            .clone()
            .unwrap_or(estimate.value..=estimate.value);
        (points.entry(label(count)).or_default()).push(Point::new(
            count.window,
            estimate.value,
            bounds,
        ));
    }
    let svg = plot::svg(
        &plot::title(&job.columns, query.count),
        &job.options.timezone,
        job.confidence,
        points,
    )?;

    let state = if newest.is_final {
        "ended"
    } else {
        "is open until"
    };
    let end = rfc3339(newest.window.end, job);
    let part = if keys > shown.len() {
        format!("; the largest {} of {keys} keys", shown.len())
    } else {
        String::new()
    };
    write!(
        page,
        "<section>{svg}<table><caption>The window that {state} {end}{part}</caption><tr>"
    )?;
    for name in [job.columns.keys.join(", ")]
        .iter()
        .chain(&board.count_names())
    {
        write!(page, "<th>{}", escaped(name))?;
    }
    for count in shown {
        write!(
            page,
            "<tr><td>{}",
            escaped(&plot::fit(&label(count), SHOWN_CHARACTERS))
        )?;
        (count.estimates.iter()).try_for_each(|it| write!(page, "<td>{}", it.value))?;
    }
    Ok(write!(page, "</table></section>")?)
}
