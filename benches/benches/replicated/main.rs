//! `Replicated` beside a lock and three crates that copy the state, and the ordered immediate snapshot.
//!
//! An argument keeps the cases whose name contains it, as in `-- "1% writes, 2 threads"`, `-- stalls`
//! or `-- ordered`.

#![forbid(unsafe_code)]

mod contenders;
mod ordered;
mod workload;

use std::time::Duration;
use std::{env, fmt};

use serde::{Deserialize, Serialize};
use stallfree_benches::{
    Fallible, Run, Spread, THREADS, Table, Target, clock_overhead, figure, histogram,
    in_fresh_process, machine, serve_if_fresh, time, unfit_build,
};

use contenders::CONTENDERS;
use workload::Load;

const WINDOW: Duration = Duration::from_millis(30);
const REPEATS: u64 = 5;

/// Writes in a hundred calls, threads, and what our throughput over the lock's should be.
const HEADLINES: [(u64, usize, Target); 3] = [
    (0, 2, Target::AtLeast(5.0)),
    (1, 2, Target::AtLeast(2.0)),
    (100, 1, Target::AtLeast(0.25)),
];

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Case {
    load: Load,
    threads: usize,
    stalls: bool,
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.load.writes {
            0 => write!(f, "reads only")?,
            Load::CYCLE => write!(f, "writes only")?,
            writes => write!(f, "{writes}% writes")?,
        }
        let plural = if self.threads == 1 { "" } else { "s" };
        let stalls = if self.stalls { ", stalls" } else { "" };
        write!(f, ", {} thread{plural}{stalls}", self.threads)
    }
}

/// Under stalls these are of the threads that are never frozen: what matters is who else is slow.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Sample {
    calls_a_second: f64,
    p9999_nanos: f64,
    worst_nanos: f64,
}

fn sample(case: Case, contender: usize, seed: u64) -> Fallible<Sample> {
    let actors = || (CONTENDERS[contender].actors)(case.load, case.threads);
    let run = Run {
        length: WINDOW,
        stalls: case.stalls.then_some(seed),
    };
    let frozen = usize::from(case.stalls);
    let calls_a_second = run.until_stalled(|run| {
        let cycles: u64 = run.count_cycles(actors())?.0[frozen..].iter().sum();
        Ok((cycles * Load::CYCLE) as f64 / run.length.as_secs_f64())
    })?;
    let (threads, _) = run.until_stalled(|run| run.time_calls(actors()))?;
    let calls = (threads[frozen..].iter()).fold(histogram(), |all, thread| all + thread);
    Ok(Sample {
        calls_a_second,
        p9999_nanos: calls.value_at_quantile(0.9999) as f64,
        worst_nanos: calls.max() as f64,
    })
}

/// A case, and the samples of each contender. Those of one repeat are taken one after the other.
struct Measured(Case, [Vec<Sample>; CONTENDERS.len()]);

impl Measured {
    fn take(case: Case) -> Fallible<Self> {
        let mut samples: [Vec<Sample>; CONTENDERS.len()] = Default::default();
        for seed in 0..REPEATS {
            for (contender, samples) in samples.iter_mut().enumerate() {
                let sample: Result<Sample, String> = in_fresh_process(&(case, contender, seed))?;
                let name = CONTENDERS[contender].name;
                samples.push(sample.map_err(|error| format!("{name}, {case}: {error}"))?);
            }
        }
        Ok(Self(case, samples))
    }

    fn medians(&self, metric: fn(&Sample) -> f64) -> impl Iterator<Item = f64> {
        let spreads = self
            .1
            .iter()
            .map(move |all| Spread::of(all.iter().map(metric)));
        spreads.map(|spread| spread.map_or(f64::NAN, |spread| spread.value))
    }

    /// Our throughput over that of `peer`.
    fn ratio(&self, peer: usize) -> Spread {
        let [ours, theirs] = [0, peer]
            .map(|index| Vec::from_iter(self.1[index].iter().map(|one| one.calls_a_second)));
        Spread::of_ratios(&ours, &theirs).expect("a wait-free contender makes calls")
    }
}

