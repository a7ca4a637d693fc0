//! What one thread's calls render as.

use metrics::{
    Label, counter, describe_counter, describe_gauge, describe_histogram, gauge, histogram,
    with_local_recorder,
};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use stallfree_metrics::Recorder;

use crate::scrape::Scrape;

fn record(program: impl FnOnce()) -> Recorder {
    let recorder = Recorder::builder().buckets(&[0.5, 2.0]).build().unwrap();
    with_local_recorder(&recorder, program);
    recorder
}

#[track_caller]
fn assert_renders(lines: &[&str], program: impl FnOnce()) {
    let recorder = record(program);
    assert_eq!(recorder.render().lines().collect::<Vec<_>>(), lines);
    Scrape::of(&recorder);
}

#[test]
fn each_kind_is_rendered_with_its_first_description() {
    let lines = [
        "# HELP depth Jobs that wait.",
        "# TYPE depth gauge",
        "depth 2.5",
        "# HELP jobs_total Jobs.",
        "# TYPE jobs_total counter",
        r#"jobs_total{queue="b",host="x"} 5"#,
        r#"jobs_total{queue="a"} 0"#,
        "# HELP wait Seconds.",
        "# TYPE wait histogram",
        r#"wait_bucket{queue="a",le="0.5"} 1"#,
        r#"wait_bucket{queue="a",le="2"} 4"#,
        r#"wait_bucket{queue="a",le="+Inf"} 5"#,
        r#"wait_sum{queue="a"} 12.5"#,
        r#"wait_count{queue="a"} 5"#,
    ];
    assert_renders(&lines, || {
        describe_counter!("jobs_total", "Jobs.");
        describe_counter!("jobs_total", "Something else.");
        describe_counter!("never_used_total", "Nothing.");
        counter!("jobs_total", "queue" => "b", "host" => "x").increment(2);
        counter!("jobs_total", "host" => "x".to_owned(), "queue" => "b").increment(3);
        let _ = counter!("jobs_total", "queue" => "a");
        let wait = histogram!("wait", "queue" => "a");
        wait.record(0.5);
        wait.record_many(1.0, 3);
        wait.record_many(f64::INFINITY, 0);
        wait.record(9.0);
        gauge!("depth").set(2.0);
        gauge!("depth").increment(1.0);
        gauge!("depth").decrement(0.5);
        describe_gauge!("depth", "Jobs that wait.");
        describe_histogram!("wait", metrics::Unit::Seconds, "Seconds.");
    });
    assert_renders(&[], || ());
}

#[test]
fn a_counter_follows_a_plain_number_through_absolute_and_wrapping() {
    let mut random = SmallRng::seed_from_u64(0);
    for _ in 0..50 {
        let recorder = record(|| ());
        let (handle, mut plain) = (with_local_recorder(&recorder, || counter!("c")), 0u64);
        for _ in 0..20 {
            let amount = [0, 1, 7, 100, u64::MAX / 2, u64::MAX][random.random_range(0..6)];
            if random.random() {
                handle.increment(amount);
                plain = plain.wrapping_add(amount);
            } else {
                handle.absolute(amount);
                plain = plain.max(amount);
            }
            assert_eq!(recorder.render(), format!("# TYPE c counter\nc {plain}\n"));
        }
    }
}

#[test]
fn quotes_backslashes_and_newlines_stay_text() {
    let lines = [
        r#"# HELP c a "b" \\n\n# TYPE c gauge\\"#,
        "# TYPE c counter",
        r#"c{path="\\\"} 1\n\\\\é\\"} 1"#,
    ];
    assert_renders(&lines, || {
        describe_counter!("c", "a \"b\" \\n\n# TYPE c gauge\\");
        counter!("c", "path" => "\\\"} 1\n\\\\é\\").increment(1);
    });
}

#[test]
fn keys_that_prometheus_takes_for_one_series_are_added_up() {
    let lines = [
        "# TYPE _ counter",
        r#"_{_="v"} 1"#,
        "# TYPE _xx:_ counter",
        r#"_xx:_{___="v"} 1"#,
        "# HELP a_b Both.",
        "# TYPE a_b counter",
        r#"a_b{x_y="1"} 7"#,
    ];
    assert_renders(&lines, || {
        describe_counter!("a b", "Both.");
        counter!("a.b", "x.y" => "1").increment(1);
        counter!("a_b", "x_y" => "1").increment(2);
        counter!("a-b", "x_y" => "1", "empty" => "").increment(4);
        counter!("", "" => "v").increment(1);
        counter!("5xx:é", "1:é" => "v").increment(1);
    });
}

#[test]
fn labels_that_clash_all_keep_their_values() {
    let recorder = record(|| {
        counter!("c", "a.b" => "1", "a_b" => "2", "a-b" => "3", "__name__" => "4").increment(1);
        counter!("c", "__name__" => "4", "a-b" => "3", "a_b" => "2", "a.b" => "1").increment(1);
        counter!("twice", "a" => "1", "a" => "2", "le" => "3").increment(1);
        histogram!("h", "le" => "mine").record(1.0);
    });
    let scrape = Scrape::of(&recorder);
    let labels = [
        ("a_b", "2"),
        ("a_b_", "3"),
        ("a_b__", "1"),
        ("__name___", "4"),
    ];
    assert_eq!(scrape.get("c", &labels), Some(2.0));
    assert_eq!(scrape.get("twice", &[("a", "2"), ("le", "3")]), Some(1.0));
    let labels = [("le_", "mine"), ("le", "2")];
    assert_eq!(scrape.get("h_bucket", &labels), Some(1.0));
}

