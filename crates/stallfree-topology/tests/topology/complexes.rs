//! The enumerated complexes against known counts and the paper's claims.

use std::collections::{BTreeSet, HashMap, HashSet};

use stallfree_topology::{Complex, Contention, Error, Facet, OrderedPartition, ProcessSet, Rk};

fn enumerate(n: usize, k: usize, contention: Contention) -> Complex {
    Complex::rk(&Rk::new(n, k).unwrap().with_contention(contention), 1).unwrap()
}

fn sizes_up_to(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (1..=n).flat_map(|n| (1..=n).map(move |k| (n, k)))
}

fn everyone_sees_a_leader(facet: &Facet, k: usize) -> bool {
    !(facet.leaders(k) & facet.smallest_view()).is_empty()
}

#[test]
fn counts_match_the_table() {
    // n, k, facets, vertices, facets under same-carrier, facets of k-test-and-set
    let table = [
        (2, 1, 2, 4, 2, 2),
        (2, 2, 9, 10, 9, 3),
        (3, 1, 6, 15, 6, 6),
        (3, 2, 72, 72, 72, 12),
        (3, 3, 169, 99, 169, 13),
        (4, 1, 24, 64, 24, 24),
        (4, 2, 858, 532, 1386, 66),
        (4, 3, 3122, 1016, 3122, 74),
        (4, 4, 5625, 1124, 5625, 75),
    ];
    for row @ (n, k, ..) in table {
        let mutual = enumerate(n, k, Contention::Mutual);
        let same_carrier = enumerate(n, k, Contention::SameCarrier).facets().len();
        let test_and_set = Complex::test_and_set(n, k, 1).unwrap().facets().len();
        let (facets, vertices) = (mutual.facets().len(), mutual.vertex_count());
        assert_eq!((n, k, facets, vertices, same_carrier, test_and_set), row);
    }
}

#[test]
fn t_resilient_counts_match_the_table() {
    for (n, facets) in [(3, &[97, 142, 169][..]), (4, &[2503, 3851, 4949, 5625])] {
        let count = |t| Complex::t_resilient(n, t, 1).unwrap().facets().len();
        assert_eq!(Vec::from_iter((0..n).map(count)), facets);
    }
    assert_eq!(Complex::t_resilient(3, 1, 1).unwrap().vertex_count(), 96);
}

fn assert_enumeration_follows_the_definitions(n: usize) {
    let [once, twice] = [1, 2].map(|rounds| Complex::subdivision(n, rounds).unwrap());
    assert!(twice.facets().is_sorted_by(|a, b| a < b));
    let assert_is = |complex: Complex, all: &Complex, rule: &dyn Fn(&Facet) -> bool| {
        let expected = all.facets().iter().filter(|facet| rule(facet));
        assert!(complex.facets().iter().eq(expected), "{complex}");
    };
    for k in 1..=n {
        for contention in [Contention::Mutual, Contention::SameCarrier] {
            let rk = Rk::new(n, k).unwrap().with_contention(contention);
            assert_is(enumerate(n, k, contention), &twice, &|f| rk.contains(f));
        }
        assert_is(Complex::test_and_set(n, k, 1).unwrap(), &once, &|facet| {
            facet.rounds()[0].blocks().iter().all(|b| b.len() <= k)
        });
        assert_is(Complex::t_resilient(n, n - k, 1).unwrap(), &twice, &|f| {
            (0..n).all(|process| f.carrier(process).len() >= k)
        });
    }
}

#[test]
fn enumeration_gives_what_the_definitions_keep_in_the_same_order() {
    (1..=4).for_each(assert_enumeration_follows_the_definitions);
}

#[test]
fn a_small_complex_in_a_huge_subdivision_is_enumerated() {
    for contention in [Contention::Mutual, Contention::SameCarrier] {
        assert_eq!(enumerate(6, 1, contention).facets().len(), 720);
        assert_eq!(enumerate(7, 1, contention).facets().len(), 5040);
    }
}

#[test]
#[ignore = "deep"]
fn the_largest_complexes_are_enumerated() {
    assert_enumeration_follows_the_definitions(5);
    assert_eq!(enumerate(9, 1, Contention::Mutual).facets().len(), 362_880);
    let ordered = Complex::test_and_set(9, 1, 1).unwrap();
    assert_eq!(ordered.facets().len(), 362_880);
}

