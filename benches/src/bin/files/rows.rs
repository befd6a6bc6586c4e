//! The rows of the generated files.

use std::fs::File;
use std::io::{BufWriter, Write};

use ell_bench::command::scramble;

const USERS: u64 = 5_000_000;

pub(crate) type WriteRow = fn(&mut BufWriter<File>, u64) -> std::io::Result<()>;

fn user(row: u64) -> u64 {
    scramble(row) % USERS
}

pub(crate) fn number(out: &mut BufWriter<File>, row: u64) -> std::io::Result<()> {
    write!(out, "{}", user(row))
}

pub(crate) fn address(out: &mut BufWriter<File>, row: u64) -> std::io::Result<()> {
    write!(
        out,
        "{}",
        std::net::Ipv4Addr::from_bits(scramble(user(row)) as u32)
    )
}

pub(crate) fn uuid(out: &mut BufWriter<File>, row: u64) -> std::io::Result<()> {
    out.write_all(session(row).as_bytes())
}

fn session(row: u64) -> String {
    let high = scramble(user(row));
    let digits = format!("{high:016x}{:016x}", scramble(high));
    [0..8, 8..12, 12..16, 16..20, 20..32]
        .map(|part| &digits[part])
        .join("-")
}

pub(crate) const HEADER: &str = "time,user_id,session,country,url,status,bytes\n";

/// The fields of a row of a web log, which take about 100 bytes.
fn visit(row: u64) -> [String; 7] {
    let (second, noise) = (row / 200, scramble(!row));
    let (hour, minute) = (second / 3600, second / 60 % 60);
    [
        format!("2024-03-15T{hour:02}:{minute:02}:{:02}Z", second % 60),
        user(row).to_string(),
        session(row),
        format!("c{}", user(row) % 200),
        format!("/shop/products/{}", noise % 100_000),
        ["200", "200", "304", "404"][(noise >> 62) as usize].to_owned(),
        ((noise >> 20) % 50_000).to_string(),
    ]
}

pub(crate) fn csv(out: &mut BufWriter<File>, row: u64) -> std::io::Result<()> {
    out.write_all(visit(row).join(",").as_bytes())
}

pub(crate) fn quoted_csv(out: &mut BufWriter<File>, row: u64) -> std::io::Result<()> {
    write!(out, "\"{}\"", visit(row).join("\",\""))
}

pub(crate) fn json(out: &mut BufWriter<File>, row: u64) -> std::io::Result<()> {
    let [time, user, session, country, url, status, bytes] = visit(row);
    write!(
        out,
        "{{\"time\":\"{time}\",\"user_id\":{user},\"session\":\"{session}\",\
         \"country\":\"{country}\",\"url\":\"{url}\",\"status\":{status},\"bytes\":{bytes}}}"
    )
}

pub(crate) const ORDER_HEADER: &str = "time,user_id,session,country,page,amount\n";
pub(crate) const ORDER_COUNTRIES: u64 = 100;

/// The fields of a row of a shop's log, which take about 95 bytes.
fn order(row: u64) -> [String; 6] {
    let [time, id, session, _, page, ..] = visit(row);
    let cents = scramble(!row) >> 49;
    let country = format!("c{}", user(row) % ORDER_COUNTRIES);
    let amount = format!("{}.{:02}", cents / 100, cents % 100);
    [time, id, session, country, page, amount]
}

pub(crate) fn order_csv(out: &mut BufWriter<File>, row: u64) -> std::io::Result<()> {
    out.write_all(order(row).join(",").as_bytes())
}

pub(crate) fn order_json(out: &mut BufWriter<File>, row: u64) -> std::io::Result<()> {
    let [time, user, session, country, page, amount] = order(row);
    write!(
        out,
        "{{\"time\":\"{time}\",\"user_id\":{user},\"session\":\"{session}\",\
         \"country\":\"{country}\",\"page\":\"{page}\",\"amount\":{amount}}}"
    )
}
