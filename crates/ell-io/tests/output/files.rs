use std::fs::{self, File};
use std::io::Write;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, DictionaryArray, RecordBatch};
use arrow::datatypes::Int8Type;
use arrow::ipc::reader::FileReader;
use ell_io::{AtomicFile, RowFile, Sink};
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;

#[test]
fn an_unfinished_file_leaves_no_trace() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    fs::write(&path, "old").unwrap();
    let mut file = AtomicFile::create(&path).unwrap();
    file.write_all(b"new").unwrap();
    file.flush().unwrap();
    #[cfg(unix)]
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    drop(file);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
}

#[test]
fn a_staged_file_is_in_view_only_once_it_is_committed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    let stage = || {
        let mut file = AtomicFile::create(&path).unwrap();
        file.write_all(b"new").unwrap();
        file.stage().unwrap()
    };
    drop(stage());
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
    let staged = stage();
    assert!(!path.exists());
    staged.commit().unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "new");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn a_bad_path_fails_at_the_start() {
    let folder = tempfile::tempdir().unwrap();
    let message = |path| AtomicFile::create(path).unwrap_err().to_string();
    assert!(message(folder.path().join("missing/out")).contains("there is no folder"));
    assert!(message(folder.path().to_owned()).contains("that is a folder"));
}

#[cfg(unix)]
#[test]
fn replacing_keeps_links_and_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = tempfile::tempdir().unwrap();
    let (target, link) = (folder.path().join("target"), folder.path().join("link"));
    fs::write(&target, "old").unwrap();
    fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&target, &link).unwrap();

    let mut file = AtomicFile::create(&link).unwrap();
    file.write_all(b"new").unwrap();
    file.finish().unwrap();
    assert!(link.is_symlink());
    assert_eq!(fs::read_to_string(&target).unwrap(), "new");
    assert_eq!(
        fs::metadata(&target).unwrap().permissions().mode() & 0o777,
        0o640
    );
}

#[test]
fn rows_are_written_in_the_format_of_the_extension() {
    let folder = tempfile::tempdir().unwrap();
    // Each batch has a dictionary of its own, which an Arrow file cannot hold.
    let batches = ["ann", "bob"].map(|user| {
        let users: ArrayRef = Arc::new(DictionaryArray::<Int8Type>::from_iter([user]));
        RecordBatch::try_from_iter([("user", users)]).unwrap()
    });
    let write = |name| {
        let path = folder.path().join(name);
        let mut file = RowFile::create(&path, &batches[0].schema()).unwrap();
        batches.iter().for_each(|batch| file.write(batch).unwrap());
        file.finish().unwrap();
        path
    };
    let users = |batches: Vec<RecordBatch>| -> String {
        batches
            .iter()
            .flat_map(|batch| batch["user"].as_string::<i32>().iter().flatten())
            .collect()
    };

    assert_eq!(
        fs::read_to_string(write("late")).unwrap(),
        "user\nann\nbob\n"
    );
    let parquet = ParquetRecordBatchReader::try_new(File::open(write("a.PARQUET")).unwrap(), 10);
    assert_eq!(
        users(parquet.unwrap().map(Result::unwrap).collect()),
        "annbob"
    );
    let arrow = FileReader::try_new(File::open(write("a.arrow")).unwrap(), None);
    assert_eq!(
        users(arrow.unwrap().map(Result::unwrap).collect()),
        "annbob"
    );
    assert!(RowFile::create(folder.path().join("a.csv.gz"), &batches[0].schema()).is_err());
}
