//! The simplices that a picture shows in red.

use std::collections::BTreeSet;
use std::fmt;

use super::page::{PROCESSES, Point, RED, circle, points, polygon};
use crate::family::Family;
use crate::{Complex, Contention, ProcessSet};

const PINK: &str = "#f5a9a9";

/// Something that a [`Picture`](crate::Picture) can show in red.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Mark {
    /// The contention sets of two or more processes, as edges and triangles.
    ContentionSets,
    /// In each facet, the simplex of the processes with the smallest last view.
    SmallestViews,
    /// The vertices of leaders, as rings.
    Leaders,
}

impl Mark {
    pub(super) fn caption(self) -> &'static str {
        match self {
            Self::ContentionSets => "Red edges and triangles: contention sets",
            Self::SmallestViews => "Red simplices: the processes with the smallest view",
            Self::Leaders => "Red rings: leaders",
        }
    }
}

/// The distinct simplices that `mark` picks out.
fn marked(complex: &Complex, mark: Mark) -> BTreeSet<Vec<Point>> {
    let (k, contention) = match complex.name.family {
        Family::Rk(rk) => (rk.k(), rk.contention()),
        _ => (PROCESSES, Contention::default()),
    };
    let mut simplices = BTreeSet::new();
    for facet in complex.facets() {
        let mut sets = match mark {
            Mark::ContentionSets => facet.contention_sets(contention),
            Mark::SmallestViews => vec![facet.smallest_view()],
            Mark::Leaders => facet.leaders(k).iter().map(ProcessSet::only).collect(),
        };
        sets.retain(|set| mark != Mark::ContentionSets || set.len() > 1);
        let points = points(facet);
        simplices.extend(
            sets.iter()
                .map(|set| set.iter().map(|p| points[p]).collect()),
        );
    }
    simplices
}

pub(super) fn write(
    f: &mut fmt::Formatter<'_>,
    complex: &Complex,
    marks: &BTreeSet<Mark>,
    line: f64,
    dot: f64,
) -> fmt::Result {
    writeln!(f, r#"<g class="marks" stroke="{RED}" fill="{RED}">"#)?;
    for &mark in marks {
        for simplex in marked(complex, mark) {
            let (points, width) = (polygon(&simplex), line * 3.5);
            match simplex[..] {
                [point] if mark == Mark::Leaders => {
                    let ring = circle(point, dot * 2.2);
                    writeln!(f, r#"{ring} fill="none" stroke-width="{width:.2}"/>"#)
                }
                [point] => writeln!(f, "{}/>", circle(point, dot * 1.8)),
                [_, _] => writeln!(
                    f,
                    r#"<polyline points="{points}" stroke-width="{width:.2}"/>"#
                ),
                _ => writeln!(
                    f,
                    r#"<polygon points="{points}" fill="{PINK}" stroke-width="{line}"/>"#
                ),
            }?;
        }
    }
    writeln!(f, "</g>")
}
