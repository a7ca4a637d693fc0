use std::collections::HashMap;
use std::fmt;

use crate::error::check_processes;
use crate::family::{Family, Name};
use crate::{Error, Facet, Rk, enumerate, limits};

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

impl Complex {
    /// The most facets that a complex may have.
    pub const MAX_FACETS: usize = limits::MAX_FACETS;

    /// The most immediate snapshots in a facet of an enumerated complex.
    pub const MAX_ROUNDS: usize = limits::MAX_ROUNDS;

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

    /// The affine task of `t`-resilience, iterated: the facets of Chr² s in which every process has
    /// heard of at least `n - t`. It is from Saraph, Herlihy and Gafni, *Asynchronous Computability
    /// Theorems for t-Resilient Systems* (2016).
    ///
    /// # Errors
    /// If `n` or `iterations` is zero or past a limit, or `t` is not less than `n`.
    pub fn t_resilient(n: usize, t: usize, iterations: usize) -> Result<Self, Error> {
        check_processes(n)?;
        if t >= n {
            return Err(Error::Resilience { n, t });
        }
        Self::build(Family::Resilient { t }, n, iterations)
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

    fn build(family: Family, n: usize, iterations: usize) -> Result<Self, Error> {
        let name = Name {
            family,
            n,
            iterations,
        };
        let facets = enumerate::facets(name)?;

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
