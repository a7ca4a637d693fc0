//! Prometheus's text format, version 0.0.4.

use std::fmt::{self, Display, Write};

use crate::family::Family;
use crate::names::escape;
use crate::series::Reading;

struct Float(f64);

impl Display for Float {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            f64::INFINITY => f.write_str("+Inf"),
            f64::NEG_INFINITY => f.write_str("-Inf"),
            number => number.fmt(f),
        }
    }
}

/// Writes a family, given the labels and the reading of each of its series.
pub(crate) fn write_family<'a>(
    out: &mut String,
    family: &Family,
    description: Option<&str>,
    series: impl Iterator<Item = (&'a str, &'a Reading)>,
) -> fmt::Result {
    let name = &*family.shown;
    if let Some(description) = description.filter(|text| !text.trim().is_empty()) {
        writeln!(out, "# HELP {name} {}", escape(description))?;
    }
    writeln!(out, "# TYPE {name} {}", family.kind.as_str())?;
    let mut bounds = None;
    for (labels, reading) in series {
        match reading {
            Reading::Counter(total) => write_sample(out, name, "", labels, total)?,
            Reading::Gauge(level) => write_sample(out, name, "", labels, Float(*level))?,
            Reading::Histogram { counts, sum } => {
                let comma = if labels.is_empty() { "" } else { "," };
                let start = [name, "_bucket{", labels, comma, "le=\""].concat();
                let bounds = bounds.get_or_insert_with(|| bound_texts(family));
                let mut so_far = 0u64;
                for (bound, &count) in bounds.iter().zip(counts) {
                    so_far = so_far.wrapping_add(count);
                    out.extend([&start, bound.as_str(), "\"} "]);
                    writeln!(out, "{so_far}")?;
                }
                write_sample(out, name, "_sum", labels, Float(*sum))?;
                write_sample(out, name, "_count", labels, so_far)?;
            }
        }
    }
    Ok(())
}

fn bound_texts(family: &Family) -> Vec<String> {
    let bounds = family.buckets.bounds().iter().chain(&[f64::INFINITY]);
    bounds.map(|&bound| Float(bound).to_string()).collect()
}

fn write_sample(
    out: &mut String,
    name: &str,
    suffix: &str,
    labels: &str,
    value: impl Display,
) -> fmt::Result {
    out.extend([name, suffix]);
    if !labels.is_empty() {
        out.extend(["{", labels, "}"]);
    }
    writeln!(out, " {value}")
}
