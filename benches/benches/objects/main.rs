//! Each agreement and round object beside a lock-based equivalent, ending in tables of ratios.

#![forbid(unsafe_code)]

mod harness;
mod locked;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crossbeam_utils::CachePadded;
use parking_lot::{Mutex, RwLock};
use serde::{Deserialize, Serialize};
use stallfree::{
    AdversarialSetConsensus, CasSetConsensus, CommitAdopt, ExtendedAgreement, FullInformation,
    Gate, ImmediateSnapshot, IteratedImmediateSnapshot, Propose, Register, RegisterSnapshot,
    SafeAgreement, SetConsensus, SimultaneousConsensus, extended_agreement, safe_agreement,
};
use stallfree_benches::{in_fresh_process, serve_if_fresh};

use harness::{Side, Suite, Work, long_lived, one_shot};

/// The `k` of every object that has one, apart from consensus.
const K: usize = 2;
const FREE: &str = "each process runs once";
const NO_LIMIT: &str = "no lag limit is set";

fn first<T>(mut handles: Vec<T>, threads: usize) -> Vec<T> {
    handles.truncate(threads);
    handles
}

type Shared<T> = Arc<CachePadded<T>>;

fn shared<T>(object: T, threads: usize) -> Vec<Shared<T>> {
    // Padded, so that the object does not share a line with its reference count.
    let object = Arc::new(CachePadded::new(object));
    vec![object; threads]
}

/// The sides that would pay for the threads of earlier cases, if they shared a process with them.
#[derive(Clone, Copy, Serialize, Deserialize)]
enum WritesArcSwap {
    Register,
    RegisterSnapshot,
}

impl WritesArcSwap {
    fn in_fresh_processes(self) -> impl Side {
        move |work, count| in_fresh_process(&(self, work, count)).expect("the sample is taken")
    }

    fn sample(self, work: Work, count: u64) -> Duration {
        let side: &dyn Side = match self {
            Self::Register => &long_lived(
                |_, threads| shared(Register::new(0), threads),
                |register, value| register.write(value),
            ),
            Self::RegisterSnapshot => &long_lived(
                |n, threads| {
                    let snapshot = RegisterSnapshot::new(n, 0);
                    (0..threads)
                        .map(|_| (snapshot.writer().expect(FREE), snapshot.reader()))
                        .collect()
                },
                |(writer, reader), value| {
                    writer.update(value);
                    reader.scan().iter().sum::<u64>()
                },
            ),
        };
        // The process is new, so its heap and caches are cold.
        side(work, count.div_ceil(10));
        side(work, count)
    }
}

fn registers(suite: &mut Suite) {
    let ours = |_, threads| shared(Register::new(0), threads);
    let peer = |_, threads| shared(RwLock::new(Arc::new(0)), threads);
    suite.compare(
        ["register read", "RwLock<Arc>"],
        long_lived(ours, |register, _| *register.read()),
        long_lived(peer, |lock, _| {
            let value = Arc::clone(&lock.read());
            *value
        }),
    );
    suite.compare(
        ["register write", "RwLock<Arc>"],
        WritesArcSwap::Register.in_fresh_processes(),
        long_lived(peer, |lock, value| {
            // The lock covers neither the allocation nor the drop.
            let new = Arc::new(value);
            std::mem::replace(&mut *lock.write(), new)
        }),
    );
    suite.compare(
        ["register snapshot", "Mutex<Vec>"],
        WritesArcSwap::RegisterSnapshot.in_fresh_processes(),
        long_lived(
            |n, threads| {
                shared(Mutex::new(vec![0; n]), threads)
                    .into_iter()
                    .zip(0..)
                    .collect()
            },
            |(slots, own): &mut (Shared<Mutex<Vec<u64>>>, usize), value| {
                slots.lock()[*own] = value;
                slots.lock().iter().sum::<u64>()
            },
        ),
    );
}

