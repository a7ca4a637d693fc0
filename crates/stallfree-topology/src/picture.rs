use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use crate::complex::Family;
use crate::{Complex, Contention, Error, Facet, ProcessSet};

/// Something that a [`Picture`] can show in red.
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

/// A complex of three processes, filled in on the subdivided triangle. It prints as an SVG document.
///
/// ```
/// use stallfree_topology::{Complex, Mark, Picture, Rk};
///
/// let complex = Complex::rk(&Rk::new(3, 2)?, 1)?;
/// let svg = Picture::new(&complex)?.mark(Mark::Leaders)?.to_string();
/// assert!(svg.starts_with("<svg"));
/// # Ok::<(), stallfree_topology::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Picture<'a> {
    complex: &'a Complex,
    subdivision: Complex,
    marks: BTreeSet<Mark>,
    counts: Option<BTreeMap<Facet, u64>>,
}

const PROCESSES: usize = 3;
const MOST_ROUNDS: usize = 4;
const WIDTH: f64 = 880.0;
const CORNERS: [(f64, f64); PROCESSES] = [(40.0, 782.8), (840.0, 782.8), (440.0, 90.0)];
const CAPTIONS_TOP: f64 = 842.0;
const CAPTION_HEIGHT: f64 = 26.0;
const TYPESET: [(&str, &str); 6] = [
    ("_1", "₁"),
    ("_2", "₂"),
    ("_3", "₃"),
    ("^2", "²"),
    ("^3", "³"),
    ("^4", "⁴"),
];
const INK: &str = "#26303b";
const BLUE: &str = "#8fbbea";
const RED: &str = "#d62828";
const PINK: &str = "#f5a9a9";
const UNSEEN: &str = "#ffe9a8";
const RAREST: [f64; 3] = [214.0, 230.0, 248.0];
const COMMONEST: [f64; 3] = [16.0, 72.0, 150.0];

/// A place on the page in hundredths of a pixel, so that equal vertices compare equal.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Point(i32, i32);

impl<'a> Picture<'a> {
    /// A picture of `complex`, with no marks.
    ///
    /// # Errors
    /// Unless it has three processes and at most four rounds of immediate snapshot.
    pub fn new(complex: &'a Complex) -> Result<Self, Error> {
        let rounds = complex.facets()[0].rounds().len();
        require(
            complex.name().n == PROCESSES,
            "pictures are of the triangle, n = 3",
        )?;
        require(
            rounds <= MOST_ROUNDS,
            "the limit is 4 rounds of immediate snapshot",
        )?;
        Ok(Self {
            complex,
            subdivision: Complex::subdivision(PROCESSES, rounds)?,
            marks: BTreeSet::new(),
            counts: None,
        })
    }

    /// Adds a mark.
    ///
    /// # Errors
    /// For [`Mark::Leaders`] unless the complex is R_k, and for an iterated task.
    pub fn mark(mut self, mark: Mark) -> Result<Self, Error> {
        let name = self.complex.name();
        let is_iterate = name.iterations > 1 && !matches!(name.family, Family::Subdivision);
        require(!is_iterate, "marks are for a single iteration")?;
        let has_leaders = matches!(name.family, Family::Rk(_));
        require(has_leaders || mark != Mark::Leaders, "only R_k has leaders")?;
        self.marks.insert(mark);
        Ok(self)
    }

    /// Shades each facet by how often it came up, on a logarithmic scale. A facet of the complex
    /// that never did is yellow, and one outside the complex that did is red.
    pub fn shade(mut self, counts: impl IntoIterator<Item = (Facet, u64)>) -> Self {
        let totals = self.counts.get_or_insert_default();
        for (facet, count) in counts.into_iter().filter(|&(_, count)| count > 0) {
            let total = totals.entry(facet).or_default();
            *total = total.saturating_add(count);
        }
        self
    }

    /// The least and the greatest count.
    fn range(&self) -> Option<(u64, u64)> {
        let counts = self.counts.as_ref()?.values().copied();
        counts.clone().min().zip(counts.max())
    }

    fn colour_of_count(&self, count: u64) -> String {
        let (least, most) = self.range().unwrap_or((count, count));
        let above_least = |count: u64| (count as f64 / least as f64).ln();
        let share = if least == most {
            0.5
        } else {
            above_least(count) / above_least(most)
        };
        let [r, g, b] = [0, 1, 2].map(|i| (RAREST[i] + share * (COMMONEST[i] - RAREST[i])) as u8);
        format!("#{r:02x}{g:02x}{b:02x}")
    }

    fn captions(&self) -> Vec<String> {
        let marks = self.marks.iter().map(|mark| match mark {
            Mark::ContentionSets => "Red edges and triangles: contention sets".into(),
            Mark::SmallestViews => "Red simplices: the processes with the smallest view".into(),
            Mark::Leaders => "Red rings: leaders".into(),
        });
        let shading = self.range().map(|(least, most)| {
            format!("Light to dark: seen {least} to {most} times. Yellow: never. Red: outside the complex.")
        });
        shading.into_iter().chain(marks).collect()
    }

