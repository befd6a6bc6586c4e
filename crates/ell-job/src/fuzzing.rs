//! The ways into private parsers, for `integration-tests/fuzz`.

use std::io::{self, Read};

use crate::checkpoint::format;
use crate::cluster::hello::Hello;
use crate::cluster::link::{self, Failure, Frame};
use crate::cursor::Cursor;
use crate::merge::Merge;
use crate::protocol::{Message, Order, Pause, Report, Start, Work};
use crate::{Estimate, Summary, WindowCount};

/// Reads a checkpoint. Gives its manifest as it would be written again, and any snapshots in it.
pub fn read_checkpoint(bytes: &[u8]) -> Result<(Vec<u8>, Vec<Vec<u8>>), String> {
    let (manifest, mut rest) = format::read(bytes)?;
    let (mut written, mut snapshots) = (Vec::new(), Vec::new());
    format::write(&manifest, &mut written).expect("a vector takes any bytes");
    while !rest.is_empty() {
        snapshots.push(format::read_section(&mut rest).map_err(|it| it.to_string())?);
    }
    Ok((written, snapshots))
}

/// Reads a control frame, and gives it as it would be written again. Results pass through a merge.
pub fn read_frame(stream: &mut impl Read) -> io::Result<Vec<u8>> {
    let (frame, mut written) = (link::read_frame(stream)?, Vec::new());
    link::write_frame(&frame, &mut written)?;
    if let Frame::Message(Message::Report(Report::Work(work))) = frame {
        let (mut merge, count) = (Merge::new(1), work.results.len());
        merge.add(0, work);
        assert_eq!(merge.take(usize::MAX).len(), count);
    }
    Ok(written)
}

/// A frame of each kind that has anything in it, one of them with this snapshot.
pub fn sample_frames(snapshot: ell_timely::Snapshot) -> Vec<Vec<u8>> {
    let (cursor, sketch) = (Cursor::default(), (0..3).collect::<ell_core::Sketch>());
    let count = WindowCount {
        window: ell_timely::Window { start: 0, end: 10 },
        key: Default::default(),
        estimates: [Estimate {
            value: 3,
            bounds: Some(3..=4),
            sketch: Some(sketch.clone()),
        }]
        .into(),
        is_final: true,
    };
    let start = Start {
        blank: sketch,
        keep_sketches: true,
        confidence: Some(0.9),
        earlier_kinds: FromIterator::from_iter([ell_io::ValueKinds::unrecorded("a file")]),
        late_form: None,
        is_checkpointed: true,
        workers: 2,
        cursor: Some(cursor.clone()),
    };
    let (before_jump, results) = (Some(cursor.clone()), vec![count]);
    let messages = [
        Message::Start(Box::new(start)),
        Message::State(Some(snapshot)),
        Message::Order(Order::Cut(Default::default())),
        Message::Report(Report::Paused(Box::new(Pause {
            cursor,
            before_jump,
        }))),
        Message::Report(Report::Work(Work {
            results,
            ..Work::of(1)
        })),
        Message::Taken {
            worker: 1,
            reports: 2,
        },
        Message::Finish(Summary::default()),
    ];
    let (process, problem) = (1, "failed".to_owned());
    let others = [
        Frame::Heartbeat,
        Frame::Goodbye(Some(Failure { process, problem })),
    ];
    let to_bytes = |frame| {
        let mut bytes = Vec::new();
        link::write_frame(&frame, &mut bytes).expect("a vector takes any bytes");
        bytes
    };
    (messages
        .into_iter()
        .map(Frame::Message)
        .chain(others)
        .map(to_bytes))
    .collect()
}

/// Reads a hello, and gives it as it would be written again.
pub fn read_hello(stream: &mut impl Read) -> io::Result<Vec<u8>> {
    Hello::read(stream)?.to_bytes()
}

/// How the jobs of two hellos differ, if they do.
pub fn job_difference(mut ours: &[u8], mut theirs: &[u8]) -> io::Result<Option<String>> {
    let (ours, theirs) = (Hello::read(&mut ours)?, Hello::read(&mut theirs)?);
    Ok(ours.job.difference(&theirs.job))
}
