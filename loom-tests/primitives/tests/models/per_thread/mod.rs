//! Changes in place, slots that are added, sleepers, and the dropping of old values.

mod growth;
mod modify;
mod waiting;

/// Runs each model with its first bound on preemptions, and as a deep test with its second.
macro_rules! models {
    ($($module:ident::$model:ident: $quick:expr, $deep:expr;)+) => {
        mod quick {$(
            #[test]
            fn $model() {
                super::$module::$model($quick);
            }
        )+}

        mod deep {$(
            #[test]
            #[ignore = "deep"]
            fn $model() {
                super::$module::$model($deep);
            }
        )+}
    };
}

models! {
    modify::both_runs_against_scans: 3, 4;
    modify::an_update_between_changes: 3, 6;
    modify::an_old_value_goes_as_its_reader_leaves: 3, 6;
    growth::a_slot_is_added_under_two_scans: 2, 3;
    growth::a_first_value_is_held_through_later_changes: 2, 3;
    growth::two_slots_are_added_under_a_scan: 2, 3;
    growth::a_slot_passes_from_a_thread_that_ends: 3, 6;
    waiting::a_sleeper_against_two_updates: 2, 3;
    waiting::a_sleeper_against_a_new_slot: 3, 6;
    waiting::a_future_is_cancelled_and_polled_again: 3, 5;
    waiting::two_writers_call_one_waker: 3, 4;
    waiting::a_waker_cell_passes_between_readers: 3, 6;
    waiting::a_change_is_reported_only_if_a_scan_will_see_it: 3, 4;
}
