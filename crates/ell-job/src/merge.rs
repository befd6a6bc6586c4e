//! Puts the workers' results in one order, and lets each go as soon as nothing can come before it.

use std::collections::VecDeque;

use ell_timely::internal::Needs;

use crate::WindowCount;
use crate::protocol::Work;

pub(crate) struct Merge {
    lanes: Vec<Lane>,
}

/// What has come from one worker, whose own results are in order.
#[derive(Default)]
struct Lane {
    /// Its reports, none of them used up.
    reports: VecDeque<std::vec::IntoIter<WindowCount>>,
    taken: u64,
    announced: u64,
    emitted_until: Option<i64>,
    /// Once its epoch is over, what its state needs of the checkpoints.
    needs: Option<Needs>,
}

impl Lane {
    fn first(&self) -> Option<(i64, &ell_io::Key, i64)> {
        let count = self.reports.front()?.as_slice().first()?;
        Some((count.window.end, &count.key, count.window.start))
    }

    /// The end up to which it will have nothing more than it has.
    fn bound(&self) -> Option<i64> {
        self.needs.map_or(self.emitted_until, |_| Some(i64::MAX))
    }

    fn pop(&mut self) -> Option<WindowCount> {
        let count = self.reports.front_mut()?.next();
        let used_up = self.reports.pop_front_if(|report| report.len() == 0);
        self.taken += u64::from(used_up.is_some());
        count
    }
}

impl Merge {
    pub(crate) fn new(workers: usize) -> Self {
        let lanes = (0..workers).map(|_| Lane::default()).collect();
        Self { lanes }
    }

    pub(crate) fn add(&mut self, worker: usize, work: Work) {
        let lane = &mut self.lanes[worker];
        if !work.results.is_empty() {
            lane.reports.push_back(work.results.into_iter());
        }
        lane.emitted_until = lane.emitted_until.max(work.emitted_until);
        lane.needs = lane.needs.or(work.needs);
    }

    /// The next results, up to about so many bytes. None are ready if it is empty.
    pub(crate) fn take(&mut self, max_bytes: usize) -> Vec<WindowCount> {
        let lanes = &mut self.lanes;
        let (mut waiting, idle): (Vec<_>, Vec<_>) =
            (0..lanes.len()).partition(|&lane| lanes[lane].first().is_some());
        waiting.sort_by(|&a, &b| lanes[b].first().cmp(&lanes[a].first()));
        let bounds = idle.iter().map(|&lane| lanes[lane].bound());
        let mut bound = bounds.min().unwrap_or(Some(i64::MAX));

        let (mut ready, mut bytes) = (Vec::new(), 0);
        while bytes < max_bytes
            && let Some(lane) = waiting.pop_if(|lane| lanes[*lane].first().map(|it| it.0) <= bound)
            && let Some(count) = lanes[lane].pop()
        {
            bytes += count.memory_size();
            ready.push(count);
            match lanes[lane].first() {
                None => bound = bound.min(lanes[lane].bound()),
                first => {
                    let later = waiting.partition_point(|&other| lanes[other].first() > first);
                    waiting.insert(later, lane);
                }
            }
        }
        ready
    }

    /// The end up to which all results have been taken.
    pub(crate) fn taken_until(&self) -> Option<i64> {
        let of_lane = |lane: &Lane| lane.first().map_or(lane.bound(), |it| Some(it.0 - 1));
        self.lanes.iter().map(of_lane).min()?
    }

    /// The workers that have had more reports used up since the last call, and how many in all.
    pub(crate) fn newly_taken(&mut self) -> impl Iterator<Item = (usize, u64)> + '_ {
        let lanes = self.lanes.iter_mut().enumerate();
        lanes.filter_map(|(worker, lane)| {
            let is_news = std::mem::replace(&mut lane.announced, lane.taken) < lane.taken;
            is_news.then_some((worker, lane.taken))
        })
    }

    /// If every worker's epoch is over, starts the next, and gives what they need together.
    /// All the results must have been taken.
    pub(crate) fn end_epoch(&mut self) -> Option<Needs> {
        let each = || self.lanes.iter().map(|lane| lane.needs);
        let needs = Needs {
            since: each().map(|it| Some(it?.since)).min()??,
            state_bytes: each()
                .flatten()
                .fold(0, |sum, it| it.state_bytes.saturating_add(sum)),
        };
        (self.lanes.iter_mut()).for_each(|lane| lane.needs = None);
        Some(needs)
    }
}

#[cfg(test)]
mod tests {
    use ell_timely::Window;

    use super::*;

    fn work(windows: &[(i64, i64)], emitted_until: Option<i64>) -> Work {
        let count = |&(end, start)| WindowCount {
            window: Window { start, end },
            key: Default::default(),
            estimates: Default::default(),
            is_final: true,
        };
        Work {
            results: windows.iter().map(count).collect(),
            emitted_until,
            ..Work::of(0)
        }
    }

    #[test]
    fn a_window_leaves_before_all_of_it_has_come_but_never_out_of_order() {
        let mut merge = Merge::new(3);
        let mut starts_after = |worker, work| {
            merge.add(worker, work);
            Vec::from_iter(merge.take(usize::MAX).iter().map(|it| it.window.start))
        };
        assert_eq!(starts_after(0, work(&[(10, 1), (10, 4)], Some(9))), [0; 0]);
        assert_eq!(starts_after(1, work(&[(10, 2), (10, 3)], None)), [0; 0]);
        assert_eq!(starts_after(2, work(&[], Some(10))), [1, 2, 3]);
        assert_eq!(starts_after(1, work(&[(20, 5)], Some(20))), [4]);
        assert_eq!(Vec::from_iter(merge.newly_taken()), [(0, 1), (1, 1)]);
        assert_eq!(merge.taken_until(), Some(9));
        assert!(merge.end_epoch().is_none());
    }
}