#[test]
fn a_name_stays_with_the_family_that_had_it_first() {
    let recorder = record(|| {
        gauge!("x").set(1.0);
        counter!("x").increment(2);
        histogram!("x").record(3.0);
        counter!("x_counter").increment(4);
        counter!("x_histogram_sum").increment(5);
        counter!("y_count").increment(6);
        histogram!("y").record(7.0);
    });
    let scrape = Scrape::of(&recorder);
    let names = [
        "x",
        "x_counter",
        "x_histogram_sum",
        "x_counter_counter",
        "x_histogram_sum_counter",
        "y_count",
        "y_histogram_sum",
    ];
    let values = names.map(|name| scrape.total(name));
    assert_eq!(values, [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
}

#[test]
fn numbers_that_are_not_finite_are_spelt_as_prometheus_spells_them() {
    let lines = [
        "# TYPE g gauge",
        r#"g{is="nan"} NaN"#,
        r#"g{is="low"} -Inf"#,
        "# TYPE h histogram",
        r#"h_bucket{le="0.5"} 1"#,
        r#"h_bucket{le="2"} 1"#,
        r#"h_bucket{le="+Inf"} 3"#,
        "h_sum NaN",
        "h_count 3",
    ];
    assert_renders(&lines, || {
        gauge!("g", "is" => "nan").set(f64::NAN);
        gauge!("g", "is" => "low").set(f64::NEG_INFINITY);
        for value in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
            histogram!("h").record(value);
        }
    });
}

#[test]
fn any_mix_of_awkward_names_is_valid_and_loses_no_record() {
    const NAMES: &str = "a|a.|a_|a_sum|a_count|a.bucket|a_gauge|a_counter|a_histogram||9|\n";
    const LABELS: &str = "l|l.|l_|l__|le|le_|__name__|..name..||\"";
    const TEXTS: &str = "|v|\\|\\\\|\"|\n|\\n| |\r|\0|,l=\"v\"}";
    for seed in 0..100 {
        let mut random = SmallRng::seed_from_u64(seed);
        let mut pick = |list: &'static str| {
            let words: Vec<_> = list.split('|').collect();
            *words.choose(&mut random).unwrap()
        };
        let mut expected = 0.0;
        let recorder = record(|| {
            for step in 0..30 {
                let labels = (0..step % 4).map(|_| Label::new(pick(LABELS), pick(TEXTS)));
                let labels: Vec<_> = labels.collect();
                describe_gauge!(pick(NAMES), pick(TEXTS));
                expected += 1.0;
                match pick("counter|gauge|histogram") {
                    "counter" => counter!(pick(NAMES), labels).increment(1),
                    "gauge" => gauge!(pick(NAMES), labels).increment(1.0),
                    _ => {
                        // It is in three buckets and the count.
                        histogram!(pick(NAMES), labels).record(0.0);
                        expected += 3.0;
                    }
                }
            }
        });
        let total: f64 = Scrape::of(&recorder).0.values().sum();
        assert_eq!(total, expected, "seed {seed}");
    }
}

#[test]
fn series_on_many_pages_keep_their_own_values() {
    let wide: Vec<f64> = (0..10_000).map(f64::from).collect();
    let recorder = Recorder::builder()
        .buckets(&[1.0])
        .buckets_for("wide", &wide);
    let recorder = recorder.build().unwrap();
    let keys = || (0..500u32).map(|id| (id, [("id", id.to_string())]));
    with_local_recorder(&recorder, || {
        for (id, labels) in keys() {
            let _ = (counter!("c", &labels), histogram!("h", &labels));
            gauge!("g", &labels).set(id);
            if id < 2 {
                histogram!("wide", &labels).record(id);
            }
        }
        // Backwards, so that cells lie in another order than their series.
        for (id, labels) in keys().rev() {
            histogram!("h", &labels).record(id);
            counter!("c", &labels).increment(id.into());
            counter!("c", &labels).absolute(250);
        }
    });
    let scrape = Scrape::of(&recorder);
    for (id, [(label, text)]) in keys() {
        let found = ["c", "g", "h_sum", "wide_sum"].map(|name| scrape.get(name, &[(label, &text)]));
        let wide = (id < 2).then_some(id);
        let expected = [Some(id.max(250)), Some(id), Some(id), wide];
        assert_eq!(found, expected.map(|value| value.map(f64::from)));
    }
}

#[test]
fn a_value_goes_in_the_first_bucket_that_it_fits_however_many_there_are() {
    for count in [1, 32, 33, 100] {
        let bounds: Vec<f64> = (1..=count).map(f64::from).collect();
        let recorder = Recorder::builder().buckets(&bounds).build().unwrap();
        let handle = with_local_recorder(&recorder, || histogram!("h"));
        for &bound in &bounds {
            handle.record(bound);
            handle.record(bound.next_up());
        }
        let scrape = Scrape::of(&recorder);
        for bound in bounds {
            let found = scrape.get("h_bucket", &[("le", &bound.to_string())]);
            assert_eq!(found, Some(2.0 * bound - 1.0));
        }
    }
}
