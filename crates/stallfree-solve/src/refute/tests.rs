//! Each way to find or refute a map, against plain search on small random tasks.

use std::collections::{BTreeMap, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};

use super::linear::{self, Part};
use super::{counting, sperner, subdivided};
use crate::clock::Clock;
use crate::encoding::complex::ProtocolComplex;
use crate::encoding::domains::Domains;
use crate::encoding::problem::{Problem, labellings};
use crate::encoding::runs::{self, Runs};
use crate::encoding::sat::Sat;
use crate::map::Map;
use crate::model::Model;
use crate::plain_search;
use crate::search::Search;
use crate::task::{Answer, Task};
use crate::vector::Set;

/// A number below `bound` that depends only on `what`.
fn draw(bound: u64, what: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    what.hash(&mut hasher);
    hasher.finish() % bound
}

/// Wholly random tasks are nearly all settled by arc consistency. So most of these are set agreement,
/// renaming or symmetry breaking with a few output vectors added or taken away.
fn random_task(n: usize, seed: u64) -> Task {
    // Few changes leave set agreement open to Sperner's lemma, so it comes up most.
    let kind = [0, 1, 1, 1, 2, 3, 4][seed as usize % 7];
    let is_order_only = kind == 3 || draw(6, (seed, "order")) == 0;
    let inputs = match draw(3, (seed, "inputs")) {
        0 => vec![vec![0; n], (0..n).map(|p| draw(2, (seed, p))).collect()],
        _ => vec![vec![0; n]],
    };
    let values = [2 + draw(2, seed) as usize, n, 2 * n - 2, 2, 2][kind as usize];
    let (added, taken) = (draw(3, (seed, "added")) * 6, draw(3, (seed, "taken")) * 3);
    let density = 55 + draw(40, (seed, "density"));
    let rule = move |answers: &[Answer<'_, u64, usize>]| {
        let facts: Vec<_> = answers
            .iter()
            .map(|a| (a.process, a.input, a.output))
            .collect();
        let (luck, p) = (draw(100, (seed, &facts)), answers.len());
        let outputs: Set = answers.iter().map(|answer| *answer.output).collect();
        let ids: Set = answers.iter().map(|answer| answer.process).collect();
        let is_usual = match kind {
            0 => return luck < density,
            1 => outputs.is_subset(ids) && outputs.len() < n,
            2 => outputs.len() == p && outputs.is_subset(Set::all(2 * p - 1)),
            3 => p < n || outputs.len() == 2,
            _ => outputs.contains(1) && (p < n || outputs.len() == 2),
        };
        if is_usual {
            luck >= taken
        } else {
            luck < added
        }
    };
    let task = Task::new(format!("seed {seed}"), inputs, 0..values, rule).unwrap();
    if is_order_only {
        task.order_only()
    } else {
        task
    }
}

/// The same task from a file, unless its lines contradict each other. Unlike a closure, a file tells
/// which outputs one participant of several may give, and Sperner's lemma needs that.
fn from_a_file(task: &Task) -> Option<Task> {
    let mut text = String::from(if task.is_order_only() {
        "order-only"
    } else {
        ""
    });
    for who in Set::all(task.processes()).subsets() {
        for inputs in task.input_vectors().iter().map(|inputs| inputs.only(who)) {
            text += &format!("\n{} ->", task.spell_inputs(inputs));
            for row in labellings(task, inputs, who, usize::MAX, &Clock::unlimited()).unwrap() {
                let outputs = who.iter().zip(row.entries()).collect();
                text += &format!(" | {}", task.spell_outputs(outputs));
            }
        }
    }
    Task::read(task.name(), text.as_bytes()).ok()
}

/// Whether each method refutes the task. A solution of the SAT solver goes through the checker.
fn refutations(task: &Task, model: Model, rounds: usize) -> BTreeMap<&'static str, bool> {
    let (clock, n) = (&Clock::unlimited(), task.processes());
    let round = runs::one_round(model, n).unwrap();
    let runs = Runs::new(n, &round, rounds, clock).unwrap();
    let complex = ProtocolComplex::new(task, runs, clock).unwrap();
    let faces = subdivided::faces(&complex.runs, complex.all(), clock).unwrap();
    let problem = Problem::new(&complex, n, clock).unwrap();
    let domains = Domains::new(&problem, clock)
        .unwrap()
        .consistent(&problem, clock)
        .unwrap();

    let counts = |prime| counting::refutes(&complex, &faces, n, prime, clock).unwrap();
    let by_sperner = |size| {
        let faces = Vec::from_iter(faces.iter().copied().filter(|face| face.len() == size));
        sperner::refute(&complex, &faces, clock).unwrap().is_some()
    };
    let mut refuted = BTreeMap::from([
        ("sperner on an edge", by_sperner(2)),
        ("sperner on more", (3..=n).any(by_sperner)),
        ("counting", [2, 3, 5, 7].into_iter().any(counts)),
        ("arc consistency", domains.is_none()),
    ]);
    if let Some(domains) = domains {
        let parts = [(2, 2), (n, 2), (n, n)].map(|(participants, vertices)| Part {
            participants,
            vertices,
        });
        let relaxed = |prime| {
            let refutes =
                |&part: &Part| linear::refutes(&complex, &domains, part, prime, clock).unwrap();
            parts.iter().any(refutes)
        };
        refuted.extend([("linear mod 2", relaxed(2)), ("linear mod 3", relaxed(3))]);
        let solution = Sat::new(&problem, &domains, clock)
            .unwrap()
            .solve(clock)
            .unwrap();
        refuted.insert("sat", solution.is_none());
        if let Some(values) = solution {
            let map = Map::new(
                task,
                model,
                rounds,
                complex.decisions(&values, clock).unwrap(),
            );
            map.check(task).unwrap();
        }
    }
    refuted
}

