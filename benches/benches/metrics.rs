//! `stallfree-metrics` beside two other Prometheus libraries, for the tables of `docs/metrics.md`.

use std::sync::{Arc, Barrier};
use std::{array, hint::black_box, thread, time::Instant};

use metrics::{counter, histogram, set_default_local_recorder};
use metrics_exporter_prometheus::PrometheusBuilder;
use prometheus_client::metrics::{counter::Counter, family::Family, histogram::Histogram};
use prometheus_client::{encoding::text::encode, registry::Registry};
use stallfree_bench::{Contender, Spread, figure, fresh, time};
use stallfree_benches::{Fallible, Page, memory, millions, repeats_of, times};

const NAMES: [&str; 3] = ["stallfree", "the exporter", "prometheus-client"];
const CASES: [&str; 4] = ["held histogram", "held counter", "by key", "request"];
const BOUNDS: [f64; 11] = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1., 2.5, 5., 10.];

trait Library: Send + Sync + 'static {
    fn held(
        &self,
    ) -> (
        impl Fn() + Send + use<Self>,
        impl Fn(f64) + Send + use<Self>,
    );
    /// Looks up a counter with a constant label, and increments it.
    fn count(&self);
    /// Looks up a counter and a histogram with a label chosen at run time, and records in both.
    fn request(&self, route: &'static str, seconds: f64);
    fn scrape(&self) -> String;
}

/// A recorder for the `metrics` macros, and how to scrape it.
struct Macros<R>(R, fn(&R) -> String);

impl<R: metrics::Recorder + Send + Sync + 'static> Library for Macros<R> {
    fn held(&self) -> (impl Fn() + Send + use<R>, impl Fn(f64) + Send + use<R>) {
        let _local = set_default_local_recorder(&self.0);
        let (count, seconds) = (counter!("requests_total"), histogram!("seconds"));
        (move || count.increment(1), move |it| seconds.record(it))
    }
    fn count(&self) {
        let _local = set_default_local_recorder(&self.0);
        counter!("requests_total", "route" => "/").increment(1);
    }
    fn request(&self, route: &'static str, seconds: f64) {
        let _local = set_default_local_recorder(&self.0);
        counter!("requests_total", "route" => route).increment(1);
        histogram!("seconds", "route" => route).record(seconds);
    }
    fn scrape(&self) -> String {
        self.1(&self.0)
    }
}

fn ours() -> impl Library {
    let recorder = stallfree_metrics::Recorder::builder().buckets(&BOUNDS);
    Macros(recorder.build().unwrap(), |it| it.render())
}

fn exporter() -> impl Library {
    let builder = PrometheusBuilder::new().set_buckets(&BOUNDS).unwrap();
    Macros(builder.build_recorder(), |it| it.handle().render())
}

/// A label set of a fixed type that allocates nothing, as prometheus-client advises for speed.
type ByRoute<M> = Family<[(&'static str, &'static str); 1], M>;

impl Library for (Registry, ByRoute<Counter>, ByRoute<Histogram>) {
    fn held(&self) -> (impl Fn() + Send + use<>, impl Fn(f64) + Send + use<>) {
        let count = self.1.get_or_create_owned(&[("route", "/")]);
        let seconds = self.2.get_or_create_owned(&[("route", "/")]);
        (move || _ = count.inc(), move |it| seconds.observe(it))
    }
    fn count(&self) {
        self.1.get_or_create(&[("route", "/")]).inc();
    }
    fn request(&self, route: &'static str, seconds: f64) {
        self.1.get_or_create(&[("route", route)]).inc();
        self.2.get_or_create(&[("route", route)]).observe(seconds);
    }
    fn scrape(&self) -> String {
        let mut text = String::new();
        encode(&mut text, &self.0).map(|()| text).unwrap()
    }
}

fn client() -> impl Library {
    let histograms = ByRoute::new_with_constructor(|| Histogram::new(BOUNDS));
    let (mut registry, counters) = (Registry::default(), ByRoute::<Counter>::default());
    registry.register("requests", "", counters.clone());
    registry.register("seconds", "", histograms.clone());
    (registry, counters, histograms)
}

fn routes(count: usize) -> &'static [String] {
    Vec::from_iter((0..count).map(|id| format!("/route/{id}"))).leak()
}