#[test]
fn one_subdivision_has_fubini_many_facets() {
    for (n, facets) in (1..).zip([1, 3, 13, 75, 541, 4683]) {
        let complex = Complex::subdivision(n, 1).unwrap();
        assert_eq!(complex.facets().len(), facets);
        assert_eq!(complex.vertex_count(), n << (n - 1));
    }
}

#[test]
fn iterated_subdivisions_of_the_triangle_are_discs() {
    for m in 1..=3 {
        let complex = Complex::subdivision(3, m).unwrap();
        let (triangles, boundary) = (13usize.pow(m as u32), 3usize.pow(m as u32 + 1));
        let edges = (3 * triangles + boundary) / 2;
        assert_eq!(complex.facets().len(), triangles);
        assert_eq!(
            complex.vertex_count() + triangles - edges,
            1,
            "Euler characteristic"
        );
    }
}

#[test]
fn coordinates_tile_the_triangle_and_agree_with_vertices_and_carriers() {
    let mut places = HashMap::new();
    let mut area = 0.0;
    for facet in Complex::subdivision(3, 2).unwrap().facets() {
        let points = facet.coordinates();
        let side = |p: usize, axis: usize| points[p][axis] - points[0][axis];
        area += (side(1, 0) * side(2, 1) - side(1, 1) * side(2, 0)).abs();
        for (process, point) in points.iter().enumerate() {
            let support: ProcessSet = (0..3).filter(|&axis| point[axis] > 0.0).collect();
            assert_eq!(support, facet.carrier(process));
            assert_eq!(
                places.entry(facet.vertex(process)).or_insert(point.clone()),
                point
            );
        }
    }
    assert!(
        (area - 1.0f64).abs() < 1e-9,
        "the facets cover {area} of the triangle"
    );
    assert_eq!(
        "0,1|2".parse::<Facet>().unwrap().coordinates()[2],
        [0.4, 0.4, 0.2]
    );
}

/// Every outcome of two immediate snapshots with at most `k` processes between start and return.
fn k_concurrent_runs(
    n: usize,
    k: usize,
    run: &mut [Vec<ProcessSet>; 2],
    all: &mut BTreeSet<Facet>,
) {
    let [started, returned] = [0, 1].map(|i| run[i].iter().fold(ProcessSet::EMPTY, |a, &b| a | b));
    if returned.len() == n {
        let rounds = run
            .clone()
            .map(|blocks| OrderedPartition::new(blocks).unwrap());
        all.insert(Facet::new(rounds).unwrap());
    }
    let active = started - returned;
    for bits in 1..1usize << n {
        let block: ProcessSet = (0..n).filter(|p| bits >> p & 1 == 1).collect();
        let may_start = (block & started).is_empty() && (active | block).len() <= k;
        if may_start || block.is_subset(active) {
            let round = usize::from(!may_start);
            run[round].push(block);
            k_concurrent_runs(n, k, run, all);
            run[round].pop();
        }
    }
}

fn assert_rk_is_the_k_concurrent_runs(sizes: impl IntoIterator<Item = (usize, usize)>) {
    for (n, k) in sizes {
        let mut runs = BTreeSet::new();
        k_concurrent_runs(n, k, &mut Default::default(), &mut runs);
        let complex = enumerate(n, k, Contention::Mutual);
        assert_eq!(
            runs,
            complex.facets().iter().cloned().collect(),
            "{complex}"
        );
    }
}

#[test]
fn rk_is_exactly_what_k_concurrent_runs_give() {
    assert_rk_is_the_k_concurrent_runs(sizes_up_to(4).chain([(5, 2), (6, 1)]));
}

#[test]
fn every_facet_has_a_leader_that_everyone_sees() {
    assert_everyone_sees_a_leader(4);
}

#[test]
#[ignore = "deep"]
fn the_claims_hold_for_more_processes() {
    assert_rk_is_the_k_concurrent_runs([(6, 2)]);
    assert_everyone_sees_a_leader(5);
}

fn assert_everyone_sees_a_leader(most_processes: usize) {
    for (n, k) in sizes_up_to(most_processes).filter(|&(n, k)| k < n) {
        for facet in enumerate(n, k, Contention::Mutual).facets() {
            assert!(everyone_sees_a_leader(facet, k), "{facet}, k = {k}");
            assert!(facet.leaders(k).len() <= k);
        }
    }
}

