//! Whether days or months come first.

use super::parse::{Reading, Stamp};
use crate::options::Notation;

/// What dates such as 03/04/2024 have shown of their order.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Order {
    day_first: bool,
    month_first: bool,
    /// Some date cannot be read without knowing it.
    pub matters: bool,
}

impl Order {
    pub(crate) const NONE: Self = Self {
        day_first: false,
        month_first: false,
        matters: false,
    };

    /// The time that a reading stands for whatever the order, if there is one.
    pub(crate) fn only_meaning(reading: Reading) -> Option<Stamp> {
        match reading {
            Reading::Certain(stamp) => Some(stamp),
            Reading::Numeric {
                day_first,
                month_first,
                maybe_year_first,
            } => match (day_first, month_first) {
                _ if maybe_year_first => None,
                (Some(one), Some(other)) if one != other => None,
                _ => day_first.or(month_first),
            },
        }
    }

    pub(crate) fn observe(&mut self, reading: Reading) {
        if let Reading::Numeric {
            day_first,
            month_first,
            maybe_year_first,
        } = reading
        {
            self.day_first |= month_first.is_none() && !maybe_year_first;
            self.month_first |= day_first.is_none();
            self.matters |= Self::only_meaning(reading).is_none();
        }
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.day_first |= other.day_first;
        self.month_first |= other.month_first;
        self.matters |= other.matters;
    }

    /// Whether some dates are in one order and some in the other.
    pub(crate) fn is_mixed(self) -> bool {
        self.day_first && self.month_first
    }

    /// The order, if there is evidence for just one.
    pub(crate) fn notation(self) -> Option<Notation> {
        match (self.day_first, self.month_first) {
            (true, false) => Some(Notation::DayFirst),
            (false, true) => Some(Notation::MonthFirst),
            _ => None,
        }
    }
}

pub(crate) fn ambiguous(value: &str) -> String {
    format!(
        "nothing shows which part of {value} is the day; pass ⟨time_format⟩ day-first, \
         ⟨time_format⟩ month-first or a pattern such as '%y/%m/%d'"
    )
}
