//! What each scraper does while a recording thread is frozen at a random instruction.

use std::time::{Duration, Instant};

use stallfree_benches::{Spread, Table, time};
use stallfree_stress::{Error, Trial, Worker};

use crate::histograms::{Kind, Recorder, SIZES, Scraper};
use crate::report::Filter;

const FREEZES: u64 = 20;
const FREEZE: Duration = Duration::from_millis(100);

enum Role {
    Record(Recorder),
    Scrape(Scraper),
}

/// Returns the longest scrape.
fn play(role: Role, worker: &Worker) -> Duration {
    let mut longest = Duration::ZERO;
    match role {
        Role::Record(mut record) => {
            while worker.running() {
                worker.operation(&mut record);
            }
        }
        Role::Scrape(mut scrape) => {
            while worker.running() {
                let start = Instant::now();
                worker.operation(&mut scrape);
                longest = longest.max(start.elapsed());
            }
        }
    }
    longest
}

fn longest_scrape(kind: Kind, seed: u64) -> Result<Duration, Error> {
    let (recorders, scraper) = kind.build(SIZES[0], 1);
    let roles = recorders.into_iter().map(Role::Record);
    let roles: Vec<_> = roles.chain([Role::Scrape(scraper)]).collect();
    let trial = Trial::new()
        .victims(0..1)
        .gap(Duration::from_millis(2)..=Duration::from_millis(4))
        .patience(Duration::ZERO)
        .duration(FREEZE)
        .stall_until_end()
        .seed(seed);
    Ok(trial.run(roles, play)?.results[1])
}

pub(crate) fn table(filter: &Filter) -> Result<String, Error> {
    let mut table = Table::new(["case", "freezes that stop the scraper", "longest scrape"]);
    for kind in Kind::ALL {
        let case = format!("frozen, {}", kind.name());
        if filter.admits(&case) {
            let scrapes = (0..FREEZES).map(|seed| longest_scrape(kind, seed));
            let scrapes = scrapes.collect::<Result<Vec<_>, _>>()?;
            let stopped = scrapes.iter().filter(|&&it| it > FREEZE / 2).count();
            let nanos = Spread::of(scrapes.iter().map(|it| it.as_nanos() as f64));
            let longest = time(nanos.expect("there are freezes").max);
            table.row([case, format!("{stopped} of {FREEZES}"), longest]);
        }
    }
    Ok(table.section(
        "Scraping while a recording thread is frozen",
        "One thread records and one scrapes, both without a pause. The recorder is frozen for 100 ms, and \
         a scrape that takes over half of that counts as stopped. A scrape of LocalHistogram lacks the \
         samples that the frozen thread has not flushed.",
    ))
}
