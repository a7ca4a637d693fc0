//! What the SVG documents hold.

use stallfree_topology::{Complex, Facet, Mark, Picture, Rk};

fn rk(k: usize, iterations: usize) -> Complex {
    Complex::rk(&Rk::new(3, k).unwrap(), iterations).unwrap()
}

/// The vertices, edges and triangles that `mark` adds.
fn marked(complex: &Complex, mark: Mark) -> [usize; 3] {
    let svg = Picture::new(complex)
        .unwrap()
        .mark(mark)
        .unwrap()
        .to_string();
    let marks = svg
        .split("<g ")
        .find(|group| group.starts_with(r#"class="marks""#))
        .unwrap();
    ["<circle", "<polyline", "<polygon"].map(|element| marks.matches(element).count())
}

#[test]
fn the_complex_is_filled_in_on_the_whole_subdivision() {
    let svg = Picture::new(&rk(2, 1)).unwrap().to_string();
    let count = |text: &str| svg.matches(text).count();
    assert_eq!(
        [
            count(r#"class="in""#),
            count(r#"class="out""#),
            count("<circle")
        ],
        [72, 97, 99]
    );
}

#[test]
fn marks_pick_out_the_right_simplices() {
    assert_eq!(marked(&rk(1, 1), Mark::Leaders), [3, 0, 0], "the corners");
    assert_eq!(marked(&rk(1, 1), Mark::ContentionSets), [0, 0, 0]);
    assert_eq!(
        marked(&rk(2, 1), Mark::SmallestViews),
        [9, 9, 0],
        "the boundary of Chr s"
    );
    assert_eq!(
        marked(&rk(3, 1), Mark::ContentionSets)[2],
        169 - 72,
        "the facets outside R_2"
    );
}

#[test]
fn shading_tells_rare_common_unseen_and_outside_apart() {
    let counts = [
        ("0|1|2 / 0|1|2", 900),
        ("1|0|2 / 1|0|2", 3),
        ("0,1,2 / 0,1,2", 5),
    ];
    let complex = rk(1, 1);
    let counts = counts.map(|(facet, count)| (facet.parse::<Facet>().unwrap(), count));
    let svg = Picture::new(&complex).unwrap().shade(counts).to_string();
    for expected in [
        r##"fill="#104896"><title>0|1|2 / 0|1|2: 900<"##,
        r##"fill="#d6e6f8"><title>1|0|2 / 1|0|2: 3<"##,
        r##"fill="#ffe9a8"><title>2|1|0 / 2|1|0<"##,
        r##"fill="#d62828"><title>0,1,2 / 0,1,2: 5<"##,
    ] {
        assert!(svg.contains(expected), "{expected}");
    }
}

#[test]
fn what_cannot_be_drawn_is_refused() {
    assert!(Picture::new(&Complex::subdivision(4, 1).unwrap()).is_err());
    assert!(Picture::new(&rk(1, 3)).is_err());
    assert!(
        Picture::new(&rk(1, 2))
            .unwrap()
            .mark(Mark::SmallestViews)
            .is_err()
    );
    assert!(
        Picture::new(&Complex::subdivision(3, 1).unwrap())
            .unwrap()
            .mark(Mark::Leaders)
            .is_err()
    );
}