fn headlines(measured: &[Measured]) -> String {
    let mut table = Table::new(["case", "Replicated / RwLock", "target", ""]);
    for (writes, threads, target) in HEADLINES {
        let wanted = |Measured(case, _): &&Measured| {
            (case.load.writes, case.threads, case.stalls) == (writes, threads, false)
        };
        if let Some(row) = measured.iter().find(wanted) {
            let ratio = row.ratio(1);
            let verdict = target.verdict(ratio.value).to_owned();
            table.row([
                row.0.to_string(),
                ratio.with_unit("×"),
                target.to_string(),
                verdict,
            ]);
        }
    }
    let note = format!(
        "A call reads or writes one of 1,024 words. Ratios of throughput: the median of {REPEATS} \
         repeats of {WINDOW:?}, with its range ({}).",
        machine()
    );
    table.section("Replicated: beside parking_lot's RwLock", &note)
}

fn by_contender(measured: &[Measured], cells: impl Fn(&Measured) -> Vec<String>) -> Table {
    let names = CONTENDERS.map(|contender| contender.name);
    let mut table = Table::new(["case"].into_iter().chain(names));
    for row in measured {
        table.row([row.0.to_string()].into_iter().chain(cells(row)));
    }
    table
}

fn throughput(measured: &[Measured]) -> String {
    let cells = |row: &Measured| {
        let millions = row.medians(|sample| sample.calls_a_second / 1e6);
        let cell = |(contender, millions)| match contender {
            peer @ 1.. if millions > 0.0 => {
                format!("{} ({}×)", figure(millions), figure(row.ratio(peer).value))
            }
            _ => figure(millions),
        };
        millions.enumerate().map(cell).collect()
    };
    let note = "Millions of calls a second, and in brackets our throughput over the peer's. Under \
                stalls one thread is frozen for 1 to 3 ms at a time, about half of the time, and only \
                the calls of the others count.";
    by_contender(measured, cells).section("Replicated: throughput", note)
}

fn latency(measured: &[Measured]) -> String {
    let cells = |row: &Measured| {
        let both = (row.medians(|one| one.p9999_nanos)).zip(row.medians(|one| one.worst_nanos));
        let cell = |(p9999, worst)| format!("{} / {}", time(p9999), time(worst));
        both.map(cell).collect()
    };
    let note = format!(
        "p99.99 / the longest call, with {} for the clock. A thread that is held up makes one slow \
         call among many quick ones, so a stall may show only in the second figure. With more threads \
         than cores, that figure is a wait for a core. A writer of node-replication may wait for the next \
         write, which after the end of a run comes within 50 ms.",
        time(clock_overhead())
    );
    by_contender(measured, cells).section("Replicated: latency", &note)
}

fn cases() -> impl Iterator<Item = Case> {
    let conditions = [false, true].into_iter();
    let loads = conditions.flat_map(|stalls| [0, 1, Load::CYCLE].map(|writes| (stalls, writes)));
    let cases = loads.flat_map(|(stalls, writes)| {
        THREADS.map(|threads| Case {
            load: Load { writes },
            threads,
            stalls,
        })
    });
    cases.filter(|case| case.threads > usize::from(case.stalls))
}

fn main() -> Fallible {
    serve_if_fresh(|(case, contender, seed)| {
        sample(case, contender, seed).map_err(|error| error.to_string())
    });
    if let Some(reason) = unfit_build() {
        eprintln!("replicated: nothing was measured, since {reason}");
        return Ok(());
    }
    let filter = env::args().skip(1).find(|word| !word.starts_with("--"));
    let filter = filter.unwrap_or_default();
    let cases = cases().filter(|case| case.to_string().contains(&filter));
    let measured = cases.map(Measured::take).collect::<Fallible<Vec<_>>>()?;
    let mut tables = headlines(&measured) + &throughput(&measured) + &latency(&measured);
    if "ordered".contains(&filter) {
        tables += &ordered::table();
    }
    if tables.is_empty() {
        eprintln!("replicated: no case has \"{filter}\" in its name");
    }
    print!("{tables}");
    Ok(())
}
