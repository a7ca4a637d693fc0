//! A row as JSON. `docs/benchmarks.md` describes the keys.

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::metric::Metric;
use super::row::Row;

const LATENCY_KEYS: [&str; 4] = ["p50_ns", "p99_ns", "p9999_ns", "max_ns"];

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let nanos = |length: std::time::Duration| length.as_nanos() as u64;
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("object", &self.object)?;
        map.serialize_entry("contender", &self.contender)?;
        map.serialize_entry("operation", &self.operation)?;
        map.serialize_entry("threads", &self.threads())?;
        map.serialize_entry("stalled", &self.stalled())?;
        map.serialize_entry("calls", &self.calls())?;
        let mut too_few = Vec::new();
        let quantiles = Metric::LATENCIES.into_iter().filter_map(Metric::quantile);
        for (key, quantile) in LATENCY_KEYS.into_iter().zip(quantiles) {
            map.serialize_entry(key, &nanos(self.latency(quantile)))?;
            too_few.extend((!self.has_enough_calls(quantile)).then_some(key));
        }
        map.serialize_entry("too_few_calls", &too_few)?;
        map.serialize_entry("calls_per_second", &self.rate())?;
        map.serialize_entry("ratio", &self.ratio.map(|ratio| ratio.median))?;
        map.serialize_entry("paced_rate", &self.pass.rate)?;
        map.serialize_entry("fell_behind", &self.fell_behind())?;
        map.serialize_entry("silence_ns", &self.silence().map(nanos))?;
        map.serialize_entry("stalls", &self.stalls)?;
        map.serialize_entry("met_calls", &self.met_calls)?;
        map.serialize_entry("empty_call_ns", &nanos(self.empty_call))?;
        map.serialize_entry("cores", &self.pass.cores)?;
        map.serialize_entry("more_threads_than_cores", &self.is_crowded())?;
        map.serialize_entry("debug_build", &cfg!(debug_assertions))?;
        map.end()
    }
}
