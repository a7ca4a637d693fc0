mod labels;
mod marks;
mod page;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use self::labels::Labels;
pub use self::marks::Mark;
use self::page::{
    CAPTION_HEIGHT, CAPTION_SIZE, CORNERS, INK, MOST_ROUNDS, PROCESSES, RED, WIDTH, circle, points,
    polygon, wrap, write_text,
};
use crate::family::Family;
use crate::text::{counted, escape_xml};
use crate::{Complex, Error, Facet};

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
    labels: Option<Labels>,
    title: Option<String>,
    captions: Vec<String>,
}

const CAPTIONS_TOP: f64 = 842.0;
const TYPESET: [(&str, &str); 6] = [
    ("_1", "₁"),
    ("_2", "₂"),
    ("_3", "₃"),
    ("^2", "²"),
    ("^3", "³"),
    ("^4", "⁴"),
];
const BLUE: &str = "#8fbbea";
/// For the complex under coloured vertices.
const GREY: &str = "#dde3ea";
const UNSEEN: &str = "#ffe9a8";
const RAREST: [f64; 3] = [214.0, 230.0, 248.0];
const COMMONEST: [f64; 3] = [16.0, 72.0, 150.0];

impl<'a> Picture<'a> {
    /// A picture of `complex`, with no marks.
    ///
    /// # Errors
    /// Unless it has three processes and at most four rounds of immediate snapshot.
    pub fn new(complex: &'a Complex) -> Result<Self, Error> {
        let picture = Self::of_any_depth(complex)?;
        require(
            !picture.is_cut(),
            "the limit is 4 rounds of immediate snapshot",
        )?;
        Ok(picture)
    }

    /// A picture of `complex` in which each vertex is coloured by a label, such as its decision.
    ///
    /// `label` gets a facet of the complex and a process. A legend lists the labels, and up to two
    /// rounds of immediate snapshot they also stand in the vertices. Any number of rounds is drawn,
    /// but past four the triangles are those of the first four.
    ///
    /// ```
    /// use stallfree_topology::{Complex, Picture};
    ///
    /// let complex = Complex::t_resilient(3, 1, 1)?;
    /// let picture = Picture::labelled(&complex, |facet, p| facet.carrier(p).len().to_string())?;
    /// assert!(picture.title("Heard of <n").to_string().contains("Heard of &lt;n"));
    /// # Ok::<(), stallfree_topology::Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless it has three processes.
    pub fn labelled(
        complex: &'a Complex,
        label: impl FnMut(&Facet, usize) -> String,
    ) -> Result<Self, Error> {
        let mut picture = Self::of_any_depth(complex)?;
        picture.labels = Some(Labels::new(complex.facets(), label));
        Ok(picture)
    }

    fn of_any_depth(complex: &'a Complex) -> Result<Self, Error> {
        require(
            complex.name.n == PROCESSES,
            "pictures are of the triangle, n = 3",
        )?;
        let rounds = complex.facets()[0].rounds().len();
        Ok(Self {
            complex,
            subdivision: Complex::subdivision(PROCESSES, rounds.min(MOST_ROUNDS))?,
            marks: BTreeSet::new(),
            counts: None,
            labels: None,
            title: None,
            captions: Vec::new(),
        })
    }

    /// Replaces the title, which otherwise names the complex.
    pub fn title(mut self, text: impl fmt::Display) -> Self {
        self.title = Some(text.to_string());
        self
    }

    /// Adds a paragraph under the triangle.
    pub fn caption(mut self, text: impl fmt::Display) -> Self {
        self.captions.extend(wrap(&text.to_string()));
        self
    }

