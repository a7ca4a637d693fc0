//! A library that a test loads. It has its own copy of `stallfree`, with its own statics.

#![allow(unsafe_code)]

#[cfg(doctest)]
mod compile_fail;

use stallfree::PerThread;

/// Of another type than the program's objects.
static OWN: [PerThread<[u8; 3]>; 256] = [const { PerThread::new(|| [0; 3]) }; 256];

/// Adds one to each of the library's own objects, and returns their total.
#[unsafe(no_mangle)]
pub extern "C" fn add_to_own() -> u64 {
    let add = |object: &PerThread<[u8; 3]>| {
        object.modify(|counts| counts[0] += 1);
        let mut reader = object.reader();
        let counts = reader.scan().iter().flatten();
        counts.map(|&count| u64::from(count)).sum::<u64>()
    };
    OWN.iter().map(add).sum()
}

/// Adds one to an object of the program's.
#[unsafe(no_mangle)]
pub extern "C" fn add_to(object: &PerThread<u64>) {
    object.modify(|count| *count += 1);
}
