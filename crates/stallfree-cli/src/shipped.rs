//! The choice of a shipped protocol, its model, sizes and inputs, which `run` and `explore` share.

use std::collections::BTreeSet;
use std::hash::Hash;
use std::str::FromStr;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use serde::Serialize;
use stallfree_sim::protocols::{
    ConcurrentSetAgreement, ImmediateSnapshot, InterleavedSetAgreement, Renaming,
    ResilientSetAgreement, SetAgreement, TwoImmediateSnapshots,
};
use stallfree_sim::{Model, Options, Task};
use stallfree_topology::text::counted;

use crate::exit::{Failure, Verdict};
use crate::list::{List, ListOf};

/// How many objects `interleaved-set-agreement` uses.
const INTERLEAVED_OBJECTS: usize = 3;

#[derive(Clone, Debug, Args)]
pub(crate) struct Choice {
    /// What the processes run
    #[arg(value_enum)]
    pub(crate) protocol: ProtocolArg,
    /// What runs them
    #[arg(long, value_parser = model_parser())]
    pub(crate) model: Model,
    /// Number of processes, at most 64 (32 in tower); in k-machines, of threads
    #[arg(short, allow_negative_numbers = true)]
    pub(crate) n: usize,
    /// The k of k-set objects and k-concurrency, and the number of BG simulators
    /// [default: 2, or T + 1 if T stalls need that; at most N]
    #[arg(short, allow_negative_numbers = true)]
    pub(crate) k: Option<usize>,
    /// How many threads freeze, each at any step
    #[arg(
        long,
        value_name = "T",
        default_value_t = 0,
        allow_negative_numbers = true
    )]
    pub(crate) stalled: usize,
    /// One number for each process, separated by commas [default: the process ids]
    #[arg(
        long,
        value_name = "LIST",
        value_parser = ListOf(clap::value_parser!(u64)),
        allow_negative_numbers = true
    )]
    inputs: Vec<List<u64>>,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(crate) enum ProtocolArg {
    /// Write, propose to one k-set object, decide
    SetAgreement,
    /// k-set agreement from reads and writes; needs a k-concurrent model
    ConcurrentSetAgreement,
    /// k-set agreement by waiting for N - t inputs, with t = K - 1
    ResilientSetAgreement,
    /// Writes mixed with three k-set objects, in a different order for each process
    InterleavedSetAgreement,
    /// Names from 1 to 2p - 1 for p participants, or to p + K - 1 in a k-concurrent run
    Renaming,
    /// One round of immediate snapshot
    ImmediateSnapshot,
    /// Two rounds of immediate snapshot
    TwoImmediateSnapshots,
}

impl ProtocolArg {
    /// Whether it proposes to k-set objects.
    pub(crate) fn proposes(self) -> bool {
        matches!(self, Self::SetAgreement | Self::InterleavedSetAgreement)
    }

    /// Whether its task is to decide at most k values.
    pub(crate) fn bounds_values(self) -> bool {
        self.proposes()
            || matches!(
                self,
                Self::ConcurrentSetAgreement | Self::ResilientSetAgreement
            )
    }
}

fn model_parser() -> impl TypedValueParser<Value = Model> {
    let value = |model: &Model| PossibleValue::new(model.name()).help(model.summary());
    PossibleValuesParser::new(Model::ALL.iter().map(value)).try_map(|name| Model::from_str(&name))
}

/// What a command does with the chosen protocol, whatever its type.
pub(crate) trait Visitor {
    /// `process(p)` is the initial state of process `p`.
    fn visit<P: Task<Value: Eq + Hash, Output: Eq + Hash + Serialize> + Eq + Hash>(
        self,
        options: &Options,
        process: impl Fn(usize) -> P,
    ) -> Result<Verdict, Failure>;
}

impl Choice {
    /// The model, the sizes and the stalls, with the default k if none was given.
    pub(crate) fn options(&self) -> Options {
        let k_bounds_stalls =
            self.model.k_bounds_stalls() || self.protocol == ProtocolArg::ResilientSetAgreement;
        let least_k = if k_bounds_stalls {
            self.stalled.saturating_add(1)
        } else {
            1
        };
        let k = self.k.unwrap_or(least_k.max(2).min(self.n));
        Options::new(self.model, self.n, k).with_stalled(self.stalled)
    }

    /// The inputs that were given, if any.
    pub(crate) fn inputs(&self) -> Vec<u64> {
        self.inputs.concat()
    }

    /// Says why the task's bound could not fail in runs with at most `most_outputs` outputs, if so.
    pub(crate) fn why_bound_holds(&self, options: &Options, most_outputs: usize) -> Option<String> {
        if !self.protocol.bounds_values() {
            let reason =
                "no two outputs could have conflicted, because at most one process decided";
            return (most_outputs <= 1).then(|| reason.to_owned());
        }
        let k = options.k();
        let different = BTreeSet::from_iter(self.inputs()).len();
        let reason = if k >= options.processes() {
            "k is the number of processes"
        } else if (1..=k).contains(&different) {
            "there are no more different inputs than that"
        } else if most_outputs <= k {
            "no more processes than that decided"
        } else {
            return None;
        };
        Some(format!(
            "the bound of k = {k} on decided values could not have failed, because {reason}"
        ))
    }

    /// Hands the protocol to `visitor`, with the sizes of `options`.
    pub(crate) fn visit(
        &self,
        options: &Options,
        visitor: impl Visitor,
    ) -> Result<Verdict, Failure> {
        let (n, k) = (options.processes(), options.k());
        let inputs = self.inputs();
        if !inputs.is_empty() && inputs.len() != n {
            return Err(Failure::from(format!(
                "--inputs has {}, but {} runs {}",
                counted(inputs.len(), "value"),
                self.model,
                counted(n, "process")
            )));
        }
        let input = |p: usize| inputs.get(p).copied().unwrap_or(p as u64);
        match self.protocol {
            ProtocolArg::SetAgreement => visitor.visit(options, |p| SetAgreement::new(input(p))),
            ProtocolArg::ConcurrentSetAgreement => {
                visitor.visit(options, |p| ConcurrentSetAgreement::new(k, input(p)))
            }
            ProtocolArg::ResilientSetAgreement => {
                visitor.visit(options, |p| ResilientSetAgreement::new(n, k - 1, input(p)))
            }
            ProtocolArg::InterleavedSetAgreement => visitor.visit(options, |p| {
                InterleavedSetAgreement::new(p, INTERLEAVED_OBJECTS, input(p))
            }),
            ProtocolArg::Renaming => visitor.visit(options, |p| Renaming::new(p, input(p))),
            ProtocolArg::ImmediateSnapshot => {
                visitor.visit(options, |p| ImmediateSnapshot::new(n, input(p)))
            }
            ProtocolArg::TwoImmediateSnapshots => {
                visitor.visit(options, |p| TwoImmediateSnapshots::new(n, input(p)))
            }
        }
    }
}
