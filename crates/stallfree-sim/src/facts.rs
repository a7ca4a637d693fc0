//! A table with one row for each model: its sizes, what it offers a protocol, what it promises, and
//! which settings it uses. Validation, the verdict, the runner, the explorer and the command line all
//! read this table, so that none of them has to know the models by name.

use std::fmt;

use stallfree::MAX_PROCESSES;

use crate::Model;

/// A setting of [`Options`](crate::Options) that only some models [heed](Model::heeds).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Setting {
    /// The scheduler. Every model uses it except `rk`, where an adversary fixes the run.
    Scheduler,
    /// The kind of k-set object. A model uses it if its threads call k-set objects that are not simulated.
    AdversarialObjects,
    /// Which process a simulator works on.
    Selection,
    /// The schedule and the contention of the adversary that picks the rounds.
    Schedule,
    /// The seed, where the model itself makes random choices. Stalls, the seeded scheduler and
    /// adversarial objects use the seed in any model.
    Seed,
}

/// One of the two sizes of a run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Size {
    N,
    K,
}

/// Which processes must get an output although some threads are frozen.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Deciders {
    /// Each thread has its own process, which decides unless that thread is frozen.
    Running,
    /// Any thread can run any process, and each frozen thread may block one process.
    AllButBlocked,
    /// Any thread can run any process, and every process decides.
    All,
}

/// Which processes are sure to take steps even if none of them decides.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fairness {
    /// Every process, except one for each stalled thread.
    AllButStalled,
    /// The processes that the gate has admitted.
    InsideGate,
    /// Every process if the selection is breadth first, and one if it is depth first.
    BySelection,
    /// Only one process.
    One,
}

