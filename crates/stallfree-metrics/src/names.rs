//! Turns names and labels into text that Prometheus allows, and says which keys are one series.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use metrics::Key;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Counter,
    Gauge,
    Histogram,
}

impl Kind {
    pub(crate) const ALL: [Self; 3] = [Self::Counter, Self::Gauge, Self::Histogram];

    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Counter => "counter",
            Self::Gauge => "gauge",
            Self::Histogram => "histogram",
        }
    }
}

/// The result is never empty.
pub(crate) fn metric_name(name: &str) -> Cow<'_, str> {
    replace_forbidden(name, |letter| letter == ':')
}

fn replace_forbidden(name: &str, is_also_allowed: impl Fn(char) -> bool) -> Cow<'_, str> {
    let is_allowed = |(at, letter): (usize, char)| {
        letter.is_ascii_alphabetic()
            || letter == '_'
            || letter.is_ascii_digit() && at > 0
            || is_also_allowed(letter)
    };
    if name.is_empty() {
        Cow::Borrowed("_")
    } else if name.char_indices().all(is_allowed) {
        Cow::Borrowed(name)
    } else {
        let replace = |found: (usize, char)| if is_allowed(found) { found.1 } else { '_' };
        name.char_indices().map(replace).collect()
    }
}

/// As a description is written. A label's value also needs its quotes escaped.
pub(crate) fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('\n', "\\n")
}

/// What goes between a sample's braces.
pub(crate) fn labels_text(kind: Kind, key: &Key) -> String {
    let labels = labels(kind, key).into_iter();
    let quote = |(name, value)| format!("{name}=\"{}\"", escape(value).replace('"', "\\\""));
    labels.map(quote).collect::<Vec<_>>().join(",")
}

/// The labels in the key's order, with different names. Those do not depend on the order.
fn labels(kind: Kind, key: &Key) -> Vec<(Cow<'_, str>, &str)> {
    // A name that is given twice keeps its first position and its last value. `Labels::as_slice`
    // must not be used here, since it can wait on a `OnceLock`.
    let mut given = BTreeMap::new();
    for (position, label) in key.labels().enumerate() {
        given.entry(label.key()).or_insert((position, "")).1 = label.value();
    }
    let is_reserved = |name: &str| name == "__name__" || kind == Kind::Histogram && name == "le";
    let mut changed = BTreeSet::new();
    let mut labels = Vec::with_capacity(given.len());
    for (&original, &(position, value)) in &given {
        let mut name = replace_forbidden(original, |_| false);
        if name != original || is_reserved(&name) {
            while is_reserved(&name) || given.contains_key(&*name) || changed.contains(&name) {
                name.to_mut().push('_');
            }
            changed.insert(name.clone());
        }
        labels.push((position, (name, value)));
    }
    labels.sort_unstable_by_key(|&(position, _)| position);
    labels.into_iter().map(|(_, label)| label).collect()
}

/// Equal for the keys that Prometheus would take for one series.
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct Identity<'key> {
    kind: Kind,
    name: Cow<'key, str>,
    labels: Vec<(Cow<'key, str>, &'key str)>,
}

impl<'key> Identity<'key> {
    pub(crate) fn of(kind: Kind, key: &'key Key) -> Self {
        let mut labels = labels(kind, key);
        // To Prometheus, a label with an empty value is no label.
        labels.retain(|(_, value)| !value.is_empty());
        labels.sort_unstable();
        let name = metric_name(key.name());
        Self { kind, name, labels }
    }
}