/// Returns how often each method refuted a task, and how many were solvable.
fn compare(cases: &[(usize, Model, usize)], seeds: u64) -> HashMap<&'static str, u64> {
    let mut counts = HashMap::new();
    for (&(n, model, rounds), case) in cases.iter().zip(0..) {
        for seed in case * seeds..(case + 1) * seeds {
            let closure = random_task(n, seed);
            let file = from_a_file(&closure).filter(|_| seed % 5 != 0);
            *counts.entry("from a file").or_default() += u64::from(file.is_some());
            let task = file.unwrap_or_else(|| closure.clone());
            let place = format!("seed {seed}, n = {n}, {rounds} rounds of {model}");
            let refuted = refutations(&task, model, rounds);
            let is_complete = refuted.get("sat").is_none_or(|&refuted| refuted);
            // Where plain search gives up, a map that has passed the checker still shows solvability.
            let plain = plain_search::is_solvable(&closure, model, rounds);
            *counts.entry("plain search gave up").or_default() += u64::from(plain.is_none());
            let is_solvable = plain.unwrap_or(!is_complete);
            *counts.entry("solvable").or_default() += u64::from(is_solvable);
            assert_eq!(is_complete, !is_solvable, "{place}: {refuted:?}");
            for (method, has_refuted) in refuted {
                assert!(
                    !(has_refuted && is_solvable),
                    "{place}: {method} refutes a solvable task"
                );
                *counts.entry(method).or_default() += u64::from(has_refuted);
            }
            let outcome = Search::new(&task, model).rounds(rounds).unwrap();
            assert_eq!(outcome.map().is_some(), is_solvable, "{place}");
        }
    }
    println!("{counts:?}");
    let tasks = cases.len() as u64 * seeds;
    assert!(counts.remove("plain search gave up").unwrap() * 3 < tasks);
    assert!(counts["solvable"] * 5 > tasks);
    counts
}

const SMALL: [(usize, Model, usize); 7] = [
    (2, Model::WaitFree, 1),
    (2, Model::WaitFree, 2),
    (2, Model::TResilient { t: 0 }, 1),
    (3, Model::WaitFree, 1),
    (3, Model::WaitFree, 1),
    (3, Model::Rk { k: 1 }, 1),
    (3, Model::Rk { k: 2 }, 1),
];

#[test]
fn no_method_refutes_a_solvable_task_and_each_refutes_some() {
    let counts = compare(&SMALL, 35);
    assert!(
        counts.len() == 9 && counts.values().all(|&count| count >= 3),
        "{counts:?}"
    );
}

#[test]
#[ignore = "deep"]
fn nor_on_many_more_tasks_and_larger_complexes() {
    let small = compare(&SMALL, 200);
    assert!(small.values().all(|&count| count >= 20), "{small:?}");
    let larger = [
        (3, Model::TResilient { t: 0 }, 1),
        (3, Model::TResilient { t: 1 }, 1),
        (3, Model::TResilient { t: 2 }, 1),
        (4, Model::WaitFree, 1),
        (3, Model::WaitFree, 2),
        (3, Model::Rk { k: 1 }, 2),
        (4, Model::Rk { k: 1 }, 1),
    ];
    compare(&larger, 21);
}

#[test]
fn a_face_counts_as_subdivided_only_where_the_model_has_all_its_runs() {
    let sizes = |model, n| {
        let clock = &Clock::unlimited();
        let runs = Runs::new(n, &runs::one_round(model, n).unwrap(), 1, clock).unwrap();
        let faces = subdivided::faces(&runs, Set::all(n), clock).unwrap();
        [1, 2, 3, 4].map(|size| faces.iter().filter(|face| face.len() == size).count())
    };
    assert_eq!(sizes(Model::WaitFree, 4), [4, 6, 4, 1]);
    assert_eq!(sizes(Model::Rk { k: 3 }, 4), [4, 6, 4, 0]);
    assert_eq!(sizes(Model::Rk { k: 1 }, 3), [3, 0, 0, 0]);
    assert_eq!(sizes(Model::TResilient { t: 1 }, 3), [0; 4]);
    assert_eq!(sizes(Model::TResilient { t: 2 }, 3), [3, 3, 1, 0]);
}

/// Castañeda and Rajsbaum: it is wait-free solvable exactly when n is no power of a prime.
#[test]
fn symmetry_breaking_falls_to_the_prime_of_which_n_is_a_power() {
    for (n, primes) in [(2, &[2][..]), (3, &[3]), (4, &[2]), (5, &[5]), (6, &[])] {
        let (clock, task) = (
            &Clock::unlimited(),
            Task::weak_symmetry_breaking(n).unwrap(),
        );
        let runs = Runs::new(n, &runs::one_round(Model::WaitFree, n).unwrap(), 1, clock).unwrap();
        let complex = ProtocolComplex::new(&task, runs, clock).unwrap();
        let faces = subdivided::faces(&complex.runs, complex.all(), clock).unwrap();
        let refutes = |&prime: &u8| counting::refutes(&complex, &faces, n, prime, clock).unwrap();
        assert_eq!(
            Vec::from_iter([2, 3, 5, 7].into_iter().filter(refutes)),
            primes,
            "n = {n}"
        );
    }
}
