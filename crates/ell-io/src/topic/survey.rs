//! Finds where to start in a topic, and whether it is still the one that the bookmarks are of.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::{Duration, Instant};

use super::Cluster;
use super::bookmark::{Bookmark, Bookmarks};
use super::broker::{Broker, Cause, Seek, Trouble};
use super::reader::Tail;
use crate::format::messages::{Coverage, Messages, Sample};

/// Of all partitions together, but ten of each at least.
const SAMPLE_MESSAGES: usize = 2_000;
const SAMPLE_PATIENCE: Duration = Duration::from_secs(30);

pub(super) struct Survey {
    pub plan: Plan,
    pub sample: Sample,
}

/// What is left to read.
#[derive(Clone, Debug)]
pub(super) struct Plan {
    /// How many the topic has, with those of other processes.
    pub partitions: i32,
    pub bookmarks: Bookmarks,
    pub tails: BTreeMap<i32, Tail>,
}

/// The offsets that each partition has.
type Extents = BTreeMap<i32, Range<i64>>;

impl Survey {
    /// A partition that `earlier` lacks is new, and starts at its oldest message.
    pub(super) fn take(
        cluster: &Cluster,
        earlier: Option<&Bookmarks>,
        from: Seek,
    ) -> Result<Self, Trouble> {
        // A sample needs only the smallest buffers.
        let broker = cluster.connect(usize::MAX)?;
        let partitions = broker.partitions()?;
        let own = cluster.own_partitions(partitions);
        let (lows, highs) = (
            known(&*broker, &own, Seek::Earliest)?,
            known(&*broker, &own, Seek::Latest)?,
        );
        let extents = lows
            .iter()
            .zip(&highs)
            .map(|(&low, &high)| low.min(high)..high);
        let extents = Extents::from_iter(own.iter().copied().zip(extents));
        let firsts = match (earlier, from) {
            (Some(_), _) | (_, Seek::Earliest) => lows.into_iter().map(Some).collect(),
            (_, Seek::Latest) => highs.into_iter().map(Some).collect(),
            (_, Seek::Time(_)) => broker.offsets(&own, from)?,
        };

        let (is_new, mut kept) = (earlier.is_none(), earlier.cloned().unwrap_or_default());
        let (runs, is_whole) = sample(&*broker, &extents, &kept)?;
        // The partitions of a run that stops are those that it began with.
        let mut is_settled = kept.values().any(|it| it.end.is_some());
        if let Some(loss) = find_loss(&mut kept, &extents, &runs) {
            if !cluster.options.skip_missing {
                let advice = match is_new {
                    true => "run it again",
                    false => {
                        "to go on with the oldest that are there, and count without the rest, pass ⟨skip_missing⟩"
                    }
                };
                return Err(Trouble::new(Cause::Fatal, format!("{loss}; {advice}")));
            }
            cluster.warn(format!("{loss}; going on with the oldest that are there"));
            is_settled &= !kept.is_empty();
        }
        for ((&partition, extent), first) in extents.iter().zip(firsts).filter(|_| !is_settled) {
            let next = first.unwrap_or(extent.end).min(extent.end);
            let bookmark = kept.entry(partition).or_insert(Bookmark {
                next,
                ..Bookmark::default()
            });
            bookmark.end = cluster.options.until_end.then_some(extent.end);
        }
        let coverage = match is_new {
            false => Coverage::Resumed,
            true if is_whole && cluster.options.until_end => Coverage::Whole,
            true => Coverage::Latest,
        };
        Ok(Self {
            plan: Plan {
                partitions,
                bookmarks: kept,
                tails: extents
                    .iter()
                    .map(|(&number, it)| (number, Tail::at(it.end)))
                    .collect(),
            },
            sample: Sample { runs, coverage },
        })
    }
}

/// An end of each partition.
pub(super) fn known(
    broker: &dyn Broker,
    partitions: &[i32],
    at: Seek,
) -> Result<Vec<i64>, Trouble> {
    let offsets: Option<_> = broker.offsets(partitions, at)?.into_iter().collect();
    offsets.ok_or_else(|| Trouble::new(Cause::Absence, "the broker gave no offset for a partition"))
}

