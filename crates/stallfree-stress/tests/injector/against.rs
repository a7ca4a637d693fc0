//! `Trial::against`, aimed at structures that are right and at some that are subtly wrong.

use std::collections::VecDeque;
use std::iter::repeat_n;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use stallfree::StateMachine;
use stallfree_stress::{Error, Location, Trial, Verdict};

use crate::support::brief;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Counter(u64);

#[derive(Debug)]
enum Count {
    Add,
    Get,
}

impl StateMachine for Counter {
    type Operation = Count;
    type Output = Option<u64>;

    fn apply(&mut self, operation: &Count) -> Option<u64> {
        self.0 += u64::from(matches!(operation, Count::Add));
        matches!(operation, Count::Get).then_some(self.0)
    }
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Fifo(VecDeque<u64>);

#[derive(Debug)]
enum Queue {
    Push(u64),
    Pop,
}

impl StateMachine for Fifo {
    type Operation = Queue;
    type Output = Option<u64>;

    fn apply(&mut self, operation: &Queue) -> Option<u64> {
        match *operation {
            Queue::Push(value) => self.0.push_back(value),
            Queue::Pop => return self.0.pop_front(),
        }
        None
    }
}

/// A push claims a cell and then fills it, and a pop that meets an unfilled cell says "empty".
struct Hasty {
    cells: [AtomicU64; 128],
    head: AtomicUsize,
    tail: AtomicUsize,
}

impl Hasty {
    fn new() -> Self {
        Self {
            cells: [const { AtomicU64::new(0) }; 128],
            head: AtomicUsize::new(0),
            tail: AtomicUsize::new(0),
        }
    }

