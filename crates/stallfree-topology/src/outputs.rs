//! Extends the outputs of some processes to a facet of R_k.

use crate::family::{Family, Name};
use crate::{Contention, Error, Facet, ProcessSet, Rk, Vertex, enumerate};

impl Rk {
    /// Checks the simplex agreement task: `outputs` form a simplex of R_k that lies in the face of
    /// the `participants`. Any number of participants may have no output.
    ///
    /// Returns a facet of R_k that has all the outputs as vertices.
    ///
    /// ```
    /// use stallfree_topology::{ProcessSet, Rk, Vertex};
    ///
    /// // Process 0 returns alone, but has seen that 1 is under way.
    /// let both = ProcessSet::all(2);
    /// let outputs = [Vertex::from_views(0, [(0, both)])?];
    /// let facet = Rk::new(3, 2)?.check_outputs(both, &outputs)?;
    /// assert_eq!(facet.to_string(), "0,1|2 / 0|1|2");
    /// assert!(Rk::new(3, 1)?.check_outputs(both, &outputs).is_err());
    /// # Ok::<(), stallfree_topology::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there is no such facet, or an output involves a process that does not participate. Under
    /// [`Contention::SameCarrier`] partial outputs may need a search of all facets, which is
    /// refused past [`MAX_FACETS`](crate::Complex::MAX_FACETS).
    pub fn check_outputs(
        &self,
        participants: ProcessSet,
        outputs: &[Vertex],
    ) -> Result<Facet, Error> {
        let n = self.processes();
        if let Some(process) = (participants - ProcessSet::all(n)).first() {
            return Err(Error::UnknownProcess { process, n });
        }
        let mut returned = ProcessSet::EMPTY;
        for output in outputs {
            let process = output.process();
            Self::check_rounds(output.rounds)?;
            if returned.contains(process) {
                return Err(Error::RepeatedProcess { process });
            }
            returned |= ProcessSet::only(process);
            if let Some(absent) = (output.carrier() - participants).first() {
                return Err(Error::NotParticipating { process, absent });
            }
        }

        let stranger = |facet: &Facet| {
            let mut strangers = outputs.iter().filter(|&v| facet.vertex(v.process()) != *v);
            strangers.next().map(Vertex::process)
        };
        let facet = least_contended(n, returned, outputs);
        if let Some(process) = stranger(&facet) {
            return Err(Error::NotASimplex { process });
        }
        match self.check(&facet) {
            Ok(()) => Ok(facet),
            // Equal carriers are not monotone: a process that sees more may contend with fewer.
            Err(error) if self.contention() == Contention::SameCarrier && returned.len() < n => {
                let name = Name::new(Family::Rk(*self), n, 1);
                let mut facets = enumerate::facets(name)?.into_iter();
                facets.find(|facet| stranger(facet).is_none()).ok_or(error)
            }
            Err(error) => Err(error),
        }
    }
}

/// The facet in which each process with no output starts as late and returns as early as the outputs
/// allow. If any facet has these outputs then this one does, with the least mutual contention.
fn least_contended(n: usize, returned: ProcessSet, outputs: &[Vertex]) -> Facet {
    let first_views = outputs.iter().flat_map(Vertex::seen).map(|(_, view)| view);
    let (mut first, unseen) = layers(n, first_views);
    first.extend(unseen.iter().map(ProcessSet::only));

    let one_by_one = |set: ProcessSet| {
        let in_first_order = first.iter().flat_map(move |&block| (block & set).iter());
        in_first_order.map(ProcessSet::only)
    };
    let (second_layers, unseen) = layers(n, outputs.iter().map(Vertex::view));
    let mut second = Vec::new();
    for layer in second_layers {
        second.extend(one_by_one(layer - returned));
        second.extend(Some(layer & returned).filter(|block| !block.is_empty()));
    }
    second.extend(one_by_one(unseen));
    Facet::from_valid_blocks(&first, &second)
}

/// What each view adds to the smaller ones, and the processes in no view.
fn layers(n: usize, views: impl Iterator<Item = ProcessSet>) -> (Vec<ProcessSet>, ProcessSet) {
    let mut views: Vec<_> = views.collect();
    views.sort_by_key(|view| view.len());
    let mut unseen = ProcessSet::all(n);
    let added = views.into_iter().map(|view| {
        let layer = view & unseen;
        unseen = unseen - view;
        layer
    });
    (added.filter(|layer| !layer.is_empty()).collect(), unseen)
}
