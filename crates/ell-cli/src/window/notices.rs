//! What a running job has to say on standard error.

use ell_job::{Job, Notice};

use super::summary::{amount, rfc3339};

pub(super) fn describe(notice: &Notice, job: &Job) -> Option<String> {
    let time = |millis: &i64| rfc3339(*millis, job);
    let guard = match job.max_skew {
        None => "--max-skew, such as 1h, keeps one wrong clock from doing that",
        Some(_) => "--max-skew holds back only greater jumps, and only up to nine rows in a row",
    };
    Some(match notice {
        Notice::Resumed { input_ended: true, .. } if job.is_live() => {
            "warning: the checkpoint's job saw its input end and closed every window, so all further rows are late; to count them, name a new --checkpoint folder".to_owned()
        }
        Notice::Resumed { input_ended: true, .. } => {
            "note: the checkpoint says that this input has already been read to its end".to_owned()
        }
        Notice::Resumed { rows, .. } => {
            format!("note: resuming from the checkpoint, after {}", amount(*rows, "row"))
        }
        Notice::Skewed { time: at, .. } => format!(
            "warning: a row at {} is more than --max-skew ahead of the rows after it; it counts, but closes no window",
            time(at)
        ),
        Notice::Jumped { from, to, can_be_undone, .. } => {
            let cure = match can_be_undone {
                true => "; to go back to before it, run again with --undo-jump and --max-skew",
                false => "",
            };
            format!(
                "warning: the time jumped from {} to {}, and the rows that stay behind will give no result until they get there; {guard}{cure}",
                time(from),
                time(to)
            )
        }
        Notice::Broker(alert) => alert.to_string(),
        Notice::JumpUndone => {
            "note: going back to just before the jump in time; any windows that it closed will be written again".to_owned()
        }
        Notice::NoJumpToUndo => {
            "warning: --undo-jump does nothing, since the checkpoint has no state from before a jump that is in doubt".to_owned()
        }
        Notice::AllLate { place, rows, watermark, .. } => format!(
            "warning: {place}: the last {rows} rows were all late for the watermark, which is at {}; if a row from the future put it there, {guard}",
            time(watermark)
        ),
        Notice::Gap { from, to, .. } => format!(
            "warning: the checkpoint has the rows up to {}, and the input goes on at {}; any rows in that gap are not counted, so have the source send them again when a job resumes",
            time(from),
            time(to)
        ),
        _ => return None,
    })
}
