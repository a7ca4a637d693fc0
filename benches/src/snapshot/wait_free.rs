//! The snapshot objects: our two, and todc-mem's.

use std::marker::PhantomData;
use std::ops::Range;

use crossbeam_utils::CachePadded;
use stallfree::{AtomicSnapshot, Scan, Update};

use super::case::TODC_SLOTS;
use super::interface::{Build, Read, Shared, Write};
use super::value::{Value, sum};

/// One of our snapshots, or a handle of one, with the type of its values.
pub(super) struct Ours<H, V>(H, PhantomData<V>);

impl<S: AtomicSnapshot<V, Writer: 'static, Reader: 'static>, V: Value> Build for Ours<S, V> {
    type Writer = Ours<Box<[CachePadded<S::Writer>]>, V>;
    type Reader = Ours<S::Reader, V>;

    fn build(
        slots: usize,
        writers: Vec<Range<usize>>,
        readers: usize,
    ) -> (Vec<Self::Writer>, Vec<Self::Reader>) {
        let snapshot = S::try_from_fn(slots, |_| V::new(0)).expect("the size is in range");
        let claim = |slot| snapshot.writer_at(slot).expect("the slot is free").into();
        let writer = |own: Range<usize>| Ours(own.map(claim).collect(), PhantomData);
        (
            writers.into_iter().map(writer).collect(),
            (0..readers)
                .map(|_| Ours(snapshot.reader(), PhantomData))
                .collect(),
        )
    }
}

impl<W: Update<V> + 'static, V: Value> Write for Ours<Box<[CachePadded<W>]>, V> {
    #[inline]
    fn update(&mut self, nth: usize, count: u64) {
        self.0[nth].update(V::new(count));
    }
}

impl<R: Scan<V> + 'static, V: Value> Read for Ours<R, V> {
    #[inline]
    fn scan(&mut self) -> u64 {
        sum(self.0.scan())
    }
}

pub(super) struct Todc<S>(S);

impl<S> Shared for Todc<S>
where
    S: todc_mem::snapshot::Snapshot<TODC_SLOTS, Value = u8> + Send + Sync + 'static,
{
    fn with_slots(_: usize) -> Self {
        Self(S::new())
    }

    #[inline]
    fn update(&self, slot: usize, count: u64) {
        self.0.update(slot, u8::new(count));
    }

    #[inline]
    fn scan(&self, reader: usize) -> u64 {
        sum(&self.0.scan(reader))
    }
}
