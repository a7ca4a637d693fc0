//! A word that threads can sleep on, with no lock that a frozen thread could hold.
//!
//! Under loom a mutex and a condition variable play the kernel's part: comparing the word and
//! falling asleep are one action to a waker, so a lost wake-up shows as a deadlock. The mutex also
//! orders a waker before the sleeper, which a futex does not promise, so the gate must not rely on it.

use super::AtomicU32;

#[derive(Debug)]
pub(crate) struct Futex {
    pub(crate) word: AtomicU32,
    #[cfg(loom)]
    kernel: (loom::sync::Mutex<()>, loom::sync::Condvar),
}

impl Futex {
    pub(crate) fn new(word: u32) -> Self {
        Self {
            word: AtomicU32::new(word),
            #[cfg(loom)]
            kernel: Default::default(),
        }
    }
}

// `wait` sleeps if the word is `expected`, until `wake_all` or for no reason.
#[cfg(loom)]
impl Futex {
    pub(crate) fn wait(&self, expected: u32) {
        let (queue, sleepers) = &self.kernel;
        let queue = queue.lock().expect("nothing panics under this lock");
        if self.word.load(super::Relaxed) == expected {
            drop(sleepers.wait(queue));
        }
    }

    pub(crate) fn wake_all(&self) {
        let (queue, sleepers) = &self.kernel;
        drop(queue.lock());
        sleepers.notify_all();
    }
}

#[cfg(stallfree_hooks)]
impl Futex {
    pub(crate) fn wait(&self, _expected: u32) {
        super::hooks::before(super::hooks::Access::Wait);
        std::thread::yield_now();
    }

    pub(crate) fn wake_all(&self) {}
}

#[cfg(not(any(loom, stallfree_hooks)))]
impl Futex {
    pub(crate) fn wait(&self, expected: u32) {
        kernel::wait(&self.word, expected);
    }

    pub(crate) fn wake_all(&self) {
        kernel::wake_all(&self.word);
    }
}

#[cfg(not(any(loom, stallfree_hooks)))]
#[cfg(any(
    target_os = "linux",
    target_os = "android",
    target_os = "macos",
    target_os = "freebsd",
    windows
))]
use atomic_wait as kernel;

/// No futex here, so sleepers poll.
#[cfg(not(any(loom, stallfree_hooks)))]
#[cfg(not(any(
    target_os = "linux",
    target_os = "android",
    target_os = "macos",
    target_os = "freebsd",
    windows
)))]
mod kernel {
    use super::AtomicU32;

    pub(super) fn wait(_word: &AtomicU32, _expected: u32) {
        std::thread::sleep(std::time::Duration::from_micros(100));
    }

    pub(super) fn wake_all(_word: &AtomicU32) {}
}
