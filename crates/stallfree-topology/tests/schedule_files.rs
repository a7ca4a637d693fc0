//! The schedule file format. Every file in `schedules/` must open in every later release: add to
//! them, and never change one.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use stallfree_topology::{Rk, Schedule, ScheduleError};

fn r2() -> Rk {
    Rk::new(4, 2).unwrap()
}

#[test]
fn every_kept_file_reads_as_the_same_schedule() {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/schedules");
    let saved = fs::read_to_string(directory.join("saved-0.1.txt")).unwrap();
    for name in [
        "saved-0.1",
        "typed",
        "utf8-bom-crlf",
        "utf16le-bom",
        "utf16be-bom",
        "utf16le",
        "latin1-cr",
    ] {
        let file = File::open(directory.join(format!("{name}.txt"))).unwrap();
        assert_eq!(
            Schedule::read(&r2(), file).unwrap().to_string(),
            saved,
            "{name}"
        );
    }
}

#[test]
fn the_last_line_repeats() {
    let schedule = Schedule::new(&r2(), r2().sample(0).take(3)).unwrap();
    for (round, index) in [(0, 0), (1, 1), (2, 2), (3, 2), (u64::MAX, 2)] {
        assert_eq!(schedule.facet(round), &schedule.facets()[index]);
    }
}

#[test]
fn a_bad_line_is_named_with_its_cause() {
    for (line, cause) in [
        ("0|1|2 / 0|1|2", "process 3 is missing (partition 1)"),
        ("0|1|2|3 / 0|2|3", "process 1 is missing (partition 2)"),
        ("0|1,1|2|3 / 0|1|2|3", "process 1 is repeated (partition 1)"),
        (
            "1|2|3|4 / 1|2|3|4",
            "there is no process 4: the 4 processes are numbered from 0",
        ),
        (
            "0|2,3|1 / 2,3|1|0",
            "outside R_2: the 3 processes {0,2,3} contend",
        ),
        (
            "0|1|2|3 0|1|2|3",
            "expected 2 partitions with `/` between them, found 1",
        ),
        (
            "0|1|2|3 / 0|1|2|3 / 0|1|2|3",
            "expected 2 partitions with `/` between them, found 3",
        ),
        (
            "0||1|2|3 / 0|1|2|3",
            "expected a process number, found nothing",
        ),
        (
            "0 1|2|3 / 0|1|2|3",
            "expected a process number, found \"0 1\"",
        ),
        (
            "+0|1|2|3 / 0|1|2|3",
            "expected a process number, found \"+0\"",
        ),
        ("99999999999999999999 / 0", "expected a process number"),
    ] {
        let text = format!("# comment\r\n\r\n0|1|2|3 / 0|1|2|3\r\n{line}\r\n");
        let message = Schedule::read(&r2(), text.as_bytes())
            .unwrap_err()
            .to_string();
        assert!(
            message.starts_with(&format!("line 4: {cause}")),
            "{line}: {message}"
        );
    }
}

#[test]
fn empty_endless_and_binary_input_is_refused() {
    let read = |bytes: &[u8]| Schedule::read(&r2(), bytes);
    assert!(matches!(read(b""), Err(ScheduleError::Empty)));
    assert!(matches!(
        read(b"# only this\n\n"),
        Err(ScheduleError::Empty)
    ));
    assert!(
        matches!(read(b"\xff\xfe0"), Err(ScheduleError::Encoding)),
        "half a UTF-16 unit"
    );
    assert!(
        matches!(read(b"\xff\xfe\0\x000\0\0\0"), Err(ScheduleError::Encoding)),
        "UTF-32"
    );
    assert!(matches!(
        Schedule::read(&r2(), io::repeat(b'#')),
        Err(ScheduleError::TooLong)
    ));
}

#[test]
fn a_seed_keeps_its_facets() {
    let facet = Rk::new(6, 3).unwrap().sample(1).nth(2).unwrap();
    assert_eq!(facet.to_string(), "3,5|0,2|1,4 / 3,5|0|4|1,2");
}
