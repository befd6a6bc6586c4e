//! `ell window`.

mod args;
mod notices;
mod places;
mod screen;
mod shape;
mod summary;
mod top;
#[cfg(unix)]
mod unread_input;

use std::process::ExitCode;
use std::sync::atomic::Ordering;

use anyhow::{Result, bail};
pub(crate) use args::WindowArgs;
use ell_job::{Error, Job};
use screen::Screen;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
pub(crate) use summary::rfc3339;

use crate::plot::{self, Plot};
use ell_terminal::exit;

/// What a shell reports for a command that Ctrl-C ended.
const INTERRUPTED: u8 = 130;

pub(crate) fn run(args: WindowArgs) -> Result<ExitCode> {
    let job = args.job()?;
    let writes_results = args.writes_results();
    let plot = (args.plot.as_ref().filter(|_| writes_results))
        .map(|path| {
            Plot::create(
                path,
                plot::title(&job.columns, 0),
                job.options.timezone.clone(),
            )
        })
        .transpose()?;
    stop_on_signals(&job)?;
    if job.is_live() && job.watermark_delay.is_none() {
        exit::note(
            "note: results will come only when the input ends; to get each window as it closes, pass --watermark-delay",
        );
    }

    #[cfg(unix)]
    let _unread = (job.cluster.is_some() && !job.is_live()).then(unread_input::UnreadInput::watch);
    let mut screen = Screen::new(
        &job,
        args.output.clone(),
        plot,
        args.top(&job),
        args.listen(&job)?,
        args.shape.stride_in_a_day(),
    );
    let outcome = job.run(&mut screen);
    let needs_an_end = screen.has_files() && job.checkpoint.is_none();
    let plot = screen.close();
    let summary = match outcome {
        Err(Error::Interrupted) => return Ok(ExitCode::from(INTERRUPTED)),
        Err(Error::Io(error)) if error.is_closed_pipe() && needs_an_end => {
            bail!("standard output was closed before the live input ended, so no file was written")
        }
        outcome => outcome?,
    };
    plot.map(Plot::finish).transpose()?;
    exit::note(summary::describe(&summary, &job, writes_results));

    // Stopping is how a live job ends. Files that were stopped short of their end have left work
    // undone, and a script must know.
    let has_paused = job.pause_at_end && !job.stop.load(Ordering::Relaxed);
    let is_clean = !summary.stopped || (summary.checkpointed && (summary.live || has_paused));
    Ok(if is_clean {
        ExitCode::SUCCESS
    } else {
        ExitCode::from(INTERRUPTED)
    })
}

/// The first signal stops the job in good order, and a second ends the process at once.
fn stop_on_signals(job: &Job) -> Result<()> {
    let has_anything_to_settle = job.is_live() || job.checkpoint.is_some() || job.cluster.is_some();
    if has_anything_to_settle {
        for signal in [SIGINT, SIGTERM] {
            flag::register_conditional_shutdown(signal, INTERRUPTED.into(), job.stop.clone())?;
            flag::register(signal, job.stop.clone())?;
        }
    }
    Ok(())
}
