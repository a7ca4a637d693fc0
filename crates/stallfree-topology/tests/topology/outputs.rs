//! The simplex agreement check, against a search through every facet.

use std::collections::{HashMap, HashSet};

use stallfree_topology::{Complex, Contention, Error, Facet, ProcessSet, Rk, Vertex};

fn faces(facet: &Facet) -> impl Iterator<Item = Vec<Vertex>> {
    let n = facet.processes();
    (0..1usize << n).map(move |bits| {
        let members = (0..n).filter(|p| bits >> p & 1 == 1);
        members.map(|p| facet.vertex(p)).collect()
    })
}

/// Whether each simplex of Chr² s is a face of a facet of `rk`.
fn simplices(rk: &Rk) -> HashMap<Vec<Vertex>, bool> {
    let mut simplices = HashMap::new();
    for facet in Complex::subdivision(rk.processes(), 2).unwrap().facets() {
        for face in faces(facet) {
            *simplices.entry(face).or_default() |= rk.contains(facet);
        }
    }
    simplices
}

fn assert_verdict(rk: &Rk, outputs: &[Vertex], expected: bool) {
    let verdict = rk.check_outputs(ProcessSet::all(rk.processes()), outputs);
    assert_eq!(
        verdict.is_ok(),
        expected,
        "{rk}: {outputs:?} gave {verdict:?}"
    );
    if let Ok(facet) = verdict {
        assert!(rk.contains(&facet));
        assert!(
            outputs
                .iter()
                .all(|output| facet.vertex(output.process()) == *output)
        );
    }
}

#[test]
fn partial_outputs_pass_exactly_when_a_facet_of_rk_has_them() {
    for (n, k) in [(2, 1), (3, 1), (3, 2), (3, 3), (4, 1), (4, 2), (4, 3)] {
        let rk = Rk::new(n, k).unwrap();
        for (outputs, expected) in simplices(&rk) {
            assert_verdict(&rk, &outputs, expected);
        }
    }
}

#[test]
fn partial_outputs_are_judged_exactly_under_same_carrier() {
    let rk = Rk::new(4, 2)
        .unwrap()
        .with_contention(Contention::SameCarrier);
    let mut vertices: Vec<_> = simplices(&rk)
        .into_iter()
        .filter(|(face, _)| face.len() == 1)
        .collect();
    vertices.sort();
    // A search costs an enumeration, so take a spread of the vertices.
    for (outputs, expected) in vertices.into_iter().step_by(5) {
        assert_verdict(&rk, &outputs, expected);
    }
}

#[test]
fn two_vertices_pass_only_if_they_share_a_facet() {
    let rk = Rk::new(3, 3).unwrap();
    let simplices: HashSet<_> = simplices(&rk).into_keys().collect();
    let vertices: Vec<_> = simplices
        .iter()
        .filter(|face| face.len() == 1)
        .flatten()
        .collect();
    for &a in &vertices {
        for &b in vertices.iter().filter(|b| a.process() <= b.process()) {
            let pair = vec![a.clone(), b.clone()];
            assert_verdict(&rk, &pair, simplices.contains(&pair));
        }
    }
}

#[test]
fn impossible_outputs_are_refused_with_the_cause() {
    let rk = Rk::new(3, 3).unwrap();
    let set = |members: &[usize]| members.iter().copied().collect::<ProcessSet>();
    let check = |participants: &[usize], seen: &[(usize, &[usize])]| {
        let output = Vertex::from_views(0, seen.iter().map(|&(p, view)| (p, set(view))))?;
        rk.check_outputs(set(participants), &[output]).map(|_| ())
    };
    let all = &[0, 1, 2];
    let impossible = Err(Error::NotASimplex { process: 0 });
    assert_eq!(
        check(all, &[(1, &[1])]),
        impossible,
        "second self-inclusion"
    );
    assert_eq!(check(all, &[(0, &[1])]), impossible, "first self-inclusion");
    assert_eq!(check(all, &[(0, &[])]), impossible, "an empty view");
    assert_eq!(
        check(all, &[(0, &[0]), (1, &[1])]),
        impossible,
        "containment"
    );
    assert_eq!(
        check(all, &[(0, &[0, 1]), (1, all)]),
        impossible,
        "immediacy"
    );
    assert_eq!(
        check(&[0], &[(0, &[0, 1])]),
        Err(Error::NotParticipating {
            process: 0,
            absent: 1
        })
    );
    assert_eq!(
        check(&[0, 3], &[(0, &[0])]),
        Err(Error::UnknownProcess { process: 3, n: 3 })
    );
    assert_eq!(
        check(all, &[(0, &[0]), (0, &[0])]),
        Err(Error::RepeatedProcess { process: 0 })
    );
    assert_eq!(
        check(all, &[(64, &[0])]),
        Err(Error::UnknownProcess { process: 64, n: 64 })
    );

    let one_round = "0|1|2".parse::<Facet>().unwrap().vertex(0);
    assert_eq!(
        rk.check_outputs(set(all), &[one_round]),
        Err(Error::Rounds {
            expected: 2,
            found: 1
        })
    );
}
