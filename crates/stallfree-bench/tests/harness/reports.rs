use std::thread;

use serde_json::{Value, json};
use stallfree_bench::{Metric, Results, Spread, repeat_in_turn};

use crate::support::{brief, eventually, micros};

fn sleeps(name: &str, threads: usize) -> Results {
    let call = |(): &mut ()| thread::sleep(micros(300));
    (brief([threads], 30).run(name, |n| vec![(); n], call)).unwrap()
}

#[test]
fn a_percentile_with_too_few_calls_is_only_in_the_json() {
    let check = |results: &Results| {
        let row = &results.rows()[0];
        if row.calls() < 20 {
            return false;
        }
        let json: Value = serde_json::from_str(&results.json()).unwrap();
        assert_eq!(json[0]["too_few_calls"], json!(["p99_ns", "p9999_ns"]));
        assert!(json[0]["p9999_ns"].as_u64().unwrap() >= 299_000);
        let table = results.to_string();
        assert_eq!(table.matches("| – ").count(), 2, "{table}");
        assert!(table.contains(&Metric::P50.text(row)) && table.contains("An empty call measures"));
        // A point for the median, and one for the worst.
        let svg = results.svg();
        assert_eq!(svg.matches("<circle").count(), 2);
        assert_eq!(svg.matches("too few calls").count(), 2);
        true
    };
    eventually(|| sleeps("sleep", 1), check);
}

#[test]
fn a_debug_build_and_more_threads_than_cores_are_marked() {
    const SHADE: &str = "#FFF4DE";
    let crowd = thread::available_parallelism().unwrap().get() + 1;
    let mut results = sleeps("sleep", 1);
    assert!(!results.to_string().contains('*') && !results.svg().contains(SHADE));
    results.append(sleeps("sleep", crowd));
    let table = results.to_string();
    assert!(table.contains(&format!("| {crowd}* ")) && results.svg().contains(SHADE));
    assert_eq!(table.contains("debug build"), cfg!(debug_assertions));
}

#[test]
fn a_name_stays_text() {
    let name = "<b>&|\n\u{1}";
    let results = sleeps(name, 1);
    let json: Value = serde_json::from_str(&results.json()).unwrap();
    assert_eq!(json[0]["contender"], name);
    assert!(results.to_string().contains("| <b>&\\|   |"), "{results}");
    let svg = results.svg();
    assert!(svg.contains("&lt;b&gt;&amp;|") && !svg.contains(['\u{1}']) && !svg.contains("<b>"));
    assert!(Results::default().svg().ends_with("</svg>\n"));
}

#[test]
fn ratios_pair_the_samples_of_one_repeat() {
    // The ratio of the two medians would be 3.67.
    let spread = Spread::of_ratios(&[10.0, 2.0, 9.0, 0.0], &[5.0, 2.0, 1.0, 0.0]).unwrap();
    assert_eq!([spread.median, spread.min, spread.max], [2.0, 1.0, 9.0]);
    assert_eq!(Spread::of([4.0, 1.0]).unwrap().median, 2.5);
    assert_eq!(Spread::of_ratios(&[1.0], &[]), None);

    let mut clock = 0..;
    let samples = repeat_in_turn(2, &["a", "b"], |_| clock.next().unwrap());
    assert_eq!(samples, [[0, 3], [1, 2]]);
}
