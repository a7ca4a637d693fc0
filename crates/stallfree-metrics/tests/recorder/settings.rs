//! The builder's settings.

use std::sync::Barrier;
use std::thread;

use metrics::{counter, gauge, histogram, with_local_recorder};
use stallfree::PerThread;
use stallfree_metrics::Recorder;

use crate::scrape::Scrape;

const DROPPED: &str = "stallfree_dropped_series_total";

#[test]
fn bad_buckets_are_an_error_that_names_the_cause() {
    let too_many: Vec<f64> = (0..10_001).map(f64::from).collect();
    let cases: [(&[f64], &str); 6] = [
        (&[], "1 to 10000 bounds, not 0"),
        (&[1.0, f64::NAN], "NaN is not finite"),
        (&[1.0, f64::INFINITY], "+Inf is always added"),
        (&[1.0, 3.0, 2.0], "3 is followed by 2"),
        (&[-0.0, 0.0], "-0 is followed by 0"),
        (&too_many, "1 to 10000 bounds, not 10001"),
    ];
    for (bounds, cause) in cases {
        let error = Recorder::builder().buckets(bounds).build().unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        let error = Recorder::builder().buckets_for("a.b", bounds).build();
        let error = error.unwrap_err().to_string();
        assert!(
            error.contains(cause) && error.contains("\"a.b\""),
            "{error}"
        );
    }
}

#[test]
fn a_histogram_has_the_buckets_of_its_name_or_else_the_usual_ones() {
    let builder = Recorder::builder().buckets_for("a_b", &[7.0]);
    let recorder = builder.buckets_for("a.b", &[-1.0, 3.0]).build().unwrap();
    with_local_recorder(&recorder, || drop((histogram!("a-b"), histogram!("a"))));
    let text = recorder.render();
    let bounds: Vec<_> = text.split('"').skip(1).step_by(2).collect();
    let expected = "0.005 0.01 0.025 0.05 0.1 0.25 0.5 1 2.5 5 10 +Inf -1 3 +Inf";
    assert_eq!(bounds.join(" "), expected);
}

#[test]
fn past_the_limit_new_series_are_dropped_and_counted() {
    let recorder = Recorder::builder().max_series(2).build().unwrap();
    let _local = metrics::set_default_local_recorder(&recorder);
    counter!("a.b").increment(1);
    // The program's own counter of this name stays apart.
    counter!(DROPPED).increment(9);
    assert_eq!(Scrape::of(&recorder).get(DROPPED, &[]), None);

    counter!("a.b", "new" => "label").increment(1);
    gauge!("g").set(1.0);
    histogram!("h").record(1.0);
    counter!("a_b").increment(1);
    let scrape = Scrape::of(&recorder);
    let names = ["a_b", DROPPED, &format!("{DROPPED}_counter")];
    assert_eq!(names.map(|name| scrape.total(name)), [2.0, 3.0, 9.0]);
    assert_eq!(scrape.0.len(), 3);
    assert!(recorder.render().contains(&format!("# HELP {DROPPED} ")));
}

#[test]
fn the_limit_is_exact_when_threads_race_for_it() {
    const THREADS: usize = 4;
    const LIMIT: usize = 200;
    for same_keys in [true, false].repeat(10) {
        let recorder = Recorder::builder().max_series(LIMIT).build().unwrap();
        let start = Barrier::new(THREADS);
        thread::scope(|scope| {
            for thread in 0..THREADS {
                let (recorder, start) = (&recorder, &start);
                scope.spawn(move || {
                    let _local = metrics::set_default_local_recorder(recorder);
                    let first = if same_keys { 0 } else { thread * LIMIT };
                    start.wait();
                    for id in first..first + LIMIT {
                        counter!("c", "id" => id.to_string()).increment(1);
                    }
                });
            }
        });
        let scrape = Scrape::of(&recorder);
        let kept = if same_keys { THREADS * LIMIT } else { LIMIT };
        assert_eq!(scrape.0.len(), LIMIT + usize::from(!same_keys));
        assert_eq!(scrape.total("c"), kept as f64);
        assert_eq!(scrape.total(DROPPED), (THREADS * LIMIT - kept) as f64);
    }
}

#[test]
#[ignore = "deep"]
fn the_usual_limit_is_100_000_series() {
    let recorder = Recorder::new();
    with_local_recorder(&recorder, || {
        (0..100_003).for_each(|id| counter!("c", "id" => id.to_string()).increment(1));
    });
    let scrape = Scrape::of(&recorder);
    assert_eq!((scrape.total("c"), scrape.total(DROPPED)), (100_000.0, 3.0));
}

#[test]
#[ignore = "deep"]
fn series_are_dropped_when_the_pages_run_out() {
    let wide: Vec<f64> = (0..1000).map(f64::from).collect();
    let builder = Recorder::builder().buckets(&wide).max_series(usize::MAX);
    let recorder = builder.build().unwrap();
    with_local_recorder(&recorder, || {
        for id in 0..132_000 {
            let handle = histogram!("h", "id" => id.to_string());
            if id > 131_000 {
                handle.record(1.0);
            }
        }
    });
    // The text would take gigabytes.
    assert!(
        format!("{recorder:?}").contains("series: 131069,"),
        "{recorder:?}"
    );
}

#[test]
fn writers_are_preferred_unless_the_builder_says_not() {
    let granted = PerThread::new(|| 0).prefer_writers();
    assert_eq!(Recorder::new().prefers_writers(), granted);
    let recorder = Recorder::builder().prefer_writers(false).build().unwrap();
    assert!(!recorder.prefers_writers());
}
