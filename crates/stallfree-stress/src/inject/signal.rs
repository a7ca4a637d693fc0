//! Freezing by signal: the handler sleeps in `sigsuspend` until a second signal thaws it.
//!
//! To the interrupted code a freeze is a long descheduling, so it cannot make sound code unsound.
//! The handler uses only atomics, constant thread-locals and async-signal-safe calls, and it
//! restores `errno`.

use std::ffi::c_int;
use std::os::unix::thread::JoinHandleExt;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::JoinHandle;
use std::{io, mem, ptr};

use super::allocator;
use super::target::Target;
use crate::Error;

/// Ignored by default, so a stray one harms nobody; debuggers pass it on, and few programs use it.
const SIGNAL: c_int = libc::SIGURG;

/// A function can have several addresses. This is the one that we install and recognise.
static HANDLER: extern "C" fn(c_int) = handle;

thread_local! {
    // Constant and without a destructor, so the handler may read it at any time. `SeqCst` keeps the
    // stores in `freezable` in place as the handler, on the same thread, sees them.
    static TARGET: AtomicPtr<Target> = const { AtomicPtr::new(ptr::null_mut()) };
}

/// Installs the handler, for the rest of the process's life.
pub(super) fn install() -> Result<(), Error> {
    let handler = HANDLER as libc::sighandler_t;
    // SAFETY: `sigaction` is a C struct of integers and optional pointers, valid as all zeros.
    let mut action: libc::sigaction = unsafe { mem::zeroed() };
    // SAFETY: with no new action, this only writes the current one to `action`.
    succeeded(unsafe { libc::sigaction(SIGNAL, ptr::null(), &raw mut action) })?;
    if ![libc::SIG_DFL, libc::SIG_IGN, handler].contains(&action.sa_sigaction) {
        return Err(Error::SignalInUse);
    }
    action.sa_sigaction = handler;
    action.sa_flags = libc::SA_RESTART;
    action.sa_mask = only_our_signal();
    // SAFETY: `handle` is async-signal-safe, and takes one argument as it must without `SA_SIGINFO`.
    succeeded(unsafe { libc::sigaction(SIGNAL, &raw const action, ptr::null_mut()) })
}

/// Runs `body`, during which the calling thread can be frozen through `target`.
pub(super) fn freezable<R>(target: &Target, body: impl FnOnce() -> R) -> R {
    struct Detach;
    impl Drop for Detach {
        fn drop(&mut self) {
            TARGET.with(|current| current.store(ptr::null_mut(), SeqCst));
        }
    }

    // A thread inherits its parent's mask.
    // SAFETY: the set is initialised, and the old mask is not asked for.
    unsafe { libc::pthread_sigmask(libc::SIG_UNBLOCK, &only_our_signal(), ptr::null_mut()) };
    let _detach = Detach;
    TARGET.with(|current| current.store(ptr::from_ref(target).cast_mut(), SeqCst));
    body()
}

/// Makes `thread` run the handler, unless it has ended.
pub(super) fn send(thread: &JoinHandle<()>) {
    // SAFETY: while its handle exists a thread is neither joined nor detached, so its id is valid
    // even if it has ended.
    unsafe { libc::pthread_kill(thread.as_pthread_t() as libc::pthread_t, SIGNAL) };
}

extern "C" fn handle(_: c_int) {
    // SAFETY: the pointer is not null only within `freezable` on this thread, which borrows the
    // target and cannot return while this handler interrupts it.
    let target = unsafe { TARGET.with(|current| current.load(SeqCst)).as_ref() };
    // The controller repeats the signal until the freeze lands.
    if let Some(target) = target.filter(|_| !allocator::is_allocating()) {
        let interrupted = errno::errno();
        target.on_signal(wait_for_signal);
        errno::set_errno(interrupted);
    }
}

/// The signal is blocked in its own handler except during this call, so a thaw is never missed.
fn wait_for_signal() {
    // SAFETY: a signal set is plain integers, and each call gets a valid pointer to one.
    unsafe {
        let mut blocked = mem::zeroed();
        libc::sigfillset(&raw mut blocked);
        libc::sigdelset(&raw mut blocked, SIGNAL);
        libc::sigsuspend(&raw const blocked);
    }
}

fn only_our_signal() -> libc::sigset_t {
    // SAFETY: a signal set is plain integers, and each call gets a valid pointer to one.
    unsafe {
        let mut set = mem::zeroed();
        libc::sigemptyset(&raw mut set);
        libc::sigaddset(&raw mut set, SIGNAL);
        set
    }
}

fn succeeded(status: c_int) -> Result<(), Error> {
    (status == 0)
        .then_some(())
        .ok_or_else(|| Error::Os(io::Error::last_os_error()))
}