    /// Adds a mark.
    ///
    /// # Errors
    /// For [`Mark::Leaders`] unless the complex is R_k, and for an iterated task.
    pub fn mark(mut self, mark: Mark) -> Result<Self, Error> {
        let name = self.complex.name;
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

    /// How many rounds the triangles show.
    fn depth(&self) -> usize {
        self.subdivision.name.iterations
    }

    fn is_cut(&self) -> bool {
        self.depth() < self.complex.facets()[0].rounds().len()
    }

    fn heading(&self) -> String {
        let (facets, all) = (self.complex.facets().len(), self.subdivision.facets().len());
        let heading = match &self.title {
            Some(title) => return title.clone(),
            None if self.is_cut() => format!("{}: {}", self.complex, counted(facets, "facet")),
            None => format!("{}: {facets} of {all} facets", self.complex),
        };
        TYPESET
            .iter()
            .fold(heading, |heading, (plain, set)| heading.replace(plain, set))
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
        let marks = self.marks.iter().map(|mark| mark.caption().into());
        let shading = self.range().map(|(least, most)| {
            let most = counted(most, "time");
            format!(
                "Light to dark: seen {least} to {most}. Yellow: never. Red: outside the complex."
            )
        });
        let labels = self.labels.as_ref().map(|_| {
            String::from(if self.is_cut() {
                "Triangles show the first four immediate snapshots. Dots are the final vertices."
            } else {
                labels::SHAPES
            })
        });
        let own = self.captions.iter().cloned();
        own.chain(labels).chain(shading).chain(marks).collect()
    }

    fn write_facets(&self, f: &mut fmt::Formatter<'_>, line: f64) -> fmt::Result {
        let facets = self.complex.facets().iter();
        let members: BTreeSet<_> = facets.map(|f| &f.rounds()[..self.depth()]).collect();
        writeln!(f, r#"<g stroke="{INK}" stroke-width="{line}">"#)?;
        for facet in self.subdivision.facets() {
            let count = self.counts.as_ref().map(|counts| counts.get(facet));
            let (class, fill) = match (members.contains(facet.rounds()), count) {
                (true, None) if self.labels.is_some() => ("in", GREY.into()),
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

    fn write_vertices(&self, f: &mut fmt::Formatter<'_>, line: f64, dot: f64) -> fmt::Result {
        if let Some(labels) = &self.labels {
            return labels.write_vertices(f, line);
        }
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
        let captions_top = CAPTIONS_TOP + self.labels.as_ref().map_or(0.0, Labels::legend_height);
        let baseline = |index: usize| captions_top + CAPTION_HEIGHT * index as f64;
        let (height, title) = (baseline(captions.len()), self.heading());
        writeln!(
            f,
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" text-anchor="middle" stroke-linejoin="round">"#
        )?;
        writeln!(f, "<title>{}</title>", escape_xml(&title))?;
        writeln!(f, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
        let (line, dot) = [(1.6, 9.0), (0.8, 4.0), (0.25, 1.2), (0.06, 0.3)][self.depth() - 1];
        self.write_facets(f, line)?;
        marks::write(f, self.complex, &self.marks, line, dot)?;
        self.write_vertices(f, line, dot)?;

        write_text(f, (WIDTH / 2.0, 34.0), 22.0, &title)?;
        for (process, (x, y)) in CORNERS.into_iter().enumerate() {
            let clear_of_vertex = if self.labels.is_some() { 10.0 } else { 0.0 };
            let outwards = if y < WIDTH / 2.0 {
                -18.0 - clear_of_vertex
            } else {
                32.0 + clear_of_vertex / 2.0
            };
            write_text(f, (x, y + outwards), 18.0, &format!("p{process}"))?;
        }
        if let Some(labels) = &self.labels {
            labels.write_legend(f, CAPTIONS_TOP)?;
        }
        for (index, caption) in captions.iter().enumerate() {
            write_text(f, (WIDTH / 2.0, baseline(index)), CAPTION_SIZE, caption)?;
        }
        writeln!(f, "</svg>")
    }
}

fn require(condition: bool, reason: &'static str) -> Result<(), Error> {
    condition.then_some(()).ok_or(Error::Undrawable { reason })
}
