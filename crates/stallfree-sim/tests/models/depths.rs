//! One test at two depths. The tests at the level of atomics use this too.

/// For each `function: quick, deep;` a test with the first argument, and an ignored one with the second.
macro_rules! at_two_depths {
    ($($name:ident: $quick:expr, $deep:expr;)+) => {$(
        mod $name {
            #[test]
            fn quick() {
                super::$name($quick);
            }

            #[test]
            #[ignore = "deep"]
            fn deep() {
                super::$name($deep);
            }
        }
    )+};
}
pub(crate) use at_two_depths;
