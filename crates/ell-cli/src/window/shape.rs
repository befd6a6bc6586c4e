//! The flags that say which windows there are.

use std::time::Duration;

use clap::{ArgAction, Args};
use ell_timely::{Span, Windows};

use crate::dashboard::Shape;

#[derive(Args)]
#[command(next_help_heading = "Windows")]
pub(super) struct ShapeFlags {
    /// The length of a window; with --step, of the period after which counting starts again.
    /// With --slide it may be a list, such as 5m,1h,24h
    #[arg(long, value_name = "D", allow_hyphen_values = true, value_delimiter = ',', action = ArgAction::Set)]
    pub(super) size: Vec<Span>,

    /// Start a window this often, so that windows overlap
    #[arg(long, value_name = "D", requires = "size", conflicts_with = "step")]
    slide: Option<Span>,

    /// Give the count so far this often
    #[arg(long, value_name = "D")]
    step: Option<Span>,

    /// Count in sessions, which end when a key has had no rows for this long
    #[arg(long, value_name = "D", conflicts_with_all = ["size", "slide", "step", "offset", "empty"])]
    pub(super) gap: Option<Span>,

    /// Shift the start of every window, for days that begin at 4h or weeks that begin at -1d
    #[arg(long, value_name = "D", allow_hyphen_values = true)]
    offset: Option<Span>,

    /// Once a key has been seen, give it a zero in each later window in which it has no rows
    #[arg(long)]
    empty: bool,
}

impl ShapeFlags {
    /// The time between the starts of windows, if it divides a day and the user has not moved them.
    pub(super) fn stride_in_a_day(&self) -> Option<Duration> {
        let ShapeFlags {
            ref size,
            slide,
            step,
            offset,
            ..
        } = *self;
        let stride = slide
            .or(size.first().copied())
            .or(step)
            .filter(|_| offset.is_none())?
            .to_duration()
            .ok();
        stride.filter(|stride| {
            Duration::from_hours(24)
                .as_millis()
                .is_multiple_of(stride.as_millis())
        })
    }

    /// With each size once, in the order given.
    pub(super) fn shape(&self) -> (Shape, Vec<Span>) {
        let shape = match (self.step, self.gap) {
            (_, Some(_)) => Shape::Sessions,
            (Some(_), _) => Shape::Steps,
            _ => Shape::Windows,
        };
        let firsts = self
            .size
            .iter()
            .enumerate()
            .filter(|(at, it)| !self.size[..*at].contains(it));
        (shape, firsts.map(|(_, &size)| size).collect())
    }

    /// Several sizes must be multiples of the slide, so that their windows end together.
    pub(super) fn check_sizes(&self) -> Result<(), String> {
        if self.size.len() < 2 {
            return Ok(());
        }
        let slide = self.slide.ok_or("a list in --size needs --slide")?;
        let millis = |span: Span| span.to_duration().ok().map(|it| it.as_millis());
        let is_odd = |size: &&Span| {
            millis(**size)
                .zip(millis(slide))
                .is_some_and(|(size, slide)| !size.is_multiple_of(slide))
        };
        match self.size.iter().find(is_odd) {
            Some(size) => Err(format!(
                "each size in a list must be a multiple of --slide {slide}, and {size} is not"
            )),
            None => Ok(()),
        }
    }

    pub(super) fn windows(&self, zone: &str) -> Result<Windows, ell_timely::Error> {
        let mut windows = match (self.size.first().copied(), self.slide, self.step, self.gap) {
            (_, _, _, Some(gap)) => Windows::sessions(gap),
            (period, _, Some(step), _) => Windows::cumulative(period, step),
            (Some(_), Some(slide), ..) => Windows::sliding_sizes(self.size.clone(), slide),
            (Some(size), ..) => Windows::tumbling(size),
            _ => unreachable!("the parser requires --size, --step or --gap"),
        }?
        .with_timezone(zone)?;
        if let Some(offset) = self.offset {
            windows = windows.with_offset(offset)?;
        }
        if self.empty {
            windows = windows.with_empty_windows()?;
        }
        Ok(windows)
    }
}
