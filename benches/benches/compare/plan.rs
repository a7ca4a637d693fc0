//! Which cases run.

use std::time::Duration;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};
use stallfree_benches::Load::{
    Alternate, MostlyScans, MostlyUpdates, OneOfEach, Readers, Rewrite, Writers,
};
use stallfree_benches::{Case, Contender, Load, THREADS, TODC_SLOTS};

use crate::options::{Options, Sweep};

pub(crate) const SMALL_SLOTS: [usize; 2] = [8, 64];
pub(crate) const MANY_SLOTS: usize = 1024;
/// From a scan that finds nothing changed to one that finds everything changed.
pub(crate) const SOLO_LOADS: [Load; 4] = [Writers, Readers, Alternate, Rewrite];
/// No scans, scans by the writer's own thread, and scans by another thread.
pub(crate) const BESIDE_IDLE_READERS: [Case; 3] = [
    Case::new(Writers, 64, 1),
    Case::new(Alternate, 64, 1),
    Case::new(OneOfEach, 64, 2),
];
pub(crate) const IDLE_READERS: [usize; 2] = [64, 1024];
pub(crate) const CROWDED: [Case; 2] = [
    Case::new(MostlyUpdates, 8, 8),
    Case::new(MostlyUpdates, 64, 8),
];
/// With three threads, the two that are left have a core each on the smallest machines.
pub(crate) const WITH_ONE_FROZEN: [Case; 2] = [Case::new(MostlyUpdates, 8, 3), CROWDED[0]];

pub(crate) const fn todc_case(load: Load, threads: usize) -> Case {
    Case {
        bytes: 1,
        ..Case::new(load, TODC_SLOTS, threads)
    }
}

/// What happens to the first thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Condition {
    Calm,
    /// It is frozen and thawed over and over.
    Stalls,
    /// It is frozen for the whole measurement.
    Frozen,
    /// It is frozen for [`FREEZE`], at any instruction.
    Paused,
}

pub(crate) const FREEZE: Duration = Duration::from_millis(10);

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Job {
    pub(crate) case: Case,
    pub(crate) condition: Condition,
    /// Whether to time single calls too, in a run of their own.
    pub(crate) latency: bool,
    /// The length of each measurement.
    pub(crate) window: Duration,
    /// How many times a thread is frozen in each repeat, if it is frozen once in a measurement.
    pub(crate) freezes: usize,
    pub(crate) contenders: Vec<Contender>,
}

struct Plan<'a> {
    options: &'a Options,
    jobs: Vec<Job>,
}

pub(crate) fn jobs(options: &Options) -> Vec<Job> {
    let mut plan = Plan {
        options,
        jobs: Vec::new(),
    };
    if let Some(sweep) = &options.sweep {
        plan.custom(sweep);
    } else {
        plan.for_targets();
        if !options.targets {
            plan.for_breadth();
        }
    }
    // Stable, and keeps like cases together, in time and in the tables.
    plan.jobs
        .sort_by_key(|Job { case, .. }| (case.bytes, case.slots, case.threads));
    plan.jobs
}

/// The `wanted` jobs, in groups whose cases differ only in their threads.
pub(crate) fn sweeps(jobs: &[Job], wanted: fn(&Job) -> bool) -> Vec<Vec<&Job>> {
    let shape = |job: &Job| Case {
        threads: 1,
        ..job.case
    };
    let mut remaining: Vec<&Job> = jobs.iter().filter(|job| wanted(job)).collect();
    let mut sweeps = Vec::new();
    while let Some(case) = remaining.first().map(|job| shape(job)) {
        sweeps.push(remaining.extract_if(.., |job| shape(job) == case).collect());
    }
    sweeps
}

impl Plan<'_> {
    fn for_targets(&mut self) {
        for load in SOLO_LOADS {
            self.throughput(todc_case(load, 1));
            for slots in SMALL_SLOTS {
                self.throughput(Case::new(load, slots, 1));
            }
        }
        for load in [Writers, Readers, Alternate] {
            self.throughput(Case::new(load, MANY_SLOTS, 1));
        }
        for case in BESIDE_IDLE_READERS {
            self.throughput(case);
            for idle_readers in IDLE_READERS {
                self.throughput(Case {
                    idle_readers,
                    ..case
                });
            }
        }
        for case in CROWDED {
            self.add(case, Condition::Calm, true);
        }
        for case in WITH_ONE_FROZEN {
            self.add(case, Condition::Frozen, false);
        }
    }

    fn for_breadth(&mut self) {
        for load in [MostlyUpdates, MostlyScans] {
            self.sweep(Case::new(load, 64, 1), &THREADS);
        }
        for load in [Writers, Readers] {
            self.throughput(Case::new(load, 64, 2));
        }
        self.throughput(todc_case(OneOfEach, 2));
        for bytes in [8, 256] {
            for load in [Writers, Readers, Alternate] {
                self.throughput(Case {
                    bytes,
                    ..Case::new(load, 64, 1)
                });
            }
        }
    }

    fn custom(&mut self, sweep: &Sweep) {
        for &load in &sweep.load {
            for &bytes in &sweep.bytes {
                for &slots in &sweep.slots {
                    self.sweep(
                        Case {
                            bytes,
                            ..Case::new(load, slots, 1)
                        },
                        &sweep.threads,
                    );
                }
            }
        }
    }

    fn sweep(&mut self, case: Case, thread_counts: &[usize]) {
        for &threads in thread_counts {
            self.add(Case { threads, ..case }, Condition::Calm, true);
            if threads > 1 {
                self.add(Case { threads, ..case }, Condition::Stalls, true);
                self.add(Case { threads, ..case }, Condition::Paused, false);
            }
        }
    }

    fn throughput(&mut self, case: Case) {
        self.add(case, Condition::Calm, false);
    }

    fn add(&mut self, case: Case, condition: Condition, latency: bool) {
        // Only Unix can freeze a thread.
        let possible = cfg!(unix) || condition == Condition::Calm;
        if !possible
            || self
                .jobs
                .iter()
                .any(|job| (job.case, job.condition) == (case, condition))
        {
            return;
        }
        let options = self.options;
        // Tails, and threads that take turns on a core, need the longest.
        let (millis, freezes) = match condition {
            _ if options.smoke => (5, 1),
            Condition::Frozen => (20, 3),
            Condition::Paused => (0, 10),
            _ if latency => (50, 0),
            _ => (15, 0),
        };
        let wanted = |peer: Contender| {
            let chosen = options.peers.is_empty() || options.peers.contains(&peer);
            chosen && peer.fits(&case) && case.idle_readers == 0
        };
        let mut contenders = Contender::value_variants().to_vec();
        contenders.retain(|&contender| contender == Contender::Stallfree || wanted(contender));
        self.jobs.push(Job {
            case,
            condition,
            latency,
            window: Duration::from_millis(options.millis.unwrap_or(millis) as u64),
            freezes,
            contenders,
        });
    }
}
