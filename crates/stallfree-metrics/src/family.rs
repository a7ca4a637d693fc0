//! Families, which are the series of one name and kind, and their descriptions.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::buckets::Buckets;
use crate::map::Map;
use crate::names::Kind;

pub(crate) struct Family {
    pub(crate) kind: Kind,
    /// The program's name for it, made valid.
    name: Box<str>,
    /// Its name in the output, which is `name` unless another family had that first.
    pub(crate) shown: Box<str>,
    /// Only a histogram uses these.
    pub(crate) buckets: Buckets,
}

struct ByName<V>(RandomState, Map<(Box<str>, V)>);

impl<V> ByName<V> {
    fn new() -> Self {
        Self(RandomState::new(), Map::new())
    }

    fn get(&self, name: &str) -> Option<&V> {
        let entry = (self.1).get(self.0.hash_one(name), |(key, _)| **key == *name);
        Some(&entry?.1)
    }

    fn get_or_insert(&self, name: &str, make: impl Fn() -> V) -> &V {
        let (hash, make) = (self.0.hash_one(name), || (name.into(), make()));
        &(self.1.get_or_insert(hash, |(key, _)| **key == *name, make)).1
    }
}

/// The name of the recorder's own counter, which no valid name equals.
const OWN_NAME: &str = "";

/// The methods take valid names. The arrays have a map for each kind.
pub(crate) struct Families {
    usual_buckets: Buckets,
    own_buckets: BTreeMap<String, Buckets>,
    families: [ByName<Arc<Family>>; 3],
    /// For each name in the output, the kind and name of the family that has it for good.
    claims: ByName<(Kind, Box<str>)>,
    descriptions: [ByName<Box<str>>; 3],
    /// Relaxed throughout: it only bounds memory, and racing threads may each add one too many.
    described: AtomicUsize,
    max_descriptions: usize,
}

impl Families {
    pub(crate) fn new(
        usual_buckets: Buckets,
        own_buckets: BTreeMap<String, Buckets>,
        max_descriptions: usize,
    ) -> Self {
        Self {
            usual_buckets,
            own_buckets,
            families: Kind::ALL.map(|_| ByName::new()),
            claims: ByName::new(),
            descriptions: Kind::ALL.map(|_| ByName::new()),
            described: AtomicUsize::new(0),
            max_descriptions,
        }
    }

    /// The recorder's own counter, which is apart from all the program's.
    pub(crate) fn own_counter(&self, shown: &str, description: &str) -> Arc<Family> {
        self.describe(Kind::Counter, OWN_NAME, description);
        self.make(Kind::Counter, OWN_NAME, shown)
    }

    pub(crate) fn get_or_add(&self, kind: Kind, name: &str) -> &Arc<Family> {
        self.families[kind as usize].get_or_insert(name, || self.make(kind, name, name))
    }

    /// Claims never change, so threads that race to make one family all arrive at one name.
    fn make(&self, kind: Kind, name: &str, wanted: &str) -> Arc<Family> {
        let suffixes: &[&str] = match kind {
            Kind::Counter | Kind::Gauge => &[""],
            Kind::Histogram => &["", "_bucket", "_sum", "_count"],
        };
        let this = (kind, Box::from(name));
        let claim = |shown: String| *self.claims.get_or_insert(&shown, || this.clone()) == this;
        let mut shown = wanted.to_owned();
        while !suffixes.iter().all(|suffix| claim(shown.clone() + suffix)) {
            shown.extend(["_", kind.as_str()]);
        }
        let buckets = self.own_buckets.get(name).unwrap_or(&self.usual_buckets);
        Arc::new(Family {
            kind,
            name: name.into(),
            shown: shown.into(),
            buckets: buckets.clone(),
        })
    }

    /// The first description stays.
    pub(crate) fn describe(&self, kind: Kind, name: &str, text: &str) {
        let known = &self.descriptions[kind as usize];
        if known.get(name).is_none() && self.described.load(Relaxed) <= self.max_descriptions {
            known.get_or_insert(name, || text.into());
            self.described.fetch_add(1, Relaxed);
        }
    }

    /// One that was given for another kind serves if there is no better.
    pub(crate) fn description(&self, family: &Family) -> Option<&str> {
        let mut kinds = [family.kind].into_iter().chain(Kind::ALL);
        kinds.find_map(|kind| Some(&**self.descriptions[kind as usize].get(&family.name)?))
    }
}