    fn write_facets(&self, f: &mut fmt::Formatter<'_>, line: f64) -> fmt::Result {
        let members: BTreeSet<_> = self.complex.facets().iter().collect();
        writeln!(f, r#"<g stroke="{INK}" stroke-width="{line}">"#)?;
        for facet in self.subdivision.facets() {
            let count = self.counts.as_ref().map(|counts| counts.get(facet));
            let (class, fill) = match (members.contains(facet), count) {
                (true, None) => ("in", BLUE.into()),
                (true, Some(None)) => ("in", UNSEEN.into()),
                (true, Some(Some(&count))) => ("in", self.colour_of_count(count)),
                (false, Some(Some(_))) => ("out", RED.into()),
                (false, _) => ("out", "#fff".into()),
            };
            let times = count
                .flatten()
                .map_or(String::new(), |count| format!(": {count}"));
            let points = polygon(&points(facet));
            writeln!(
                f,
                r#"<polygon class="{class}" points="{points}" fill="{fill}"><title>{facet}{times}</title></polygon>"#
            )?;
        }
        writeln!(f, "</g>")
    }

    /// The distinct simplices that `mark` picks out.
    fn marked(&self, mark: Mark) -> BTreeSet<Vec<Point>> {
        let (k, contention) = match self.complex.name().family {
            Family::Rk(rk) => (rk.k(), rk.contention()),
            _ => (PROCESSES, Contention::default()),
        };
        let mut simplices = BTreeSet::new();
        for facet in self.complex.facets() {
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

    fn write_marks(&self, f: &mut fmt::Formatter<'_>, line: f64, dot: f64) -> fmt::Result {
        writeln!(f, r#"<g class="marks" stroke="{RED}" fill="{RED}">"#)?;
        for &mark in &self.marks {
            for simplex in self.marked(mark) {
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

    fn write_vertices(&self, f: &mut fmt::Formatter<'_>, line: f64, dot: f64) -> fmt::Result {
        // The paper's colours, unless red is needed for marks.
        let colours = if self.marks.is_empty() {
            [RED, "#1d4ed8", "#fff"]
        } else {
            [INK, "#9aa5b1", "#fff"]
        };
        let facets = self.subdivision.facets().iter();
        let vertices: BTreeSet<_> = facets
            .flat_map(|facet| points(facet).into_iter().zip(colours))
            .collect();
        writeln!(f, r#"<g stroke="{INK}" stroke-width="{line}">"#)?;
        for (point, colour) in vertices {
            writeln!(f, r#"{} fill="{colour}"/>"#, circle(point, dot))?;
        }
        writeln!(f, "</g>")
    }
}

impl fmt::Display for Picture<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let captions = self.captions();
        let height = CAPTIONS_TOP + CAPTION_HEIGHT * captions.len() as f64;
        let (facets, all) = (self.complex.facets(), self.subdivision.facets());
        let title = format!("{}: {} of {} facets", self.complex, facets.len(), all.len());
        let title = TYPESET
            .iter()
            .fold(title, |title, (plain, set)| title.replace(plain, set));
        writeln!(
            f,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" text-anchor="middle" stroke-linejoin="round">"#
        )?;
        writeln!(f, "<title>{title}</title>")?;
        writeln!(f, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
        let (line, dot) =
            [(1.6, 9.0), (0.8, 4.0), (0.25, 1.2), (0.06, 0.3)][facets[0].rounds().len() - 1];
        self.write_facets(f, line)?;
        self.write_marks(f, line, dot)?;
        self.write_vertices(f, line, dot)?;

        let mut text = |x: f64, y: f64, size: u8, text: &str| {
            writeln!(
                f,
                r#"<text x="{x}" y="{y:.0}" font-size="{size}" fill="{INK}">{text}</text>"#
            )
        };
        text(WIDTH / 2.0, 34.0, 22, &title)?;
        for (process, (x, y)) in CORNERS.into_iter().enumerate() {
            let outwards = if y < WIDTH / 2.0 { -18.0 } else { 32.0 };
            text(x, y + outwards, 18, &format!("p{process}"))?;
        }
        for (index, caption) in captions.iter().enumerate() {
            text(
                WIDTH / 2.0,
                CAPTIONS_TOP + CAPTION_HEIGHT * index as f64,
                17,
                caption,
            )?;
        }
        writeln!(f, "</svg>")
    }
}

fn require(condition: bool, reason: &'static str) -> Result<(), Error> {
    condition.then_some(()).ok_or(Error::Undrawable { reason })
}

fn points(facet: &Facet) -> Vec<Point> {
    let on_page = |weights: Vec<f64>| {
        let corners = weights.into_iter().zip(CORNERS);
        let (x, y) = corners.fold((0.0, 0.0), |(x, y), (w, corner)| {
            (x + w * corner.0, y + w * corner.1)
        });
        Point((x * 100.0).round() as i32, (y * 100.0).round() as i32)
    };
    facet.coordinates().into_iter().map(on_page).collect()
}

impl Point {
    fn pixels(self) -> (f64, f64) {
        (f64::from(self.0) / 100.0, f64::from(self.1) / 100.0)
    }
}

fn polygon(points: &[Point]) -> String {
    let pairs = points
        .iter()
        .map(|point| point.pixels())
        .map(|(x, y)| format!("{x},{y}"));
    pairs.collect::<Vec<_>>().join(" ")
}

/// The start of a circle element, open for more attributes.
fn circle(centre: Point, radius: f64) -> String {
    let (x, y) = centre.pixels();
    format!(r#"<circle cx="{x}" cy="{y}" r="{radius:.2}""#)
}