/// A random number, and a latency that is as likely to be each doubling from 4 ms to 8 s.
fn draw(state: &mut u64) -> (usize, f64) {
    *state = state.wrapping_mul(6364136223846793005).wrapping_add(1);
    let seconds = f64::from(1u32 << (((*state >> 48) * 12) >> 16)) * 0.004;
    ((*state >> 16) as u32 as usize, seconds)
}

fn contender<L: Library>(name: &str, new: fn() -> L, case: &str) -> Contender<'static> {
    let make = move |threads| {
        let library = Arc::new(new());
        Vec::from_iter((0..threads as u64).map(|seed| (library.held(), library.clone(), seed)))
    };
    let routes = routes(200);
    match case {
        "held histogram" => Contender::new(name, make, |(held, _, state)| held.1(draw(state).1)),
        "held counter" => Contender::new(name, make, |(held, ..)| held.0()),
        "by key" => Contender::new(name, make, |(_, library, _)| library.count()),
        _ => Contender::new(name, make, move |(_, library, state)| {
            let (route, seconds) = draw(state);
            library.request(&routes[route % 200], seconds);
        }),
    }
}

fn nanos_of(job: impl FnOnce()) -> f64 {
    let start = Instant::now();
    job();
    start.elapsed().as_nanos() as f64
}

/// The time of a scrape, that of a thread's first ten records after it, and the memory.
fn at_scale(library: impl Library, sets: usize) -> [String; 3] {
    let (routes, barrier) = (routes(sets), Barrier::new(8 + 1));
    let (before, mut growth) = (memory("RssAnon"), None);
    let request = |(route, seconds): (usize, _)| library.request(&routes[route % sets], seconds);
    let round = |state: &mut u64| {
        (0..2 * sets).for_each(|route| request((route, draw(state).1)));
        let _around_the_scrape = (barrier.wait(), barrier.wait());
        nanos_of(|| (0..5).for_each(|_| request(draw(state))))
    };
    thread::scope(|scope| {
        let work = move |mut state| [(); 5].map(|()| round(&mut state));
        let workers: [_; 8] = array::from_fn(|seed| scope.spawn(move || work(seed as u64)));
        let scrapes = [(); 5].map(|()| {
            barrier.wait();
            growth = before.and_then(|before| Some(memory("RssAnon")? - before));
            let nanos = nanos_of(|| drop(black_box(library.scrape())));
            barrier.wait();
            nanos
        });
        let records = workers.into_iter().flat_map(|it| it.join().unwrap());
        let median = |nanos: Vec<f64>| time(Spread::of(nanos).unwrap().median);
        let growth = growth.map_or("–".into(), |growth| figure(growth / 1e6) + " MB");
        [median(scrapes.into()), median(records.collect()), growth]
    })
}

fn main() -> Fallible {
    fresh::serve(|(library, sets): (usize, usize)| match library {
        0 => Fallible::Ok(at_scale(ours(), sets)),
        1 => Ok(at_scale(exporter(), sets)),
        _ => Ok(at_scale(client(), sets)),
    });
    let (page, bench) = (Page::open(), repeats_of(7, 60).threads([1, 2]));
    let bench = bench.without_latency();

    let header = ["Case", "Threads", "M calls/s", NAMES[1], NAMES[2]];
    let mut table = page.table("metrics-recording", header);
    for case in CASES {
        if table.wants(case) {
            let contenders = [
                contender(NAMES[0], ours, case),
                contender(NAMES[1], exporter, case),
                contender(NAMES[2], client, case),
            ];
            for rows in bench.compare(case, &contenders)?.rows().chunks(3) {
                let ours = [rows[0].threads().to_string(), millions(rows[0].rate())];
                let ratios = rows[1..].iter().map(|row| times(row.ratio));
                table.case(case, ours.into_iter().chain(ratios));
            }
        }
    }
    table.finish()?;

    let header = ["Label sets", "Library", "Scrape", "Ten records", "Memory"];
    let mut table = page.table("metrics-scrapes", header);
    for sets in [200, 5000, 25_000] {
        for (library, name) in NAMES.into_iter().enumerate() {
            if table.wants(&format!("{sets} {name}")) {
                let figures: [String; 3] = fresh::ask(&(library, sets))?;
                table.case(sets, [name.into()].into_iter().chain(figures));
            }
        }
    }
    table.finish()
}
