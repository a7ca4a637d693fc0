//! The rule of k-set agreement, for objects and for tasks.

use std::fmt::Debug;

use crate::Violation;
use crate::error::require;

/// Checks that there are at most `k` different decided values, and that each was proposed.
pub(crate) fn check_set_agreement<T: PartialEq + Debug>(
    proposed: &[T],
    decided: impl IntoIterator<Item = T>,
    k: usize,
) -> Result<(), Violation> {
    let mut distinct = Vec::new();
    for value in decided {
        require!(
            proposed.contains(&value),
            "{value:?} was decided but not proposed"
        );
        if !distinct.contains(&value) {
            distinct.push(value);
        }
    }
    require!(
        distinct.len() <= k,
        "{} different values were decided, {distinct:?}, and the limit is {k}",
        distinct.len()
    );
    Ok(())
}
