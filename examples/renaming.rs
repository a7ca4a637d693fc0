//! Renaming: p threads with sparse ids pick different names from 1 to 2p − 1, without knowing p.
//!
//! This is the snapshot form of the algorithm of Attiya, Bar-Noy, Dolev, Peleg and Reischuk (1990).
//! Small names can index a small table, and a thread that stalls keeps nobody from getting one.

#![forbid(unsafe_code)]

use std::collections::BTreeSet;
use std::thread;

use stallfree::Snapshot;

const ID_SPACE: usize = 1000;
const IDS: [usize; 5] = [17, 230, 231, 604, 999];

fn rename(wishes: &Snapshot<Option<usize>>, id: usize) -> usize {
    let mut writer = wishes.writer_at(id).expect("ids are unique");
    let mut reader = wishes.reader();
    let mut name = 1;
    loop {
        writer.update(Some(name));
        let view = reader.scan();
        let others = view.iter().enumerate().filter(|&(other, _)| other != id);
        let taken: BTreeSet<usize> = others.filter_map(|(_, wish)| *wish).collect();
        if !taken.contains(&name) {
            return name;
        }
        // After a clash, the participant of rank r wishes for the r-th free name.
        let rank = view.iter().take(id).flatten().count();
        name = (1..)
            .filter(|name| !taken.contains(name))
            .nth(rank)
            .expect("names never run out");
    }
}

fn main() {
    let wishes = &Snapshot::new(ID_SPACE, None);
    let names = thread::scope(|scope| {
        IDS.map(|id| scope.spawn(move || rename(wishes, id)))
            .map(|thread| thread.join().unwrap())
    });

    assert_eq!(BTreeSet::from(names).len(), IDS.len());
    assert!(names.iter().all(|name| (1..2 * IDS.len()).contains(name)));
    println!("ids {IDS:?} became {names:?}");
}
