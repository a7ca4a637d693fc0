//! Our snapshots and their peers, behind one interface.

mod copying;
mod floor;
mod locks;
mod wait_free;

use clap::ValueEnum;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use stallfree::{RegisterSnapshot, Snapshot};
use todc_mem::snapshot::{BoundedAtomicSnapshot, UnboundedAtomicSnapshot};

use crate::actor::{Actor, cast};
use crate::case::{Case, TODC_SLOTS};
use crate::value::Value;

/// A way to keep one value for each slot and to read them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Contender {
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

impl Contender {
    /// The name in tables, plots and JSON.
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

    /// Whether it gives no consistent view, and so is a yardstick and not an alternative.
    #[must_use]
    pub fn is_floor(self) -> bool {
        matches!(self, Self::Floor | Self::RelaxedFloor)
    }

    /// Whether it is one of todc-mem's snapshots.
    #[must_use]
    pub fn is_todc(self) -> bool {
        matches!(self, Self::TodcUnbounded | Self::TodcBounded)
    }

    /// Whether it must be measured [in a fresh process](crate::in_fresh_process).
    #[must_use]
    pub fn uses_arc_swap(self) -> bool {
        matches!(self, Self::ArcSwap | Self::RegisterSnapshot)
    }

    /// Whether it is another crate's way to get a consistent view.
    #[must_use]
    pub fn is_peer(self) -> bool {
        !self.is_floor() && !matches!(self, Self::Stallfree | Self::RegisterSnapshot)
    }

    /// Whether it can hold the values of `case`.
    #[must_use]
    pub fn fits(self, case: &Case) -> bool {
        !self.is_todc()
            || (case.bytes == 1 && case.slots == TODC_SLOTS && case.threads <= TODC_SLOTS)
    }

    /// A new object, and an actor on it for each thread of `case`.
    ///
    /// # Panics
    ///
    /// If the case does not [fit](Self::fits), or its values are not of 1, 8, 32 or 256 bytes.
    #[must_use]
    pub fn actors(self, case: &Case) -> Vec<Box<dyn Actor>> {
        assert!(self.fits(case), "{} cannot run {case}", self.name());
        match case.bytes {
            1 => self.actors_of::<u8>(case),
            8 => self.actors_of::<[u64; 1]>(case),
            32 => self.actors_of::<[u64; 4]>(case),
            256 => self.actors_of::<[u64; 32]>(case),
            bytes => panic!("there is no value of {bytes} bytes"),
        }
    }

    fn actors_of<V: Value>(self, case: &Case) -> Vec<Box<dyn Actor>> {
        use wait_free::{Ours, Todc};
        match self {
            Self::Stallfree => cast::<Ours<Snapshot<V>, V>>(case),
            Self::StdMutex => cast::<std::sync::Mutex<Vec<V>>>(case),
            Self::ParkingLotMutex => cast::<parking_lot::Mutex<Vec<V>>>(case),
            Self::StdRwLock => cast::<std::sync::RwLock<Vec<V>>>(case),
            Self::ParkingLotRwLock => cast::<parking_lot::RwLock<Vec<V>>>(case),
            Self::LockPerSlot => cast::<locks::PerSlot<V>>(case),
            Self::ArcSwap => cast::<copying::Rcu<V>>(case),
            Self::LeftRight => cast::<copying::LeftRight<V>>(case),
            Self::RegisterSnapshot => cast::<Ours<RegisterSnapshot<V>, V>>(case),
            Self::TodcUnbounded => cast::<Todc<UnboundedAtomicSnapshot<TODC_SLOTS>>>(case),
            Self::TodcBounded => cast::<Todc<BoundedAtomicSnapshot<TODC_SLOTS>>>(case),
            Self::Floor => cast::<floor::Floor<V, true>>(case),
            Self::RelaxedFloor => cast::<floor::Floor<V, false>>(case),
        }
    }
}

impl Serialize for Contender {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl<'de> Deserialize<'de> for Contender {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        let known = Self::value_variants().iter().find(|one| one.name() == name);
        known
            .copied()
            .ok_or_else(|| de::Error::custom(format_args!("no contender is named {name}")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Load;

    fn each_contender(case: Case, check: impl Fn(Vec<Box<dyn Actor>>) -> (u64, u64)) {
        for bytes in [1, 8, 32, 256] {
            let case = Case { bytes, ..case };
            for contender in Contender::value_variants().iter().filter(|c| c.fits(&case)) {
                let (sum, expected) = check(contender.actors(&case));
                let words = bytes.div_ceil(8) as u64;
                assert_eq!(sum, expected * words, "{contender:?}, {case}");
            }
        }
    }

    #[test]
    fn a_scan_sees_every_slot_of_one_writer() {
        each_contender(Case::new(Load::Rewrite, TODC_SLOTS, 1), |mut actors| {
            (actors[0].run(2), 5 + 6 + 7 + 8)
        });
    }

    #[test]
    fn a_scan_sees_the_last_update_of_each_writer() {
        each_contender(
            Case::new(Load::MostlyUpdates, TODC_SLOTS, 2),
            |mut actors| {
                actors[0].run(2);
                (actors[1].run(1), 18 + 9)
            },
        );
    }

    #[test]
    fn single_steps_follow_the_cycle() {
        each_contender(
            Case::new(Load::MostlyUpdates, TODC_SLOTS, 2),
            |mut actors| {
                (0..13).for_each(|_| actors[0].step());
                (actors[1].run(1), 12 + 9)
            },
        );
    }
}