#[test]
fn same_carrier_admits_facets_with_no_common_leader() {
    let complex = enumerate(4, 2, Contention::SameCarrier);
    let leaderless: Vec<_> = complex
        .facets()
        .iter()
        .filter(|f| !everyone_sees_a_leader(f, 2))
        .collect();
    assert_eq!(leaderless.len(), 336);
    assert!(leaderless.contains(&&"0,1,2|3 / 0,1|2,3".parse().unwrap()));
}

#[test]
fn r2_of_three_is_the_facets_that_touch_the_boundary() {
    let r2 = Rk::new(3, 2).unwrap();
    for facet in Complex::subdivision(3, 2).unwrap().facets() {
        assert_eq!(
            r2.contains(facet),
            (0..3).any(|p| facet.carrier(p).len() < 3),
            "{facet}"
        );
    }
}

#[test]
fn the_ordered_subcomplex_is_connected_and_r1_is_not() {
    for iterations in 1..=3 {
        assert_eq!(
            Complex::test_and_set(3, 1, iterations)
                .unwrap()
                .components()
                .len(),
            1
        );
    }
    // Each component of R_1 is one winner of consensus.
    let r1 = enumerate(3, 1, Contention::Mutual);
    let winners = r1.components().into_iter().map(|component| {
        let leaders: BTreeSet<_> = component.iter().flat_map(|f| f.leaders(1).iter()).collect();
        Vec::from_iter(leaders)
    });
    assert_eq!(Vec::from_iter(winners), [[0], [1], [2]]);
    assert_eq!(enumerate(3, 2, Contention::Mutual).components().len(), 1);
}

#[test]
fn an_iterate_is_a_sequence_of_facets_of_rk() {
    let rk = Rk::new(3, 2).unwrap();
    let twice = Complex::rk(&rk, 2).unwrap();
    assert_eq!(twice.facets().iter().collect::<HashSet<_>>().len(), 72 * 72);
    for half in twice
        .facets()
        .iter()
        .flat_map(|facet| facet.rounds().chunks(2))
    {
        assert!(rk.contains(&Facet::new(half.to_vec()).unwrap()));
    }
}

#[test]
fn sampling_reaches_every_facet_and_no_other() {
    for contention in [Contention::Mutual, Contention::SameCarrier] {
        for (n, k) in sizes_up_to(3).chain([(4, 1), (4, 2)]) {
            let rk = Rk::new(n, k).unwrap().with_contention(contention);
            let all: BTreeSet<_> = enumerate(n, k, contention)
                .facets()
                .iter()
                .cloned()
                .collect();
            assert_eq!(
                rk.sample(1).take(all.len() * 100).collect::<BTreeSet<_>>(),
                all,
                "{rk}"
            );
        }
    }
}

#[test]
fn sizes_past_a_limit_are_refused_with_the_limit() {
    let rk = |n, k, iterations| Complex::rk(&Rk::new(n, k)?, iterations);
    for too_large in [
        rk(7, 2, 1),
        rk(6, 3, 1),
        rk(10, 1, 1),
        rk(7, 1, 2),
        rk(9, 9, 1),
        Complex::test_and_set(9, 2, 1),
        Complex::t_resilient(6, 0, 1),
        Complex::t_resilient(64, 1, 1),
        rk(64, 64, 1),
        rk(3, 2, 4),
        Complex::subdivision(9, 1),
    ] {
        assert!(
            too_large
                .unwrap_err()
                .to_string()
                .contains("the limit is 1000000 facets")
        );
    }
    assert_eq!(rk(0, 0, 1).unwrap_err(), Error::Processes { n: 0 });
    assert_eq!(rk(65, 1, 1).unwrap_err(), Error::Processes { n: 65 });
    assert_eq!(rk(3, 4, 1).unwrap_err(), Error::Concurrency { n: 3, k: 4 });
    assert_eq!(
        Complex::t_resilient(3, 3, 1).unwrap_err().to_string(),
        "t must be less than n = 3, not 3"
    );
    for iterations in [0, 7, usize::MAX] {
        assert_eq!(
            rk(1, 1, iterations).unwrap_err(),
            Error::Iterations {
                iterations,
                limit: 6
            }
        );
    }
}
