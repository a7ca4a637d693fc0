use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::process_set::write_joined;
use crate::{Error, MAX_PROCESSES, ProcessSet};

/// An ordered partition of the processes `0..n`: the outcome of one immediate snapshot.
///
/// A process sees its own block and all earlier ones. It parses from and prints as `0|2,3|1`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OrderedPartition {
    // Shared, because an enumerated complex repeats each partition many times.
    blocks: Arc<[ProcessSet]>,
}

impl OrderedPartition {
    /// The partition with these blocks, first to last.
    ///
    /// # Errors
    /// Unless the blocks are non-empty and hold each of `0..n` once, for some `n` of at least 1.
    pub fn new(blocks: impl IntoIterator<Item = ProcessSet>) -> Result<Self, Error> {
        let mut seen = ProcessSet::EMPTY;
        let mut checked = Vec::new();
        for block in blocks {
            if block.is_empty() {
                return Err(Error::EmptyBlock);
            }
            if let Some(process) = (seen & block).first() {
                return Err(Error::RepeatedProcess { process });
            }
            seen |= block;
            checked.push(block);
        }
        let partition = Self::from_valid(&checked);
        partition.check_covers(seen.len().max(1))?;
        Ok(partition)
    }

    pub(crate) fn from_valid(blocks: &[ProcessSet]) -> Self {
        Self {
            blocks: blocks.into(),
        }
    }

    /// The blocks, first to last.
    #[must_use]
    pub fn blocks(&self) -> &[ProcessSet] {
        &self.blocks
    }

    /// The number of processes.
    #[must_use]
    pub fn processes(&self) -> usize {
        self.members().len()
    }

    /// The processes that `process` sees, itself included.
    ///
    /// # Panics
    /// If there is no such process.
    #[must_use]
    pub fn view(&self, process: usize) -> ProcessSet {
        self.views()
            .find(|view| view.contains(process))
            .unwrap_or_else(|| panic!("there is no process {process} in {self}"))
    }

    /// The view of each block, smallest first.
    pub(crate) fn views(&self) -> impl Iterator<Item = ProcessSet> {
        self.blocks.iter().scan(ProcessSet::EMPTY, |seen, &block| {
            *seen |= block;
            Some(*seen)
        })
    }

    /// Everything that some member of `viewers` sees.
    pub(crate) fn seen_by(&self, viewers: ProcessSet) -> ProcessSet {
        self.views()
            .find(|&view| viewers.is_subset(view))
            .unwrap_or_else(|| panic!("{self} lacks one of the processes {viewers}"))
    }

    fn members(&self) -> ProcessSet {
        ProcessSet::union_of(self.blocks.iter().copied())
    }

    /// Checks that the members are exactly `0..n`.
    pub(crate) fn check_covers(&self, n: usize) -> Result<(), Error> {
        let (members, all) = (self.members(), ProcessSet::all(n));
        if let Some(process) = (all - members).first() {
            return Err(Error::MissingProcess { process });
        }
        match (members - all).first() {
            Some(process) => Err(Error::UnknownProcess { process, n }),
            None => Ok(()),
        }
    }

    /// Parses a partition of `0..n`, or of as many processes as it lists.
    pub(crate) fn parse(text: &str, n: Option<usize>) -> Result<Self, Error> {
        let mut seen = ProcessSet::EMPTY;
        let mut blocks = Vec::new();
        for block in text.split('|') {
            let before = seen;
            for number in block.split(',') {
                let process = parse_process(number.trim(), n.unwrap_or(MAX_PROCESSES))?;
                if seen.contains(process) {
                    return Err(Error::RepeatedProcess { process });
                }
                seen |= ProcessSet::only(process);
            }
            blocks.push(seen - before);
        }
        let partition = Self::from_valid(&blocks);
        partition.check_covers(n.unwrap_or(seen.len()))?;
        Ok(partition)
    }

    /// Every ordered partition of `0..n`. The caller has checked [`Self::count`].
    pub(crate) fn all(n: usize) -> Vec<Self> {
        fn extend(blocks: &mut Vec<ProcessSet>, rest: ProcessSet, all: &mut Vec<OrderedPartition>) {
            if rest.is_empty() {
                all.push(OrderedPartition::from_valid(blocks));
            }
            for block in rest.subsets() {
                blocks.push(block);
                extend(blocks, rest - block, all);
                blocks.pop();
            }
        }
        let mut all = Vec::new();
        extend(&mut Vec::new(), ProcessSet::all(n), &mut all);
        all
    }

    /// The number of ordered partitions of `n` processes (the Fubini number), saturating.
    pub(crate) fn count(n: usize) -> usize {
        // with_blocks[b] counts the partitions into b blocks. One more process joins one of the b
        // blocks, or becomes one of them.
        let mut with_blocks = vec![0usize; n + 1];
        with_blocks[0] = 1;
        for _ in 0..n {
            for b in (1..=n).rev() {
                with_blocks[b] = with_blocks[b]
                    .saturating_add(with_blocks[b - 1])
                    .saturating_mul(b);
            }
            with_blocks[0] = 0;
        }
        with_blocks.into_iter().fold(0, usize::saturating_add)
    }
}

fn parse_process(text: &str, n: usize) -> Result<usize, Error> {
    const QUOTED_CHARS: usize = 24;
    match text.parse() {
        // `parse` alone would take a leading plus sign.
        Ok(process) if text.bytes().all(|byte| byte.is_ascii_digit()) => {
            if process < n {
                Ok(process)
            } else {
                Err(Error::UnknownProcess { process, n })
            }
        }
        _ if text.is_empty() => Err(Error::Syntax {
            found: "nothing".into(),
        }),
        _ => Err(Error::Syntax {
            found: format!("{:?}", text.chars().take(QUOTED_CHARS).collect::<String>()),
        }),
    }
}

impl FromStr for OrderedPartition {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        Self::parse(text, None)
    }
}

impl fmt::Display for OrderedPartition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_joined(f, self.blocks(), "|")
    }
}

impl fmt::Debug for OrderedPartition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "OrderedPartition({self})")
    }
}