    fn call(&self, operation: &Queue) -> Option<u64> {
        if let Queue::Push(value) = *operation {
            self.cells[self.tail.fetch_add(1, SeqCst)].store(value, SeqCst);
            return None;
        }
        let advance = |head: usize| (self.cells[head].load(SeqCst) != 0).then_some(head + 1);
        let head = self.head.try_update(SeqCst, SeqCst, advance).ok()?;
        Some(self.cells[head].load(SeqCst))
    }
}

const LOAD: u32 = line!() + 2;
fn load_and_store(counter: &AtomicU64, operation: &Count) -> Option<u64> {
    let seen = counter.load(SeqCst);
    match operation {
        Count::Add => counter.store(seen + 1, SeqCst),
        Count::Get => return Some(seen),
    }
    None
}

/// Each object is behind a mutex, which `call` takes only if `locked`.
fn counter(trial: &Trial, threads: usize, locked: bool) -> Result<Verdict, Error> {
    trial.against(
        Counter::default(),
        move || repeat_n(Arc::new((Mutex::new(()), AtomicU64::new(0))), threads),
        |_, random| {
            if random % 2 == 0 {
                Count::Add
            } else {
                Count::Get
            }
        },
        move |object, operation| {
            let _guard = locked.then(|| object.0.lock());
            load_and_store(&object.1, operation)
        },
    )
}

fn queue(trial: &Trial, threads: usize, locked: bool) -> Result<Verdict, Error> {
    trial.against(
        Fifo::default(),
        move || repeat_n(Arc::new((Mutex::new(()), Hasty::new())), threads),
        |_, random| match random % 2 {
            0 => Queue::Push(1 + random % 999),
            _ => Queue::Pop,
        },
        move |object, operation| {
            let _guard = locked.then(|| object.0.lock());
            object.1.call(operation)
        },
    )
}

/// Repeats short trials until one is `enough`, so that a slow machine only takes longer.
fn verdict_with(
    enough: impl Fn(&Verdict) -> bool,
    run: impl Fn(Trial) -> Result<Verdict, Error>,
) -> Verdict {
    for seed in 0..100 {
        match run(brief()
            .seed(seed)
            .duration(Duration::from_millis(100 + 20 * seed)))
        {
            Ok(verdict) if enough(&verdict) => return verdict,
            Ok(_) | Err(Error::NoOverlap { .. }) => {}
            Err(error) => panic!("{error}"),
        }
    }
    panic!("never enough");
}

/// Whether a violation was found, cut down to `most` calls, with the place of its stall.
fn is_short(verdict: &Verdict, most: usize) -> bool {
    (verdict.violation.as_ref()).is_some_and(|v| v.operations <= most && !v.frozen.is_empty())
}

#[test]
fn a_counter_of_a_load_and_a_store_is_caught() {
    let is_between = |at: &Location| {
        let line = at.frame().and_then(|frame| frame.line);
        cfg!(not(target_os = "linux")) || line.is_some_and(|l| (LOAD..=LOAD + 2).contains(&l))
    };
    // The visitors can also lose a count between themselves, wherever the frozen thread stands.
    let names_the_window = |verdict: &Verdict| {
        is_short(verdict, 4)
            && verdict
                .violation
                .iter()
                .flat_map(|v| &v.frozen)
                .any(is_between)
    };
    let verdict = verdict_with(names_the_window, |trial| counter(&trial, 3, false));
    let violation = verdict.violation.unwrap();
    let text = violation.to_string();
    assert!(
        text.contains("Add ... frozen") && text.contains(" | thread "),
        "{text}"
    );
    assert!(violation.operations >= 3, "{text}");
}

#[test]
fn a_queue_that_says_empty_behind_a_frozen_push_is_caught() {
    let verdict = verdict_with(|v| is_short(v, 4), |trial| queue(&trial, 3, false));
    let text = verdict.violation.unwrap().to_string();
    assert!(
        text.matches("Push(").count() >= 2 && text.contains("Pop"),
        "{text}"
    );
}

#[test]
fn both_pass_behind_a_mutex() {
    for (threads, stalled) in [(2, 1), (6, 2)] {
        for structure in [counter, queue] {
            let run = |trial: Trial| {
                let verdict = structure(&trial.stalled(stalled), threads, true)?;
                assert!(
                    verdict.violation.is_none(),
                    "{}",
                    verdict.violation.unwrap()
                );
                Ok(verdict)
            };
            let verdict = verdict_with(|verdict| verdict.overlapping >= 10, run);
            assert!(verdict.histories >= verdict.overlapping && verdict.places > 0);
        }
    }
}

#[test]
fn a_trial_in_which_nothing_overlaps_is_an_error() {
    let error = counter(&brief().stalled(0), 1, false).unwrap_err();
    assert!(matches!(error, Error::NoOverlap { .. }), "{error}");
    let error = counter(&brief(), 0, false).unwrap_err();
    assert!(error.to_string().contains("1 to 1024 threads"), "{error}");
}

#[test]
fn a_handle_stays_with_its_thread_and_the_first_state_is_the_given_one() {
    let run = |trial: Trial| {
        let make = || {
            let counter = Arc::new(AtomicU64::new(7));
            (0..3).map(move |thread| (thread, counter.clone()))
        };
        trial.against(
            Counter(7),
            make,
            |_, _| Count::Get,
            |(thread, counter), _| {
                assert_eq!(thread::current().name(), Some(&*format!("trial-{thread}")));
                Some(counter.load(SeqCst))
            },
        )
    };
    assert!(verdict_with(|_| true, run).violation.is_none());
}

#[test]
fn calls_that_cancel_out_are_cut_from_a_violation() {
    // It loses the third value that it is given, with no race.
    let call = |queue: &mut Arc<Mutex<(u32, Fifo)>>, operation: &Queue| {
        let (pushes, fifo) = &mut *queue.lock().unwrap();
        let is_push = matches!(operation, Queue::Push(_));
        *pushes += u32::from(is_push);
        (!is_push || *pushes != 3).then(|| fifo.apply(operation))?
    };
    let choose = |_, random: u64| match random % 3 {
        0 => Queue::Push(1),
        _ => Queue::Pop,
    };
    let run =
        |trial: Trial| trial.against(Fifo::default(), || vec![Arc::default(); 2], choose, call);
    let is_two_calls = |v: &Verdict| v.violation.as_ref().is_some_and(|v| v.operations == 2);
    let text = verdict_with(is_two_calls, run)
        .violation
        .unwrap()
        .to_string();
    assert!(text.contains("Push(1)") && text.contains("Pop"), "{text}");
}

#[test]
fn a_wrong_result_that_needs_no_race_is_cut_to_one_call() {
    let run = |trial: Trial| trial.against(Counter(0), || [(); 2], |_, _| Count::Get, |(), _| None);
    let is_one_call = |v: &Verdict| v.violation.as_ref().is_some_and(|v| v.operations == 1);
    let text = verdict_with(is_one_call, run)
        .violation
        .unwrap()
        .to_string();
    assert!(text.contains("Get -> None"), "{text}");
}
