//! `--early`, against the jobs that end where it looks.

use super::events::Random;
use super::process::Process;
use super::{PLAIN, rows, stored_rows};
use crate::support::Scratch;

#[test]
fn an_early_result_is_what_the_window_would_give_if_the_input_ended() {
    let shapes = [
        "--size 10s",
        "--size 10s,30s,900s --slide 10s --rollup --confidence 0.9",
        "--size 30s --slide 10s --empty",
        "--size 30s --slide 10s --top 2",
        "--size 40s --step 10s",
        "--step 10s --empty",
    ];
    for (seed, shape) in (0..).zip(shapes) {
        let (scratch, mut random) = (Scratch::new(), Random(seed));
        let job = format!(
            "window - --time t --time-format epoch-s --count a=v --count b=t --by k --format csv --watermark-delay 15s --workers 2 {shape}"
        );
        let (mut live, mut input) = (
            Process::start(&scratch, &format!("{job} --early 10ms")),
            String::new(),
        );
        for reached in [38, 79, 140] {
            let row = |it: u64| {
                format!(
                    "{},{},{}\n",
                    reached - random.below(30),
                    it % 2 * random.below(reached / 9),
                    random.below(9_000)
                )
            };
            let header = if input.is_empty() { "t,k,v\n" } else { "" };
            let more = format!(
                "{header}{}{reached},0,0\n",
                String::from_iter((0..4_000).map(row))
            );
            live.send(&more);
            input += &more;
            let end = ((reached - 15) / 10 * 10 + 10).to_string();
            let mut expected = rows(&scratch.pipe(&input, &job).ok());
            expected.retain(|row| row.split(' ').nth(1) == Some(&end));
            assert!(expected.len() > 1);
            let (mut seen, mut tries) = (Vec::new(), 0..100_000);
            while !seen.ends_with(&expected) {
                assert!(tries.next().is_some(), "{shape}: no {expected:?}");
                seen.extend(
                    live.next_row()
                        .unwrap()
                        .strip_suffix(" false")
                        .map(str::to_owned),
                );
            }
        }
        live.close_input();
        let printed = rows(&live.wait().ok());
        let finals = Vec::from_iter(printed.iter().filter_map(|it| it.strip_suffix(" true")));
        assert_eq!(finals, rows(&scratch.pipe(&input, &job).ok()), "{shape}");
    }
}

#[test]
fn early_results_of_many_keys_leave_in_order_and_are_never_stored() {
    let scratch = Scratch::new();
    let flags =
        "--size 10s --by k --watermark-delay 0s --early 50ms --workers 3 --sketches out.parquet";
    let mut job = Process::start(&scratch, &format!("window - {PLAIN} {flags}"));
    let input = format!(
        "t,k,v\n{}",
        String::from_iter((0..40_000).map(|key| format!("1,{key},a\n")))
    );
    let mut pipe = job.take_input();
    let writer = std::thread::spawn(move || {
        std::io::Write::write_all(&mut pipe, input.as_bytes()).map(|()| pipe)
    });
    while job.next_row().unwrap() != "0 10 39999 1 false" {}
    (0..40_000).for_each(|key| assert_eq!(job.next_row().unwrap(), format!("0 10 {key} 1 false")));
    drop(writer.join().unwrap());
    job.wait().ends(0, &["40000 results"]);
    assert_eq!(stored_rows(&scratch.path("out.parquet")).len(), 40_000);
}
