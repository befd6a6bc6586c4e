//! Columns of times, in any notation, to nanoseconds since 1970.

mod clock;
mod order;
mod parse;
mod pattern;
mod settle;

pub(crate) use self::clock::{Clock, can_hold_times};
pub(crate) use self::order::Order;
pub(crate) use self::parse::{Reading, Stamp, parse};
pub(crate) use self::settle::settle;
