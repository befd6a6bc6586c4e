//! Each page's visitors in the last hour, every quarter of an hour, in a plain Timely program.
//!
//! Two workers each read their own share of the visits, a little out of order. One visit comes
//! after its window has closed.

use std::error::Error;
use std::sync::mpsc;

use ell_timely::{Span, WindowDistinct, Windows};
use timely::dataflow::operators::{Input, Inspect, Probe};

const MINUTE: i64 = 60_000;
/// How far out of order visits may be.
const DELAY: i64 = 2 * MINUTE;

fn main() -> Result<(), Box<dyn Error>> {
    let windows = Windows::sliding(Span::hours(1), Span::minutes(15))?;
    let (send_result, results) = mpsc::channel();
    let (send_late, late) = mpsc::channel();

    let workers = timely::execute(timely::Config::process(2), move |worker| {
        let (send_result, send_late) = (send_result.clone(), send_late.clone());
        // The timestamp is the watermark. Event time is the first field of each record.
        let (mut visits, probe) = worker.dataflow::<i64, _, _>(|scope| {
            let (input, visits) = scope.new_input::<Vec<(i64, String, i64)>>();
            let visitors = visits.window_distinct(windows.clone());
            visitors
                .late
                .inspect(move |visit| drop(send_late.send(visit.clone())));
            visitors.errors.inspect(|error| panic!("{error}"));
            let results = visitors
                .results
                .inspect(move |result| drop(send_result.send(result.clone())));
            (input, results.probe().0)
        });

        for minute in 0..120 {
            // A hundred new users come each minute, and one in ten goes on to pay.
            let users = minute * 100..(minute + 1) * 100;
            for user in users.skip(worker.index()).step_by(worker.peers()) {
                let time = minute * MINUTE + user * 7_919 % MINUTE;
                visits.send((time, "home".to_owned(), user));
                if user % 10 == 0 {
                    visits.send((time, "pay".to_owned(), user));
                }
            }
            visits.advance_to(minute * MINUTE - DELAY);
            worker.step_or_park_while(None, || probe.less_than(visits.time()));
        }
        if worker.index() == 0 {
            visits.send((5 * MINUTE, "home".to_owned(), -1));
        }
    })?;
    workers.join().into_iter().collect::<Result<(), _>>()?;

    let mut results: Vec<_> = results.try_iter().collect();
    results.sort();
    for (window, page, sketch) in &results {
        println!("{window} {page:4} {:5}", sketch.estimate());
        let minutes = (window.end.min(120 * MINUTE) - window.start.max(0)) / MINUTE;
        let exact = minutes * if page == "home" { 100 } else { 10 };
        assert!((sketch.estimate() - exact).abs() <= exact / 30);
    }
    assert_eq!(results.len(), 22);

    let late: Vec<_> = late.try_iter().collect();
    println!("late: {late:?}");
    assert_eq!(late, [(5 * MINUTE, "home".to_owned(), -1)]);
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn Error>> {
    main()
}
