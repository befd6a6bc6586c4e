//! Pipes, and going on from a position.

use ell_io::{Input, Options, Position};

use crate::support::*;

fn open(folder: &Folder) -> Input {
    Input::open(
        &[folder.path()],
        &columns(&["id"], &[]),
        &Options::default(),
    )
    .unwrap()
}

#[test]
fn reading_goes_on_from_the_end_of_any_batch() {
    let folder = Folder::new();
    let record = |id| format!("{{\"id\":{id},\"note\":\"{}\"}}", "x".repeat(400));
    let [parquet, ..] = crate::columnar::encodings(2500);
    let [_, _, arrow, _] = crate::columnar::encodings(17_000);
    folder.write("a.csv", long_csv(700));
    folder.write("b.csv.gz", gzip(long_csv(700)));
    folder.write("c.parquet", parquet);
    folder.write(
        "d.json",
        format!("[{}]", (0..700).map(record).collect::<Vec<_>>().join(",")),
    );
    folder.write("e.arrow", arrow);
    let batches: Vec<_> = open(&folder).read(3, None).unwrap().flatten().collect();
    assert_eq!(batches.len(), 11);
    for (index, (_, end)) in batches.iter().enumerate() {
        let position = serde_json::to_string(end).unwrap();
        let position: Position = serde_json::from_str(&position).unwrap();
        let rest = open(&folder).read(2, Some(&position)).unwrap();
        let rest = rest.flat_map(|batch| batch.unwrap().0.hashes().values().to_vec());
        let expected = batches[index + 1..]
            .iter()
            .flat_map(|(b, _)| b.hashes().values().to_vec());
        assert!(rest.eq(expected), "after batch {index}");
    }
}

#[test]
fn a_file_may_grow_but_not_change() {
    let folder = Folder::new();
    folder.write("b.csv", "id,b\n1,x\n");
    let position = open(&folder)
        .read(1, None)
        .unwrap()
        .flatten()
        .last()
        .unwrap()
        .1;

    folder.write("b.csv", "id,b\n1,x\n2,y\n");
    let mut rest = open(&folder).read(1, Some(&position)).unwrap();
    let (batch, _) = rest.next().unwrap().unwrap();
    assert_eq!(
        (batch.len(), batch.hashes().iter().next()),
        (1, Some(number(2)))
    );
    assert!(batch.place(0).ends_with("b.csv, line 3"));

    for changed in ["id,b\n5,x\n2,y\n", "id,b\n"] {
        folder.write("b.csv", changed);
        assert_fails(
            open(&folder).read(1, Some(&position)),
            &["b.csv", "changed"],
        );
    }
    folder.write("a.csv", "id\n");
    assert_fails(open(&folder).read(1, Some(&position)), &["not those"]);
}

#[cfg(unix)]
mod pipes {
    use std::io::{PipeWriter, Write};
    use std::os::fd::AsRawFd;

    use ell_io::Columns;

    use super::*;

    fn open_pipe(first: &[u8], columns: &Columns) -> (Input, PipeWriter) {
        let (reader, mut writer) = std::io::pipe().unwrap();
        writer.write_all(first).unwrap();
        let path = format!("/dev/fd/{}", reader.as_raw_fd());
        (
            Input::open(&[path], columns, &Options::default()).unwrap(),
            writer,
        )
    }

    #[test]
    fn rows_come_as_they_arrive() {
        let scripts = [
            ["id,at\r\n1,10\r", "\n2,\"2", "0\"\r\n"],
            ["{\"id\":1,\"at\":10}\n", "{\"id\":2,", "\"at\":20}\n"],
        ];
        let mut columns = columns(&["id"], &[]);
        columns.time = vec!["at".into()];
        for ([first, half, rest], line) in scripts.into_iter().zip(["line 3", "line 2"]) {
            let (input, mut writer) = open_pipe(first.as_bytes(), &columns);
            assert!(input.total_bytes().is_none());
            let mut batches = input.read(2, None).unwrap();
            assert_eq!(
                rows_of(&batches.next().unwrap().unwrap().0)[0].hash,
                number(1)
            );
            writer.write_all(half.as_bytes()).unwrap();
            // Long enough for the half to be read alone.
            std::thread::sleep(std::time::Duration::from_millis(50));
            writer.write_all(rest.as_bytes()).unwrap();
            let (batch, _) = batches
                .by_ref()
                .flatten()
                .find(|(batch, _)| !batch.is_empty())
                .unwrap();
            assert_eq!(rows_of(&batch)[0].time, Some(20_000_000_000));
            assert!(batch.place(0).ends_with(line));
            drop(writer);
            assert!(batches.next().is_none());
        }
    }

    #[test]
    fn a_pipe_is_looked_ahead_in_for_the_order_of_dates() {
        let mut columns = columns(&["id"], &[]);
        columns.time = vec!["at".into()];
        let (input, mut writer) = open_pipe(b"id,at\n1,02/01/1970\n", &columns);
        let batches = input.read(1, None).unwrap();
        writer.write_all(b"2,13/01/1970\n").unwrap();
        drop(writer);
        let rows: Vec<_> = batches
            .flat_map(|batch| rows_of(&batch.unwrap().0))
            .collect();
        assert_eq!((rows.len(), rows[0].time), (2, Some(86_400_000_000_000)));
    }
}

#[test]
fn a_last_line_that_was_half_written_is_not_resumed_in() {
    let folder = Folder::new();
    folder.write("a.csv", "id\n12");
    let (_, end) = open(&folder)
        .read(1, None)
        .unwrap()
        .flatten()
        .last()
        .unwrap();
    folder.write("a.csv", "id\n1234\n");
    let mut rest = open(&folder).read(1, Some(&end)).unwrap();
    assert_fails(rest.next().unwrap(), &["changed"]);
}
