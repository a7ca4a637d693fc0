use std::collections::HashMap;
use std::fmt;

use crate::error::check_processes;
use crate::{Contention, Error, Facet, OrderedPartition, Rk};

/// A pure subcomplex of Chr^m s, with every facet listed.
///
/// Each constructor takes a number of iterations, and refuses at once what it cannot enumerate.
/// It prints as its name.
#[derive(Clone)]
pub struct Complex {
    name: Name,
    facets: Vec<Facet>,
    vertex_count: usize,
    /// For each facet, the number of its connected component.
    component_of: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Name {
    pub(crate) family: Family,
    pub(crate) n: usize,
    pub(crate) iterations: usize,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Family {
    Subdivision,
    TestAndSet { k: usize },
    Rk(Rk),
}

impl Complex {
    /// The most facets that a constructor visits. For R_k it visits all of Chr² s.
    pub const MAX_FACETS: usize = 1_000_000;

    /// The most immediate snapshots in a facet of an enumerated complex.
    pub const MAX_ROUNDS: usize = 12;

    /// Chr^m s for `n` processes, where m is `iterations`: every run of m immediate snapshots.
    ///
    /// # Errors
    /// If a size is zero or past a limit.
    pub fn subdivision(n: usize, iterations: usize) -> Result<Self, Error> {
        check_processes(n)?;
        Self::build(Family::Subdivision, n, iterations)
    }

    /// R_k, iterated: a subcomplex of Chr^2m s, where m is `iterations`.
    ///
    /// # Errors
    /// If `iterations` is zero, or the complex is past a limit.
    pub fn rk(rk: &Rk, iterations: usize) -> Result<Self, Error> {
        Self::build(Family::Rk(*rk), rk.processes(), iterations)
    }

    /// The complex of k-test-and-set, iterated: the facets of Chr s with no block larger than `k`.
    /// For `k = 1` it is the ordered subcomplex of the paper's last section.
    ///
    /// # Errors
    /// If a size is zero or past a limit, or `k` is over `n`.
    pub fn test_and_set(n: usize, k: usize, iterations: usize) -> Result<Self, Error> {
        let k = Rk::new(n, k)?.k();
        Self::build(Family::TestAndSet { k }, n, iterations)
    }

    /// The facets, in a fixed order.
    #[must_use]
    pub fn facets(&self) -> &[Facet] {
        &self.facets
    }

    /// The number of vertices.
    #[must_use]
    pub fn vertex_count(&self) -> usize {
        self.vertex_count
    }

    /// The facets of each connected component. Facets that share a vertex are connected.
    #[must_use]
    pub fn components(&self) -> Vec<Vec<&Facet>> {
        let mut components = Vec::new();
        for (facet, &component) in self.facets.iter().zip(&self.component_of) {
            if component == components.len() {
                components.push(Vec::new());
            }
            components[component].push(facet);
        }
        components
    }

    pub(crate) fn name(&self) -> Name {
        self.name
    }

    /// The facets of `rk`, without the cost of finding vertices and components.
    pub(crate) fn facets_of(rk: &Rk) -> Result<impl Iterator<Item = Facet>, Error> {
        let (family, n) = (Family::Rk(*rk), rk.processes());
        Ok(Name {
            family,
            n,
            iterations: 1,
        }
        .facets()?
        .into_iter())
    }

    fn build(family: Family, n: usize, iterations: usize) -> Result<Self, Error> {
        let name = Name {
            family,
            n,
            iterations,
        };
        let facets = name.facets()?;

        // Each vertex remembers the first facet that had it, and joins later ones to that.
        let mut first_facet = HashMap::new();
        let mut parent: Vec<_> = (0..facets.len()).collect();
        for (index, facet) in facets.iter().enumerate() {
            for process in 0..n {
                let first = *first_facet.entry(facet.vertex(process)).or_insert(index);
                let (a, b) = (root(&mut parent, first), root(&mut parent, index));
                parent[a.max(b)] = a.min(b);
            }
        }
        let mut numbers = HashMap::new();
        let component_of = (0..facets.len()).map(|index| {
            let next = numbers.len();
            *numbers.entry(root(&mut parent, index)).or_insert(next)
        });
        Ok(Self {
            name,
            component_of: component_of.collect(),
            vertex_count: first_facet.len(),
            facets,
        })
    }
}

/// Union-find lookup, with path halving.
fn root(parent: &mut [usize], mut index: usize) -> usize {
    while parent[index] != index {
        parent[index] = parent[parent[index]];
        index = parent[index];
    }
    index
}

impl Family {
    /// Immediate snapshots in one iteration.
    fn rounds(self) -> usize {
        match self {
            Self::Subdivision | Self::TestAndSet { .. } => 1,
            Self::Rk(_) => Rk::ROUNDS,
        }
    }

    fn admits(self, facet: &Facet) -> bool {
        match self {
            Self::Subdivision => true,
            Self::TestAndSet { k } => facet
                .contenders(Contention::Mutual)
                .all(|set| set.len() <= k),
            Self::Rk(rk) => rk.contains(facet),
        }
    }
}

impl Name {
    fn facets(self) -> Result<Vec<Facet>, Error> {
        let Self {
            family,
            n,
            iterations,
        } = self;
        let limit = Complex::MAX_ROUNDS / family.rounds();
        if !(1..=limit).contains(&iterations) {
            return Err(Error::Iterations { iterations, limit });
        }
        self.check_size(OrderedPartition::count(n), family.rounds())?;
        let single = |partition| Facet::from_valid(vec![partition]);
        let one_round: Vec<_> = OrderedPartition::all(n).into_iter().map(single).collect();
        let mut one_iteration = power(&one_round, family.rounds());
        one_iteration.retain(|facet| family.admits(facet));
        self.check_size(one_iteration.len(), iterations)?;
        Ok(power(&one_iteration, iterations))
    }

    fn check_size(self, base: usize, exponent: usize) -> Result<(), Error> {
        if std::iter::repeat_n(base, exponent).fold(1, usize::saturating_mul) > Complex::MAX_FACETS
        {
            return Err(Error::TooLarge {
                complex: self.to_string(),
            });
        }
        Ok(())
    }
}

/// Every sequence of `exponent` facets, each joined into one facet.
fn power(facets: &[Facet], exponent: usize) -> Vec<Facet> {
    (1..exponent).fold(facets.to_vec(), |prefixes, _| {
        let pairs = prefixes
            .iter()
            .flat_map(|a| facets.iter().map(move |b| [a.rounds(), b.rounds()]));
        pairs.map(|pair| Facet::from_valid(pair.concat())).collect()
    })
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            family,
            n,
            iterations,
        } = *self;
        match family {
            Family::Subdivision if iterations == 1 => return write!(f, "Chr s for n = {n}"),
            Family::Subdivision => return write!(f, "Chr^{iterations} s for n = {n}"),
            Family::TestAndSet { k } => write!(f, "{k}-test-and-set for n = {n}")?,
            Family::Rk(rk) => write!(f, "{rk}")?,
        }
        if iterations > 1 {
            write!(f, ", {iterations} iterations")?;
        }
        Ok(())
    }
}

impl fmt::Display for Complex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)
    }
}

impl fmt::Debug for Complex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Complex")
            .field("name", &self.name.to_string())
            .field("facets", &self.facets.len())
            .field("vertices", &self.vertex_count)
            .finish_non_exhaustive()
    }
}
