use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::partition::Pool;
use crate::process_set::write_joined;
use crate::{Error, OrderedPartition, ProcessSet, Vertex};

/// What it means for processes to contend.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Contention {
    /// Each is in the carrier of every other. R_k is then exactly what k-concurrent runs give.
    #[default]
    Mutual,
    /// All have the same carrier, as the paper's Definition 1 is printed. From n = 4 on this admits
    /// facets in which no leader is seen by everyone, so R_k no longer solves k-set consensus.
    SameCarrier,
}

impl fmt::Display for Contention {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Mutual => "mutual",
            Self::SameCarrier => "same-carrier",
        })
    }
}

/// A facet of Chr^m s: a run of m immediate snapshots by all n processes.
///
/// It parses from and prints as its partitions with `/` between them: `0|2,3|1 / 2,3|1|0`.
/// Methods that take a process panic if there is no such process.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Facet {
    // Shared and one word wide, because a schedule may repeat a facet millions of times.
    rounds: Arc<Box<[OrderedPartition]>>,
}

impl Facet {
    /// The facet with these rounds, first to last.
    ///
    /// # Errors
    /// If there is no round, or the rounds do not all have the same processes.
    pub fn new(rounds: impl IntoIterator<Item = OrderedPartition>) -> Result<Self, Error> {
        let facet = Self::from_valid(rounds.into_iter().collect());
        let n = facet.rounds.iter().map(OrderedPartition::processes).max();
        facet.check_covers(n.ok_or(Error::Rounds {
            expected: 1,
            found: 0,
        })?)?;
        Ok(facet)
    }

    pub(crate) fn from_valid(rounds: Vec<OrderedPartition>) -> Self {
        Self {
            rounds: Arc::new(rounds.into()),
        }
    }

    /// The facet of two rounds that have these blocks.
    pub(crate) fn from_valid_blocks(first: &[ProcessSet], second: &[ProcessSet]) -> Self {
        Self::from_valid([first, second].map(OrderedPartition::from_valid).into())
    }

    pub(crate) fn parse(text: &str, n: Option<usize>) -> Result<Self, Error> {
        let rounds = text.split('/').enumerate().map(|(index, partition)| {
            OrderedPartition::parse(partition, n).map_err(in_partition(index))
        });
        Self::new(rounds.collect::<Result<Vec<_>, _>>()?)
    }

    /// Whether `line` starts as a facet does, and not as a title or a comment.
    pub(crate) fn may_start(line: &str) -> bool {
        let number = line.strip_prefix(['p', 'P']).unwrap_or(line);
        number.starts_with(|c: char| c.is_ascii_digit() || "{([|,+".contains(c))
    }

    /// The same facet, with its partitions kept in `pool`.
    pub(crate) fn shared(&self, pool: &mut Pool) -> Self {
        Self::from_valid(Vec::from_iter(
            self.rounds.iter().map(|it| pool.share(it.clone())),
        ))
    }

    pub(crate) fn check_covers(&self, n: usize) -> Result<(), Error> {
        let mut rounds = self.rounds.iter().enumerate();
        rounds.try_for_each(|(index, round)| round.check_covers(n).map_err(in_partition(index)))
    }

    /// The rounds, first to last. There is at least one.
    #[must_use]
    pub fn rounds(&self) -> &[OrderedPartition] {
        &self.rounds
    }

    /// The number of processes.
    #[must_use]
    pub fn processes(&self) -> usize {
        self.rounds[0].processes()
    }

    /// The vertex of `process`.
    #[must_use]
    pub fn vertex(&self, process: usize) -> Vertex {
        Vertex::of(process, &self.rounds)
    }

    /// Every process that `process` has heard of by the end, directly or through others.
    #[must_use]
    pub fn carrier(&self, process: usize) -> ProcessSet {
        let rounds = self.rounds.iter().rev();
        rounds.fold(ProcessSet::only(process), |heard_of, round| {
            round.seen_by(heard_of)
        })
    }

    /// The maximal contention sets. Every subset of one is a contention set too.
    #[must_use]
    pub fn contention_sets(&self, contention: Contention) -> Vec<ProcessSet> {
        let sets: Vec<_> = self.contenders(contention).collect();
        let is_maximal = |&set: &ProcessSet| {
            !set.is_empty()
                && !sets
                    .iter()
                    .any(|&other| other != set && set.is_subset(other))
        };
        sets.iter().copied().filter(is_maximal).collect()
    }

    pub(crate) fn contenders(&self, contention: Contention) -> impl Iterator<Item = ProcessSet> {
        let carriers = (0..self.processes()).map(|p| self.carrier(p)).collect();
        contenders(&self.rounds[0], carriers, contention)
    }

    /// The leaders: the processes that see at most `k` processes in the first round.
    #[must_use]
    pub fn leaders(&self, k: usize) -> ProcessSet {
        ProcessSet::union_of(self.rounds[0].views().filter(|view| view.len() <= k))
    }

    /// The processes with the smallest view in the last round. Everyone sees them.
    #[must_use]
    pub fn smallest_view(&self) -> ProcessSet {
        self.rounds[self.rounds.len() - 1].blocks()[0]
    }

    /// The barycentric coordinates in s of each process's vertex, by the formula in the paper's
    /// appendix: a process weighs itself once and each other process that it sees twice.
    #[must_use]
    pub fn coordinates(&self) -> Vec<Vec<f64>> {
        let n = self.processes();
        let corner = |p| (0..n).map(|axis| f64::from(axis == p)).collect();
        let corners: Vec<Vec<f64>> = (0..n).map(corner).collect();
        self.rounds.iter().fold(corners, |points, round| {
            let subdivided = |p: usize| {
                let view = round.view(p);
                let weights = (2 * view.len() - 1) as f64;
                let along = |axis: usize| {
                    let seen: f64 = view.iter().map(|q| points[q][axis]).sum();
                    (2.0 * seen - points[p][axis]) / weights
                };
                (0..n).map(along).collect()
            };
            (0..n).map(subdivided).collect()
        })
    }
}

/// One contention set for each view of the `first` round, among them all the maximal ones.
/// A process with an empty carrier is in none.
///
/// Every carrier is a first-round view, and those form a chain. So processes see each other
/// exactly when one view holds them all and lies within all their carriers.
pub(crate) fn contenders(
    first: &OrderedPartition,
    carriers: Vec<ProcessSet>,
    contention: Contention,
) -> impl Iterator<Item = ProcessSet> {
    first.views().map(move |view| {
        let contends = |&process: &usize| match contention {
            Contention::Mutual => view.is_subset(carriers[process]),
            Contention::SameCarrier => view == carriers[process],
        };
        view.iter().filter(contends).collect()
    })
}

fn in_partition(index: usize) -> impl Fn(Error) -> Error {
    move |cause| Error::InPartition {
        round: index + 1,
        cause: Box::new(cause),
    }
}

impl FromStr for Facet {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        Self::parse(text, None)
    }
}

impl fmt::Display for Facet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_joined(f, self.rounds(), " / ")
    }
}

impl fmt::Debug for Facet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Facet({self})")
    }
}
