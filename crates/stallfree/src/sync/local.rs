//! Thread-locals that belong to a model's thread or a test's task, where there are such.

/// Declares a thread-local with a constant first value. Of its methods, use only `try_with`.
macro_rules! local {
    ($(#[$doc:meta])* static $name:ident: $type:ty = $first:expr;) => {
        #[cfg(not(any(loom, stallfree_hooks)))]
        std::thread_local!($(#[$doc])* static $name: $type = const { $first });
        #[cfg(loom)]
        loom::thread_local!($(#[$doc])* static $name: $type = $first);
        #[cfg(stallfree_hooks)]
        $(#[$doc])*
        static $name: $crate::sync::hooks::Local<$type> = $crate::sync::hooks::Local(|| $first);
    };
}

pub(crate) use local;
