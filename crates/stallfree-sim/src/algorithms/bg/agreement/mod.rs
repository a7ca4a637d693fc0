//! Safe and extended agreement on one simulated snapshot, held in the simulators' registers.
//!
//! A simulator must be a pure write/snapshot protocol to run on the k machines, so it cannot use
//! `stallfree::SafeAgreement`, whose registers are real. Here each simulator writes a [`Ballot`],
//! and [`survey`] turns a snapshot of all ballots into the next one to write.
//!
//! Extended agreement is a series of attempts, each a safe agreement (the [`Offer`]s) and then a
//! commit-adopt (the [`Vote`]s). Safety rests on the votes alone: a commit in one attempt forces the
//! value of all later ones. The offers make the votes equal unless someone aborts, by voting early.
//! A simulator that finds itself alone in an attempt votes as it leaves the window, to save a write.
//!
//! A simulator keeps only its latest ballot. That loses nothing: whoever could miss the old one
//! sees the later attempt in its place, and draws no conclusion from the old attempt.

/// A value, named by the simulator that first offered it. Each offers at most one of its own.
#[derive(Clone, Debug)]
pub(super) struct Candidate<T> {
    pub(super) origin: usize,
    pub(super) value: T,
}

/// A simulator's part in the safe agreement of an attempt.
#[derive(Clone, Debug)]
enum Offer<T> {
    /// In the unsafe window.
    Open(Candidate<T>),
    Kept(Candidate<T>),
    /// The simulator withdrew its offer on seeing a kept one, or never made an offer.
    None,
}

/// A simulator's part in the commit-adopt of an attempt.
#[derive(Clone, Debug)]
struct Vote<T> {
    candidate: Candidate<T>,
    /// In the second phase: whether all the votes that it saw were equal.
    unanimous: Option<bool>,
}

#[derive(Clone, Debug)]
pub(super) struct Ballot<T> {
    attempt: u64,
    offer: Offer<T>,
    vote: Option<Vote<T>>,
}

impl<T: Clone> Ballot<T> {
    /// Enters the unsafe window of an attempt.
    pub(super) fn open(attempt: u64, candidate: Candidate<T>) -> Self {
        Self {
            attempt,
            offer: Offer::Open(candidate),
            vote: None,
        }
    }

    pub(super) fn is_open(&self) -> bool {
        matches!(self.offer, Offer::Open(_))
    }

    fn kept(&self) -> Option<&Candidate<T>> {
        match &self.offer {
            Offer::Kept(candidate) => Some(candidate),
            _ => None,
        }
    }
}

/// What a simulator can do in one agreement.
pub(super) enum Move<T> {
    /// Nobody has offered anything, so it may [open](Ballot::open) attempt 0 with its own value.
    Offer,
    /// It is in the unsafe window, and must leave with this ballot before it does anything else.
    Leave(Ballot<T>),
    Cast(Ballot<T>),
    /// Other simulators are in the unsafe window, and `by` is the lowest. Writing the ballot `abort`
    /// ends the wait.
    Blocked {
        by: usize,
        abort: Ballot<T>,
    },
    Decided(T),
}

/// The move of simulator `me`, given the ballots in one snapshot in order of their simulators.
/// Unless the agreement is `extended`, the first safe agreement decides.
pub(super) fn survey<'a, T: Clone + 'a>(
    me: usize,
    ballots: impl Iterator<Item = (usize, &'a Ballot<T>)> + Clone,
    extended: bool,
) -> Move<T> {
    let Some(attempt) = ballots.clone().map(|(_, ballot)| ballot.attempt).max() else {
        return Move::Offer;
    };
    let latest = ballots.filter(move |(_, ballot)| ballot.attempt == attempt);
    let mine = latest
        .clone()
        .find(|&(simulator, _)| simulator == me)
        .map(|(_, ballot)| ballot);
    let kept = latest.clone().find_map(|(_, ballot)| ballot.kept());
    let votes = latest
        .clone()
        .filter_map(|(_, ballot)| ballot.vote.as_ref());
    let vote = |candidate: &Candidate<T>, unanimous| Ballot {
        attempt,
        offer: mine.map_or(Offer::None, |mine| mine.offer.clone()),
        vote: Some(Vote {
            candidate: candidate.clone(),
            unanimous,
        }),
    };

    if let Some(Offer::Open(candidate)) = mine.map(|mine| &mine.offer) {
        let offer = if kept.is_some() {
            Offer::None
        } else {
            Offer::Kept(candidate.clone())
        };
        // Whoever offers after this snapshot waits for this ballot, and then takes its vote.
        let is_alone = extended && latest.count() == 1;
        return Move::Leave(Ballot {
            attempt,
            offer,
            vote: is_alone.then(|| Vote {
                candidate: candidate.clone(),
                unanimous: None,
            }),
        });
    }
    if let Some(own) = mine.and_then(|mine| mine.vote.as_ref()) {
        if own.unanimous.is_none() {
            let agrees = |other: &Vote<T>| other.candidate.origin == own.candidate.origin;
            return Move::Cast(vote(&own.candidate, Some(votes.clone().all(agrees))));
        }
        if votes.clone().all(|other| other.unanimous != Some(false)) {
            return Move::Decided(own.candidate.value.clone());
        }
        let forced = votes.clone().find(|other| other.unanimous == Some(true));
        let adopted = forced.unwrap_or(own);
        return Move::Cast(Ballot::open(attempt + 1, adopted.candidate.clone()));
    }
    // A latecomer takes a value that is already in the attempt, so one abort frees everybody.
    if let Some(other) = votes.clone().next() {
        return Move::Cast(vote(&other.candidate, None));
    }
    for (by, ballot) in latest {
        if let Offer::Open(candidate) = &ballot.offer {
            return Move::Blocked {
                by,
                abort: vote(kept.unwrap_or(candidate), None),
            };
        }
    }
    let resolved = kept.expect("the first to leave the window keeps its offer");
    if extended {
        Move::Cast(vote(resolved, None))
    } else {
        Move::Decided(resolved.value.clone())
    }
}

#[cfg(all(test, not(any(loom, stallfree_shuttle))))]
mod tests;
