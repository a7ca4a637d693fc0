//! What the docs of `PerThread` promise, as plain sequential code.

use std::collections::BTreeMap;

/// What a scan or a closure sees of a value: the number of its slot's first value, and how many
/// changes it has had.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Seen {
    pub(super) name: usize,
    pub(super) count: u64,
}

#[derive(Debug)]
struct Slot {
    count: u64,
    /// One more change may have taken effect: its call stopped or panicked in its second run.
    in_doubt: bool,
    owner: Option<usize>,
    busy: bool,
}

impl Slot {
    fn observe(&mut self, count: u64) {
        let possible = self.count..=self.count + u64::from(self.in_doubt);
        assert!(possible.contains(&count), "{count} is seen of {self:?}");
        (self.count, self.in_doubt) = (count, false);
    }
}

/// The thread that makes a call.
#[derive(Clone, Copy)]
pub(super) struct Caller {
    pub(super) thread: usize,
    /// False once the thread has given its slots back.
    pub(super) keeps_slots: bool,
}

#[derive(Default)]
pub(super) struct Model {
    slots: BTreeMap<usize, Slot>,
    /// The names of the slots, in the order of a view.
    order: Vec<usize>,
    /// Calls that panicked while adding a slot, and whose slot no later call has added.
    unfinished: usize,
}

impl Model {
    pub(super) fn slots(&self) -> usize {
        self.order.len()
    }

    fn own(&self, caller: Caller) -> Option<(&usize, &Slot)> {
        (self.slots.iter()).find(|(_, slot)| slot.owner == Some(caller.thread))
    }

    /// The slot that the caller's next call must use, if there is no choice.
    fn usual_slot(&self, caller: Caller) -> Option<usize> {
        let (&name, slot) = self.own(caller)?;
        (!slot.busy).then_some(name)
    }

    /// The value that the caller's next call must see, if that is certain.
    pub(super) fn next_value(&self, caller: Caller) -> Option<Seen> {
        let name = self.usual_slot(caller)?;
        let Slot {
            count, in_doubt, ..
        } = self.slots[&name];
        (!in_doubt).then_some(Seen { name, count })
    }

    fn keep(&mut self, caller: Caller, name: usize) {
        if caller.keeps_slots && self.own(caller).is_none() {
            self.slots.get_mut(&name).unwrap().owner = Some(caller.thread);
        }
    }

    /// A call's first run has begun, on this value.
    pub(super) fn first_run(&mut self, caller: Caller, seen: Seen) {
        let is_free = |slot: &Slot| slot.owner.is_none() && !slot.busy;
        match (self.usual_slot(caller), self.slots.get(&seen.name)) {
            (Some(usual), _) => assert_eq!(seen.name, usual, "a thread has left its slot"),
            (None, Some(slot)) => assert!(is_free(slot), "two calls share {slot:?}"),
            (None, None) if self.unfinished > 0 => self.unfinished -= 1,
            (None, None) => assert!(!self.slots.values().any(is_free), "a slot is free"),
        }
        let Some(slot) = self.slots.get_mut(&seen.name) else {
            return assert_eq!(seen.count, 0, "a new slot starts from a first value");
        };
        slot.observe(seen.count);
        slot.busy = true;
        self.keep(caller, seen.name);
    }

    /// `first` is what the first run saw, here and below.
    pub(super) fn second_run(&mut self, first: Seen, seen: Seen) {
        assert_eq!(seen, first, "the two runs start from equal values");
        if let Some(slot) = self.slots.get_mut(&first.name) {
            slot.in_doubt = slot.count == first.count;
        }
    }

    /// So many calls in a row have returned.
    pub(super) fn returned(&mut self, caller: Caller, first: Seen, calls: u64) {
        let owner = self.slots.get(&first.name).map(|slot| slot.owner);
        let slot = Slot {
            count: first.count + calls,
            in_doubt: false,
            owner: owner.flatten(),
            busy: false,
        };
        if self.slots.insert(first.name, slot).is_none() {
            self.order.push(first.name);
            self.keep(caller, first.name);
        }
    }

    pub(super) fn unwound(&mut self, first: Seen) {
        match self.slots.get_mut(&first.name) {
            Some(slot) => slot.busy = false,
            None => self.unfinished += 1,
        }
    }

    pub(super) fn give_back(&mut self, thread: usize) {
        for slot in self.slots.values_mut() {
            slot.owner.take_if(|owner| *owner == thread);
        }
    }

    pub(super) fn scanned(&mut self, view: &[Seen]) {
        let names = Vec::from_iter(view.iter().map(|seen| seen.name));
        assert_eq!(names, self.order, "a view has each slot at its index");
        for seen in view {
            self.slots.get_mut(&seen.name).unwrap().observe(seen.count);
        }
    }

    /// Whether an update has taken effect since the scan that gave `view`. `None` if it may have.
    pub(super) fn has_changed(&self, view: &[Seen]) -> Option<bool> {
        let differs = |seen: &Seen| self.slots[&seen.name].count != seen.count;
        if view.len() != self.slots() || view.iter().any(differs) {
            return Some(true);
        }
        (!self.slots.values().any(|slot| slot.in_doubt)).then_some(false)
    }
}