/// One row of the table.
pub(crate) struct Facts {
    name: &'static str,
    summary: &'static str,
    pub(crate) processes: Size,
    pub(crate) threads: Size,
    /// How many processes can be active at once. Depth-first selection lowers it to k.
    pub(crate) active: Size,
    /// The largest n, and the reason to give if it is below `MAX_PROCESSES`.
    pub(crate) max_n: (usize, &'static str),
    /// Whether the protocol's processes can propose to k-set objects.
    pub(crate) offers_set_objects: bool,
    /// See [`Model::runs_directly`].
    direct: bool,
    /// See [`Model::has_rk_rounds`].
    rk_rounds: bool,
    /// Whether k frozen threads can block the others at the gate.
    gated: bool,
    pub(crate) deciders: Deciders,
    pub(crate) fairness: Fairness,
    heeds: &'static [Setting],
    /// How many rounds a thread may get ahead of the slowest before it gives up some of its turns.
    pub(crate) lead: u64,
    /// See [`Model::explored_as`].
    pub(crate) explore_as: Model,
}

const THREADS: Facts = Facts {
    name: "threads",
    summary: "One thread per process, with a snapshot and k-set objects",
    processes: Size::N,
    threads: Size::N,
    active: Size::N,
    max_n: (MAX_PROCESSES, ""),
    offers_set_objects: true,
    direct: true,
    rk_rounds: false,
    gated: false,
    deciders: Deciders::Running,
    fairness: Fairness::AllButStalled,
    heeds: &[Setting::Scheduler, Setting::AdversarialObjects],
    lead: 64,
    explore_as: Model::Threads,
};

const K_CONCURRENT: Facts = Facts {
    name: "k-concurrent",
    summary: "The same behind a gate that admits k; k frozen inside block it",
    active: Size::K,
    gated: true,
    fairness: Fairness::InsideGate,
    explore_as: Model::KConcurrent,
    ..THREADS
};

const BG: Facts = Facts {
    name: "bg",
    summary: "k = t + 1 simulators run n processes; a frozen one blocks at most one",
    threads: Size::K,
    offers_set_objects: false,
    direct: false,
    deciders: Deciders::AllButBlocked,
    heeds: &[Setting::Scheduler, Setting::Seed],
    ..THREADS
};

const EXTENDED_BG: Facts = Facts {
    name: "extended-bg",
    summary: "The same with abort, which frees a blocked process",
    deciders: Deciders::All,
    fairness: Fairness::BySelection,
    heeds: &[Setting::Scheduler, Setting::Selection, Setting::Seed],
    ..BG
};

const K_MACHINES: Facts = Facts {
    name: "k-machines",
    summary: "Algorithm 1: n threads with k-set objects run k processes",
    processes: Size::K,
    active: Size::K,
    offers_set_objects: false,
    direct: false,
    deciders: Deciders::All,
    fairness: Fairness::One,
    ..THREADS
};

const K_SET_TO_K_CONCURRENT: Facts = Facts {
    name: "k-set-to-k-concurrent",
    summary: "A k-concurrent run from k-set objects, with no lock",
    processes: Size::N,
    deciders: Deciders::Running,
    explore_as: Model::KConcurrent,
    ..K_MACHINES
};

const RK: Facts = Facts {
    name: "rk",
    summary: "Algorithm 2 on rounds of R_k that a seed or a schedule file picks",
    direct: false,
    rk_rounds: true,
    fairness: Fairness::One,
    heeds: &[Setting::Schedule, Setting::Seed],
    explore_as: Model::Rk,
    ..THREADS
};

const RK_GATE: Facts = Facts {
    name: "rk-gate",
    summary: "Algorithm 2 on rounds from the gate; k frozen inside block it",
    gated: true,
    heeds: &[Setting::Scheduler],
    ..RK
};

const TOWER: Facts = Facts {
    name: "tower",
    summary: "Algorithm 2 on rounds from k-set objects, with no lock",
    // With this many, one write and one proposal of each take about the default budget.
    max_n: (32, "its steps grow with about n⁴"),
    heeds: THREADS.heeds,
    // One of its rounds is a whole run of Algorithm 1.
    lead: 2,
    ..RK
};

impl Model {
    pub(crate) fn facts(self) -> &'static Facts {
        match self {
            Self::Threads => &THREADS,
            Self::KConcurrent => &K_CONCURRENT,
            Self::Bg => &BG,
            Self::ExtendedBg => &EXTENDED_BG,
            Self::KMachines => &K_MACHINES,
            Self::KSetToKConcurrent => &K_SET_TO_K_CONCURRENT,
            Self::Rk => &RK,
            Self::RkGate => &RK_GATE,
            Self::Tower => &TOWER,
        }
    }

    /// The name that [`Display`](fmt::Display) prints and [`FromStr`](std::str::FromStr) accepts.
    #[must_use]
    pub fn name(self) -> &'static str {
        self.facts().name
    }

    /// A description of the model, in one line.
    #[must_use]
    pub fn summary(self) -> &'static str {
        self.facts().summary
    }

    /// Whether the setting can change a run of this model.
    #[must_use]
    pub fn heeds(self, setting: Setting) -> bool {
        self.facts().heeds.contains(&setting)
    }

    /// Whether the protocol's processes use the shared objects themselves, with no simulation.
    #[must_use]
    pub fn runs_directly(self) -> bool {
        self.facts().direct
    }

    /// Whether Algorithm 2 runs the protocol, so that a run has a
    /// [schedule](crate::Report::schedule).
    #[must_use]
    pub fn has_rk_rounds(self) -> bool {
        self.facts().rk_rounds
    }

    /// Whether k frozen threads can stop the whole run. That is so if the model has only k threads,
    /// or a gate that admits k.
    #[must_use]
    pub fn k_bounds_stalls(self) -> bool {
        self.facts().gated || self.facts().threads == Size::K
    }

    /// The model to explore in place of this one, which may be the same model. Whatever a protocol can
    /// see in a run of this model, it can also see in a run of that one.
    #[must_use]
    pub fn explored_as(self) -> Self {
        self.facts().explore_as
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
