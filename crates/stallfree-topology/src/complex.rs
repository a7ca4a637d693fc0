use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::sync::OnceLock;

use crate::error::check_processes;
use crate::family::{Family, Name};
use crate::{AffineTask, Error, Facet, Rk, enumerate, limits};

/// A pure subcomplex of Chr^m s, with every facet listed.
///
/// Each constructor takes a number of iterations, and refuses at once what it cannot enumerate.
/// It prints as its name.
#[derive(Clone)]
pub struct Complex {
    pub(crate) name: Name,
    facets: Vec<Facet>,
    /// The number of each vertex of each facet. It takes more memory than the facets, so it is
    /// worked out only when asked for.
    vertices: OnceLock<Vec<usize>>,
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

    /// An affine task of your own, iterated.
    ///
    /// # Errors
    /// If `iterations` is zero, or the complex is past a limit.
    pub fn affine(task: &AffineTask, iterations: usize) -> Result<Self, Error> {
        let rounds = task.snapshots();
        let name = Name::new(Family::Listed { rounds }, task.processes(), iterations);
        Ok(Self::of(name, enumerate::iterate(name, task.facets())?))
    }

    /// About how many bytes the facets of `Complex::rk(rk, 1)` take. This lists none of them.
    ///
    /// # Errors
    /// If the complex is past a limit.
    pub fn rk_bytes(rk: &Rk) -> Result<usize, Error> {
        enumerate::bytes(Name::new(Family::Rk(*rk), rk.processes(), 1))
    }

    /// The facets, in a fixed order.
    #[must_use]
    pub fn facets(&self) -> &[Facet] {
        &self.facets
    }

    /// Each of the [`facets`](Self::facets) as the numbers of its vertices, in the order of their
    /// processes. Vertices are numbered from 0, as they first come up.
    pub fn simplices(&self) -> impl ExactSizeIterator<Item = &[usize]> {
        let vertices = self.vertices.get_or_init(|| {
            let mut numbers = HashMap::new();
            let of = |facet| (0..self.name.n).map(move |process| Facet::vertex(facet, process));
            let number = |vertex| {
                let next = numbers.len();
                *numbers.entry(vertex).or_insert(next)
            };
            self.facets.iter().flat_map(of).map(number).collect()
        });
        vertices.chunks_exact(self.name.n)
    }

    /// The number of vertices.
    #[must_use]
    pub fn vertex_count(&self) -> usize {
        self.simplices().flatten().max().map_or(0, |last| last + 1)
    }

    /// The facets of each connected component. Facets that share a vertex are connected.
    #[must_use]
    pub fn components(&self) -> Vec<Vec<&Facet>> {
        let mut parent = Vec::from_iter(0..self.vertex_count());
        for edge in self.simplices().flat_map(|simplex| simplex.windows(2)) {
            let (a, b) = (root(&mut parent, edge[0]), root(&mut parent, edge[1]));
            parent[a.max(b)] = a.min(b);
        }
        // A root is the first vertex of its component, so components come in the order of facets.
        let mut components = BTreeMap::<_, Vec<_>>::new();
        for (facet, simplex) in self.facets.iter().zip(self.simplices()) {
            let component = components.entry(root(&mut parent, simplex[0]));
            component.or_default().push(facet);
        }
        components.into_values().collect()
    }

    fn build(family: Family, n: usize, iterations: usize) -> Result<Self, Error> {
        let name = Name::new(family, n, iterations);
        Ok(Self::of(name, enumerate::facets(name)?))
    }

    fn of(name: Name, facets: Vec<Facet>) -> Self {
        Self {
            name,
            facets,
            vertices: OnceLock::new(),
        }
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
            .field("vertices", &self.vertex_count())
            .finish_non_exhaustive()
    }
}