fn immediate_snapshots(suite: &mut Suite) {
    let algorithms: [(_, fn(_) -> _); 2] = [
        ("immediate snapshot", ImmediateSnapshot::new),
        ("ordered immediate snapshot", ImmediateSnapshot::ordered),
    ];
    for (name, new) in algorithms {
        suite.compare(
            [name, "Mutex<Vec>"],
            one_shot(new, |object, p| {
                let view = object.claim(p).expect(FREE).propose(p);
                view.iter().map(|(_, value)| value).sum::<usize>()
            }),
            one_shot(
                |n| Mutex::new(Vec::with_capacity(n)),
                |arrivals, p| {
                    let mut view = arrivals.lock();
                    view.push((p, p));
                    view.iter().map(|(_, value)| value).sum::<usize>()
                },
            ),
        );
    }
    suite.compare(
        ["iterated immediate snapshot", "Mutex<VecDeque>"],
        long_lived(
            |n, threads| first(IteratedImmediateSnapshot::new(n), threads),
            |process, value| {
                let view = process.propose(value).expect(NO_LIMIT);
                view.iter().map(|(_, value)| value).sum::<u64>()
            },
        ),
        long_lived(
            |_, threads| locked::Iterated::new(threads),
            |process, value| process.propose(value, |view| view.iter().sum::<u64>()),
        ),
    );
    suite.compare(
        ["full information", "Mutex<VecDeque>"],
        long_lived(
            |n, threads| first(FullInformation::new(vec![0_u64; n]), threads),
            |process, _| process.advance().expect(NO_LIMIT).seen().len(),
        ),
        long_lived(
            |_, threads| locked::FullInformation::new(threads),
            |process, _| process.advance(),
        ),
    );
}

fn decide(object: &impl SetConsensus<usize>, process: usize) -> usize {
    *object.claim(process).expect(FREE).propose(process)
}

fn set_consensus(suite: &mut Suite) {
    suite.compare(
        ["consensus", "OnceLock"],
        one_shot(|n| CasSetConsensus::new(n, 1), decide),
        one_shot(|_| OnceLock::new(), |cell, p| *cell.get_or_init(|| p)),
    );
    suite.compare(
        ["2-set consensus", "two OnceLocks"],
        one_shot(|n| CasSetConsensus::new(n, K), decide),
        one_shot(
            |_| [const { OnceLock::new() }; K],
            |cells, p| *cells[p % K].get_or_init(|| p),
        ),
    );
    suite.compare(
        ["adversarial 2-set consensus", "Mutex<Vec>"],
        one_shot(|n| AdversarialSetConsensus::new(n, K, 0), decide),
        one_shot(
            |_| Mutex::new(Vec::with_capacity(K)),
            |decided, p| {
                let mut decided = decided.lock();
                if decided.len() == K {
                    return decided[p % K];
                }
                decided.push(p);
                p
            },
        ),
    );
    suite.compare(
        ["2-simultaneous consensus", "OnceLock<Vec>"],
        one_shot(
            |n| SimultaneousConsensus::new(n, K),
            |object, p| {
                let decision = object.claim(p).expect(FREE).propose(vec![p; K]);
                *decision.expect("the vector has k values").1
            },
        ),
        one_shot(
            |_| OnceLock::new(),
            |cell, p| {
                // Both sides are handed a vector.
                let vector = std::hint::black_box(vec![p; K]);
                cell.get_or_init(|| vector)[0]
            },
        ),
    );
}

fn agreements(suite: &mut Suite) {
    // Under a lock the first value wins at once, which is a legal outcome of all three.
    let first_wins = || {
        one_shot(
            |_| Mutex::new(None),
            |cell, p| *cell.lock().get_or_insert(p),
        )
    };
    suite.compare(
        ["commit-adopt", "Mutex<Option>"],
        one_shot(CommitAdopt::new, |object, p| {
            *object.claim(p).expect(FREE).propose(p).value()
        }),
        first_wins(),
    );
    suite.compare(
        ["safe agreement", "Mutex<Option>"],
        one_shot(SafeAgreement::new, |object, p| {
            object.claim(p).expect(FREE).propose(p);
            matches!(object.resolve(), safe_agreement::Resolution::Decided(_))
        }),
        first_wins(),
    );
    suite.compare(
        ["extended agreement", "Mutex<Option>"],
        one_shot(ExtendedAgreement::new, |object, p| {
            let mut participant = object.claim(p).expect(FREE).propose(p);
            matches!(
                participant.resolve(),
                extended_agreement::Resolution::Decided(_)
            )
        }),
        first_wins(),
    );
}

fn gate(suite: &mut Suite) {
    suite.compare(
        ["gate of 2", "Mutex and Condvar"],
        long_lived(
            |_, threads| shared(Gate::new(K), threads),
            |gate, _| drop(gate.enter()),
        ),
        long_lived(
            |_, threads| shared(locked::Semaphore::new(K), threads),
            |gate, _| gate.pass(),
        ),
    );
}

fn main() {
    serve_if_fresh(|(side, work, count)| WritesArcSwap::sample(side, work, count));
    let mut suite = Suite::new();
    for objects in [
        registers,
        immediate_snapshots,
        set_consensus,
        agreements,
        gate,
    ] {
        objects(&mut suite);
    }
    print!("{}", suite.finish());
}
