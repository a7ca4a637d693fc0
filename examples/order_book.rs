//! An order book, written as for one thread and shared by four.
//!
//! One trader is frozen in the middle of matching an order, where it would hold the lock. The others
//! trade on in flat memory, and when it wakes it gets its own fill and the same book as theirs.

#![forbid(unsafe_code)]

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Barrier};
use std::thread;

use stallfree::{Replica, Replicated, StateMachine};

const TRADERS: u64 = 3;
const ORDERS_EACH: u64 = 30_000;

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Buy,
    Sell,
}

struct Order {
    side: Side,
    limit: u64,
    quantity: u64,
    _counted: Counted,
}

/// What was traded at once. The rest of the order waits in the book.
#[derive(Debug, Default, PartialEq)]
struct Fill {
    quantity: u64,
    cost: u64,
}

/// The quantity that waits at each price.
#[derive(Clone, Debug, Default, PartialEq)]
struct Book {
    bids: BTreeMap<u64, u64>,
    asks: BTreeMap<u64, u64>,
    volume: u64,
    _counted: Counted,
}

impl StateMachine for Book {
    type Operation = Order;
    type Output = Fill;

    fn apply(&mut self, order: &Order) -> Fill {
        let mut fill = Fill::default();
        while fill.quantity < order.quantity {
            let best = match order.side {
                Side::Buy => (self.asks.first_entry()).filter(|ask| *ask.key() <= order.limit),
                Side::Sell => (self.bids.last_entry()).filter(|bid| *bid.key() >= order.limit),
            };
            let Some(mut best) = best else { break };
            let quantity = (order.quantity - fill.quantity).min(*best.get());
            fill.quantity += quantity;
            fill.cost += quantity * best.key();
            *best.get_mut() -= quantity;
            if *best.get() == 0 {
                best.remove();
            }
            freeze_if_asked();
        }
        if fill.quantity < order.quantity {
            let own = match order.side {
                Side::Buy => &mut self.bids,
                Side::Sell => &mut self.asks,
            };
            *own.entry(order.limit).or_default() += order.quantity - fill.quantity;
        }
        self.volume += fill.quantity;
        fill
    }
}

fn order(side: Side, limit: u64, quantity: u64) -> Order {
    Order {
        side,
        limit,
        quantity,
        _counted: Counted::default(),
    }
}

/// Returns the quantity that it traded, and the most books and orders that it saw alive.
fn trade(mut replica: Replica<Book>, seed: u64) -> (u64, usize) {
    let (mut traded, mut most_alive) = (0, 0);
    for turn in seed * ORDERS_EACH..(seed + 1) * ORDERS_EACH {
        let dice = turn.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40;
        let side = [Side::Buy, Side::Sell][dice as usize % 2];
        let fill = replica.apply(order(side, 95 + dice % 11, 1 + dice % 7));
        traded += fill.quantity;

        let book = replica.read();
        if let (Some(bid), Some(ask)) = (book.bids.keys().last(), book.asks.keys().next()) {
            assert!(bid < ask, "no read shows an order half matched");
        }
        most_alive = most_alive.max(ALIVE.load(Relaxed));
    }
    (traded, most_alive)
}

fn main() -> Result<(), stallfree::Error> {
    let shared = Replicated::new(Book::default());
    let mut unlucky = shared.join()?;
    unlucky.apply(order(Side::Sell, 100, 3));
    unlucky.apply(order(Side::Sell, 101, 4));

    let freezer = Arc::new(Barrier::new(2));
    let frozen = thread::spawn({
        let freezer = Arc::clone(&freezer);
        move || {
            FREEZER.set(Some(freezer));
            (unlucky.apply(order(Side::Buy, 101, 5)), unlucky)
        }
    });
    freezer.wait();
    println!("one trader is frozen halfway through matching its order");

    let mut traders = Vec::new();
    for seed in 0..TRADERS {
        let replica = shared.join()?;
        traders.push(thread::spawn(move || trade(replica, seed)));
    }
    let (mut traded, mut most_alive) = (0, 0);
    for trader in traders {
        let (quantity, alive) = trader.join().expect("no trader panics");
        (traded, most_alive) = (traded + quantity, most_alive.max(alive));
    }
    let orders = TRADERS * ORDERS_EACH;
    println!(
        "{TRADERS} others placed {orders} orders, with at most {most_alive} books and orders in memory"
    );
    // For each replica five books and three segments of 1,024 orders, however many are placed.
    let replicas = TRADERS as usize + 1;
    assert!(most_alive <= replicas * (5 + 3 * (1024 + replicas) + 1));

    freezer.wait();
    let (fill, mut unlucky) = frozen.join().expect("no trader panics");
    println!(
        "it woke, and had bought {} for {}",
        fill.quantity, fill.cost
    );
    assert_eq!((fill.quantity, fill.cost), (5, 3 * 100 + 2 * 101));
    assert_eq!(unlucky.read().volume, traded + fill.quantity);
    assert_eq!(unlucky.read(), shared.join()?.read());
    Ok(())
}

// The rest is only for the show: it stands in for a page fault or a lost core, and measures memory.

thread_local! {
    static FREEZER: RefCell<Option<Arc<Barrier>>> = const { RefCell::new(None) };
}

fn freeze_if_asked() {
    if let Some(freezer) = FREEZER.take() {
        // Once to say that it is frozen, and once to be woken.
        freezer.wait();
        freezer.wait();
    }
}

static ALIVE: AtomicUsize = AtomicUsize::new(0);

/// Counts its owner in [`ALIVE`].
#[derive(Debug, PartialEq)]
struct Counted(());

impl Default for Counted {
    fn default() -> Self {
        ALIVE.fetch_add(1, Relaxed);
        Self(())
    }
}

impl Clone for Counted {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        ALIVE.fetch_sub(1, Relaxed);
    }
}
