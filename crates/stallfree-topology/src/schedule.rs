use std::fmt;
use std::io::{self, Read};

use crate::{Error, Facet, Rk};

/// An endless run of R_k: a list of its facets, of which the last repeats for ever.
///
/// The file format has one facet a line. `#` starts a comment; blank lines and spaces round numbers
/// are ignored. The text is UTF-8 or UTF-16, with or without a byte-order mark, and lines end in LF,
/// CRLF or CR. Printing a schedule writes this format, which every later release will read.
///
/// ```
/// use stallfree_topology::{Rk, Schedule};
///
/// let text = "0|1,2 / 0|2|1  # 1 and 2 contend\n2|1|0 / 2|1|0\n";
/// let schedule = Schedule::read(&Rk::new(3, 2)?, text.as_bytes())?;
/// assert_eq!(schedule.facet(1000).to_string(), "2|1|0 / 2|1|0");
///
/// let error = Schedule::read(&Rk::new(3, 1)?, text.as_bytes()).unwrap_err();
/// assert_eq!(error.to_string(), "line 1: outside R_1: the 2 processes {1,2} contend");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Schedule {
    rk: Rk,
    facets: Vec<Facet>,
}

/// Why a schedule was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ScheduleError {
    /// A line is not a facet of R_k.
    #[error("line {line}: {cause}")]
    Line {
        /// The line, or for [`Schedule::new`] the facet, counted from 1.
        line: usize,
        /// What is wrong with it.
        cause: Error,
    },
    /// There is no facet.
    #[error("the schedule has no facet; write one a line, as in `0|2,3|1 / 0|3|2|1`")]
    Empty,
    /// The input has more than [`Schedule::MAX_BYTES`].
    #[error("the schedule is longer than the limit of {} MiB", Schedule::MAX_BYTES >> 20)]
    TooLong,
    /// The input is binary, or text in another encoding.
    #[error("the schedule is not UTF-8 or UTF-16 text")]
    Encoding,
    /// Reading failed.
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl Schedule {
    /// The most bytes that [`read`](Self::read) takes.
    pub const MAX_BYTES: usize = 64 << 20;

    /// The schedule of these facets.
    ///
    /// # Errors
    /// If there is none, or one is not in `rk`.
    pub fn new(rk: &Rk, facets: impl IntoIterator<Item = Facet>) -> Result<Self, ScheduleError> {
        Self::from_lines(rk, facets.into_iter().map(Ok).enumerate())
    }

    /// Reads a schedule file.
    ///
    /// # Errors
    /// If reading fails, the input is too long or has no facet, or a line is not a facet of `rk`.
    pub fn read(rk: &Rk, reader: impl Read) -> Result<Self, ScheduleError> {
        let mut bytes = Vec::new();
        reader
            .take(Self::MAX_BYTES as u64 + 1)
            .read_to_end(&mut bytes)?;
        if bytes.len() > Self::MAX_BYTES {
            return Err(ScheduleError::TooLong);
        }
        let text = decode(&bytes)?.replace("\r\n", "\n");
        let facets = text
            .split(['\n', '\r'])
            .enumerate()
            .filter_map(|(index, line)| {
                // Any line may start with a byte-order mark, once files have been concatenated.
                let line = line.trim_start_matches('\u{feff}');
                let facet = line.split_once('#').map_or(line, |(facet, _)| facet).trim();
                (!facet.is_empty()).then(|| (index, parse_line(rk, facet)))
            });
        Self::from_lines(rk, facets)
    }

    fn from_lines(
        rk: &Rk,
        lines: impl Iterator<Item = (usize, Result<Facet, Error>)>,
    ) -> Result<Self, ScheduleError> {
        let checked = lines.map(|(index, facet)| {
            facet
                .and_then(|facet| rk.check(&facet).map(|()| facet))
                .map_err(|cause| ScheduleError::Line {
                    line: index + 1,
                    cause,
                })
        });
        let facets: Vec<_> = checked.collect::<Result<_, _>>()?;
        if facets.is_empty() {
            return Err(ScheduleError::Empty);
        }
        Ok(Self { rk: *rk, facets })
    }

    /// The complex that every facet belongs to.
    #[must_use]
    pub fn rk(&self) -> &Rk {
        &self.rk
    }

    /// The facets as listed. There is at least one.
    #[must_use]
    pub fn facets(&self) -> &[Facet] {
        &self.facets
    }

    /// The facet of `round`, counted from 0.
    #[must_use]
    pub fn facet(&self, round: u64) -> &Facet {
        let last = self.facets.len() - 1;
        &self.facets[usize::try_from(round).map_or(last, |round| round.min(last))]
    }
}

fn parse_line(rk: &Rk, line: &str) -> Result<Facet, Error> {
    // Counted first: with a `/` left out, the numbers would only look repeated or malformed.
    Rk::check_rounds(line.split('/').count())?;
    Facet::parse(line, Some(rk.processes()))
}

/// Facets are ASCII, so bytes that do not decode are harmless in a comment and reported elsewhere.
fn decode(bytes: &[u8]) -> Result<String, ScheduleError> {
    let utf16 = |unit: fn([u8; 2]) -> u16| match bytes.as_chunks() {
        (pairs, []) => {
            let units: Vec<_> = pairs.iter().copied().map(unit).collect();
            Ok(String::from_utf16_lossy(&units))
        }
        _ => Err(ScheduleError::Encoding),
    };
    // With no byte-order mark, UTF-16 shows in the zero half of its first character.
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, ..] => utf16(u16::from_be_bytes)?,
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    if text.contains('\0') {
        return Err(ScheduleError::Encoding);
    }
    Ok(text)
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "# A schedule of {}: one facet a round, and the last repeats.",
            self.rk
        )?;
        self.facets
            .iter()
            .try_for_each(|facet| writeln!(f, "{facet}"))
    }
}
