//! One thread's part of the totals of a few neighbouring series.

use stallfree::{MAX_PAGES, PerThread};

/// Every thread's pages.
pub(crate) type Pages = PerThread<Page>;

/// The most cells in a page. A cell is a few words that belong to one series.
const CELLS: usize = 128;

/// The words after which a page takes no more series. A record may have to copy this much.
const WORDS: usize = 512;

/// So that there are pages for over 100,000 series, however many buckets they have.
const FEWEST_CELLS: usize = 2;

/// No cell starts here: a page has at most two of the longest cells, each of 10,002 words.
const UNUSED: u16 = u16::MAX;

/// Where a cell is, in every thread that has used it.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub(crate) page: usize,
    index: usize,
}

impl Place {
    /// The second cell of a series that has two.
    pub(crate) fn next(self) -> Self {
        let index = self.index + 1;
        Self { index, ..self }
    }
}

/// How much of the pages has been given out to series.
#[derive(Clone, Copy, Default)]
pub(crate) struct Usage {
    page: usize,
    cells: usize,
    words: usize,
}

impl Usage {
    /// If not, there is room for any series.
    pub(crate) fn is_at_last_page(self) -> bool {
        self.page + 1 >= MAX_PAGES
    }

    /// The place of one more series, and the usage with it.
    pub(crate) fn take(mut self, cells: usize, words: usize) -> (Place, Self) {
        let is_full = self.cells + cells > CELLS
            || cells > 0 && self.cells >= FEWEST_CELLS && self.words + words > WORDS;
        if is_full {
            self = Self {
                page: self.page + 1,
                ..Self::default()
            };
        }
        let place = Place {
            page: self.page,
            index: self.cells,
        };
        self.cells += cells;
        self.words += words;
        (place, self)
    }
}

/// Only the cells that the thread has used take up words.
pub(crate) struct Page {
    number: usize,
    words: Vec<u64>,
    starts: [u16; CELLS],
}

impl Page {
    pub(crate) fn new() -> Self {
        Self {
            number: 0,
            words: Vec::new(),
            starts: [UNUSED; CELLS],
        }
    }

    pub(crate) fn number(&self) -> usize {
        self.number
    }

    pub(crate) fn cell(&self, place: Place, words: usize) -> Option<&[u64]> {
        let start = self.starts[place.index];
        (self.number == place.page && start != UNUSED).then(|| &self.words[start.into()..][..words])
    }

    /// A cell starts as zeros.
    #[inline]
    pub(crate) fn cell_mut(&mut self, place: Place, words: usize) -> &mut [u64] {
        let start = match self.starts[place.index] {
            UNUSED => self.add_cell(place, words),
            start => start.into(),
        };
        &mut self.words[start..start + words]
    }

    #[cold]
    fn add_cell(&mut self, place: Place, words: usize) -> usize {
        let start = self.words.len();
        self.words.reserve_exact(words);
        self.words.resize(start + words, 0);
        self.starts[place.index] = u16::try_from(start).expect("a page is short");
        self.number = place.page;
        start
    }
}

/// Written out so that the copy after a scrape reuses the old one's memory.
impl Clone for Page {
    fn clone(&self) -> Self {
        let words = self.words.clone();
        Self { words, ..*self }
    }

    fn clone_from(&mut self, source: &Self) {
        self.words.clear();
        self.words.reserve_exact(source.words.len());
        self.words.extend_from_slice(&source.words);
        (self.number, self.starts) = (source.number, source.starts);
    }
}
