//! Families, which are the series of one name and kind, and their descriptions.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::buckets::{BucketChoice, Buckets};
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

/// A name in the output, and the family that has it for good.
struct Claim {
    shown: Box<str>,
    kind: Kind,
    name: Box<str>,
}

struct Description {
    kind: Kind,
    name: Box<str>,
    text: Box<str>,
}

/// The methods take valid names, or for the recorder's own counter this one, which no program's can be.
const OWN_NAME: &str = "";

pub(crate) struct Families {
    hasher: RandomState,
    buckets: BucketChoice,
    families: Map<Arc<Family>>,
    claims: Map<Claim>,
    descriptions: Map<Description>,
    /// Relaxed throughout: it only bounds memory, and racing threads may each add one too many.
    described: AtomicUsize,
    max_descriptions: usize,
}

impl Families {
    pub(crate) fn new(buckets: BucketChoice, max_descriptions: usize) -> Self {
        Self {
            hasher: RandomState::new(),
            buckets,
            families: Map::new(),
            claims: Map::new(),
            descriptions: Map::new(),
            described: AtomicUsize::new(0),
            max_descriptions,
        }
    }

    /// The recorder's own counter, which shares its name with none of the program's.
    pub(crate) fn own_counter(&self, shown: &str, description: &str) -> Arc<Family> {
        self.describe(Kind::Counter, OWN_NAME, description);
        self.make(Kind::Counter, OWN_NAME, shown)
    }

    pub(crate) fn get_or_add(&self, kind: Kind, name: &str) -> &Arc<Family> {
        self.families.get_or_insert(
            self.hasher.hash_one(name),
            |family| family.kind == kind && *family.name == *name,
            || self.make(kind, name, name),
        )
    }

    /// Claims never change, so threads that race to make one family all arrive at one name.
    fn make(&self, kind: Kind, name: &str, wanted: &str) -> Arc<Family> {
        let suffixes: &[&str] = match kind {
            Kind::Counter | Kind::Gauge => &[""],
            Kind::Histogram => &["", "_bucket", "_sum", "_count"],
        };
        let mut shown = wanted.to_owned();
        while !(suffixes.iter()).all(|suffix| self.claim(&format!("{shown}{suffix}"), kind, name)) {
            shown = format!("{shown}_{}", kind.as_str());
        }
        Arc::new(Family {
            kind,
            name: name.into(),
            shown: shown.into(),
            buckets: self.buckets.of(name).clone(),
        })
    }

    /// Whether this family has the name, which it gets if that is free.
    fn claim(&self, shown: &str, kind: Kind, name: &str) -> bool {
        let claim = self.claims.get_or_insert(
            self.hasher.hash_one(shown),
            |claim| *claim.shown == *shown,
            || Claim {
                shown: shown.into(),
                kind,
                name: name.into(),
            },
        );
        claim.kind == kind && *claim.name == *name
    }

    /// The first description stays.
    pub(crate) fn describe(&self, kind: Kind, name: &str, text: &str) {
        if self.described_as(kind, name).is_none()
            && self.described.load(Relaxed) <= self.max_descriptions
        {
            self.descriptions.get_or_insert(
                self.hasher.hash_one(name),
                |found| found.kind == kind && *found.name == *name,
                || Description {
                    kind,
                    name: name.into(),
                    text: text.into(),
                },
            );
            self.described.fetch_add(1, Relaxed);
        }
    }

    fn described_as(&self, kind: Kind, name: &str) -> Option<&str> {
        let is_wanted = |found: &Description| found.kind == kind && *found.name == *name;
        let found = self.descriptions.get(self.hasher.hash_one(name), is_wanted);
        Some(&found?.text)
    }

    /// One that was given for another kind serves if there is no better.
    pub(crate) fn description(&self, family: &Family) -> Option<&str> {
        let mut kinds = [family.kind].into_iter().chain(Kind::ALL);
        kinds.find_map(|kind| self.described_as(kind, &family.name))
    }
}
