//! The list of contenders.

use serde::{Deserialize, Serialize};
use stallfree::{RegisterSnapshot, Snapshot};
use stallfree_bench::Contender;
use todc_mem::snapshot::{BoundedAtomicSnapshot, UnboundedAtomicSnapshot};

use super::case::{Case, TODC_SLOTS};
use super::interface::Build;
use super::thread::Thread;
use super::value::Value;
use super::wait_free::{Ours, Todc};
use super::{copying, floor, locks};

/// A way to keep one value for each slot and to read them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    /// `stallfree::Snapshot`
    Stallfree,
    /// `std::sync::Mutex<Vec<T>>`
    StdMutex,
    /// `parking_lot::Mutex<Vec<T>>`
    ParkingLotMutex,
    /// `std::sync::RwLock<Vec<T>>`
    StdRwLock,
    /// `parking_lot::RwLock<Vec<T>>`
    ParkingLotRwLock,
    /// A padded `parking_lot::RwLock<T>` for each slot
    LockPerSlot,
    /// `ArcSwap<Vec<T>>`, with `rcu` and `Cache`
    ArcSwap,
    /// left-right over a `Vec<T>`
    LeftRight,
    /// `stallfree::RegisterSnapshot`
    RegisterSnapshot,
    /// todc-mem's `UnboundedAtomicSnapshot`
    TodcUnbounded,
    /// todc-mem's `BoundedAtomicSnapshot`
    TodcBounded,
    /// Padded atomics with no consistency; an update ends in a `SeqCst` store
    Floor,
    /// The floor with every access `Relaxed`
    RelaxedFloor,
}

impl Kind {
    /// Ours, the five locks, and then the others that hold values of any size.
    pub const GENERAL: [Self; 11] = [
        Self::Stallfree,
        Self::StdMutex,
        Self::ParkingLotMutex,
        Self::StdRwLock,
        Self::ParkingLotRwLock,
        Self::LockPerSlot,
        Self::ArcSwap,
        Self::LeftRight,
        Self::RegisterSnapshot,
        Self::Floor,
        Self::RelaxedFloor,
    ];

    /// The name in tables and plots.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Stallfree => "stallfree",
            Self::StdMutex => "std Mutex",
            Self::ParkingLotMutex => "parking_lot Mutex",
            Self::StdRwLock => "std RwLock",
            Self::ParkingLotRwLock => "parking_lot RwLock",
            Self::LockPerSlot => "lock per slot",
            Self::ArcSwap => "arc-swap",
            Self::LeftRight => "left-right",
            Self::RegisterSnapshot => "RegisterSnapshot",
            Self::TodcUnbounded => "todc-mem unbounded",
            Self::TodcBounded => "todc-mem bounded",
            Self::Floor => "floor",
            Self::RelaxedFloor => "relaxed floor",
        }
    }

    /// It runs `case`. The two kinds from todc-mem take only [`TODC_SLOTS`] slots of 1 byte.
    ///
    /// # Panics
    ///
    /// If there is no value of the case's size.
    #[must_use]
    pub fn contender(self, case: Case) -> Contender<'static> {
        match (self, case.bytes) {
            (Self::TodcUnbounded, _) => self.of::<Todc<UnboundedAtomicSnapshot<TODC_SLOTS>>>(case),
            (Self::TodcBounded, _) => self.of::<Todc<BoundedAtomicSnapshot<TODC_SLOTS>>>(case),
            (_, 1) => self.holding::<u8>(case),
            (_, 8) => self.holding::<[u64; 1]>(case),
            (_, 32) => self.holding::<[u64; 4]>(case),
            (_, 256) => self.holding::<[u64; 32]>(case),
            (_, bytes) => panic!("there is no value of {bytes} bytes"),
        }
    }

    fn holding<V: Value>(self, case: Case) -> Contender<'static> {
        match self {
            Self::Stallfree => self.of::<Ours<Snapshot<V>, V>>(case),
            Self::StdMutex => self.of::<std::sync::Mutex<Vec<V>>>(case),
            Self::ParkingLotMutex => self.of::<parking_lot::Mutex<Vec<V>>>(case),
            Self::StdRwLock => self.of::<std::sync::RwLock<Vec<V>>>(case),
            Self::ParkingLotRwLock => self.of::<parking_lot::RwLock<Vec<V>>>(case),
            Self::LockPerSlot => self.of::<locks::PerSlot<V>>(case),
            Self::ArcSwap => self.of::<copying::Rcu<V>>(case),
            Self::LeftRight => self.of::<copying::LeftRight<V>>(case),
            Self::RegisterSnapshot => self.of::<Ours<RegisterSnapshot<V>, V>>(case),
            Self::Floor => self.of::<floor::Floor<V, true>>(case),
            Self::RelaxedFloor => self.of::<floor::Floor<V, false>>(case),
            Self::TodcUnbounded | Self::TodcBounded => unreachable!("they hold only bytes"),
        }
    }

    fn of<B: Build + 'static>(self, case: Case) -> Contender<'static> {
        let make = move |threads| Thread::<B>::all(&case, threads);
        let contender = Contender::with_workload(self.name(), make);
        match self {
            Self::ArcSwap | Self::RegisterSnapshot => contender.in_fresh_process((self, case)),
            _ => contender,
        }
    }
}

/// Making the threads of a case checks that.
#[test]
fn a_scan_sees_every_slot_of_every_writer() {
    let todc = [(Kind::TodcUnbounded, 1), (Kind::TodcBounded, 1)];
    let general = [1, 8, 32, 256].map(|bytes| Kind::GENERAL.map(|kind| (kind, bytes)));
    for &(kind, bytes) in general.as_flattened().iter().chain(&todc) {
        let case = Case {
            bytes,
            slots: TODC_SLOTS,
            ..Case::new(super::case::Load::Rewrite)
        };
        for threads in [1, 2] {
            assert!(!kind.contender(case).time_in_turn(threads, 10).is_zero());
        }
    }
}
