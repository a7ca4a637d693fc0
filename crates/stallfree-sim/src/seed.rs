//! Seeded choices that need no generator, so that several threads can make the same one.

/// An unrelated seed for each `salt`, by the finalizer of MurmurHash3. Two zeros give zero.
pub(crate) fn mix(seed: u64, salt: u64) -> u64 {
    let bits = seed.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(salt);
    let bits = (bits ^ bits >> 33).wrapping_mul(0xFF51_AFD7_ED55_8CCD);
    let bits = (bits ^ bits >> 33).wrapping_mul(0xC4CE_B9FE_1A85_EC53);
    bits ^ bits >> 33
}

/// A number below `count`.
pub(crate) fn choose(seed: u64, salt: u64, count: usize) -> usize {
    (mix(seed, salt) % count as u64) as usize
}
