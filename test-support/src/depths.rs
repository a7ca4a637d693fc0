//! One test at two depths.

/// For each `function: quick, deep;` the test `quick::function`, which calls it with the first
/// argument, and the ignored test `deep::function`, with the second. The second may be left out.
#[macro_export]
macro_rules! at_two_depths {
    ($($name:ident: $quick:expr $(, $deep:expr)?;)+) => {
        mod quick {$(
            #[test]
            fn $name() {
                super::$name($quick);
            }
        )+}

        mod deep {$($(
            #[test]
            #[ignore = "deep"]
            fn $name() {
                super::$name($deep);
            }
        )?)+}
    };
}