/// Some messages of each partition: from the last that was read, or else its latest. Also says
/// whether there are no others.
fn sample(
    broker: &dyn Broker,
    extents: &Extents,
    kept: &Bookmarks,
) -> Result<(Vec<Messages>, bool), Trouble> {
    let most = (SAMPLE_MESSAGES / extents.len().max(1)).max(10);
    let mut starts = Vec::new();
    for (&partition, extent) in extents.iter().filter(|it| !it.1.is_empty()) {
        let last = kept.get(&partition).and_then(|it| Some(it.last?.0));
        let latest = extent.start.max(extent.end - most as i64);
        starts.push((
            partition,
            last.filter(|it| extent.contains(it)).unwrap_or(latest),
        ));
    }
    broker.assign(&starts)?;
    let mut open = Vec::from_iter(starts.iter().map(|it| (it.0, Messages::of(it.0))));
    let (mut runs, mut past_end, began) = (Vec::new(), None, Instant::now());
    while let Some((partition, run)) = open.last_mut() {
        let (end, mut wants_more) = (extents[partition].end, true);
        let is_at_end = broker.read(*partition, &mut |message| {
            run.push(&message);
            if message.offset >= end {
                past_end = Some((*partition, message.offset));
            }
            let has_room = run.len() <= most && !run.is_full();
            wants_more = has_room && message.offset + 1 < end;
            has_room
        })?;
        if is_at_end || !wants_more {
            runs.extend(open.pop().map(|it| it.1));
        } else if began.elapsed() > SAMPLE_PATIENCE {
            return Err(Trouble::new(
                Cause::Absence,
                format!("partition {partition} gives no messages"),
            ));
        } else {
            std::thread::sleep(Duration::from_millis(2));
        }
    }
    // Stopping at such an end would leave out messages without a word.
    if let Some((partition, offset)) = past_end
        && let [end] = known(broker, &[partition], Seek::Latest)?[..]
        && end <= offset
    {
        let problem = format!(
            "the broker says that partition {partition} ends before offset {end}, yet has a message at {offset}"
        );
        return Err(Trouble::new(Cause::Fatal, problem));
    }
    let starts_late = starts.iter().any(|(it, start)| *start > extents[it].start);
    let is_whole = !starts_late && !runs.iter().any(Messages::is_full);
    Ok((runs, is_whole))
}

/// Describes what has gone since the bookmarks were made, and moves them past it.
fn find_loss(kept: &mut Bookmarks, extents: &Extents, runs: &[Messages]) -> Option<String> {
    let is_anew = |(partition, bookmark): (&i32, &Bookmark)| {
        let Some(extent) = extents.get(partition) else {
            return Some(format!("partition {partition} has gone"));
        };
        let (next, end) = (bookmark.next.max(bookmark.end.unwrap_or(0)), extent.end);
        if next > end {
            return Some(format!(
                "partition {partition} ends at offset {end}, which is {} short of where it was",
                next - end
            ));
        }
        let (offset, checksum) = bookmark.last?;
        let found = runs
            .iter()
            .find_map(|it| it.checksum_at(*partition, offset))?;
        (found != checksum).then(|| {
            format!("partition {partition} has another message at offset {offset} than it had")
        })
    };
    if let Some(sign) = kept.iter().find_map(is_anew) {
        kept.clear();
        let now: i64 = extents.values().map(|it| it.end - it.start).sum();
        return Some(format!(
            "the topic was made anew or cut short, since {sign}; any messages that were unread are gone, \
             and the {now} that it has now may all be new"
        ));
    }
    let (mut missing, mut gaps) = (0, Vec::new());
    for (partition, bookmark) in kept.iter_mut().filter(|it| !it.1.is_done()) {
        let oldest = extents[partition].start;
        if bookmark.next < oldest {
            missing += oldest - bookmark.next;
            gaps.push(format!(
                "{} to {} of partition {partition}",
                bookmark.next,
                oldest - 1
            ));
            bookmark.next = oldest;
        }
    }
    let more = match gaps.len() {
        0 => return None,
        1 => String::new(),
        all => format!(", and some of {} more", all - 1),
    };
    Some(format!(
        "up to {missing} messages were deleted before they were read: the offsets {}{more}",
        gaps[0]
    ))
}
