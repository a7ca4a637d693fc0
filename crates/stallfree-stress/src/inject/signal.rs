//! Freezing by signal: the handler sleeps in `sigsuspend` until a second signal thaws it.
//!
//! To the interrupted code a freeze is a long descheduling, so it cannot make sound code unsound.
//! The handler uses only atomics and async-signal-safe calls, and it restores `errno`. It uses no
//! thread-local: where those are emulated, as on Android and OpenBSD, an access can call `malloc`.

use std::ffi::c_int;
use std::os::unix::thread::JoinHandleExt;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize};
use std::thread::JoinHandle;
use std::{io, iter, mem, ptr};

use super::allocator;
use super::target::Target;
use crate::Error;

/// Ignored by default, so a stray one harms nobody; debuggers pass it on, and few programs use it.
const SIGNAL: c_int = libc::SIGURG;

/// A function can have several addresses. This is the one that we install and recognise.
static HANDLER: extern "C" fn(c_int) = handle;

/// Where the handler looks its thread up. The list grows to the most threads in trials at once.
static SEATS: Seat = Seat::new();

/// Only the holder and its handler use the pointers. `SeqCst` keeps the stores in `freezable` in
/// place as the handler sees them, and pairs one holder's leaving with the next one's claim.
struct Seat {
    /// The holder's `pthread_t`, or 0.
    thread: AtomicUsize,
    /// Null unless the holder can be frozen.
    target: AtomicPtr<Target>,
    allocating: AtomicPtr<AtomicBool>,
    next: OnceLock<Box<Seat>>,
}

impl Seat {
    const fn new() -> Self {
        Self {
            thread: AtomicUsize::new(0),
            target: AtomicPtr::new(ptr::null_mut()),
            allocating: AtomicPtr::new(ptr::null_mut()),
            next: OnceLock::new(),
        }
    }

    fn claim() -> &'static Self {
        let (mut seat, thread) = (&SEATS, this_thread());
        while (seat.thread.compare_exchange(0, thread, SeqCst, SeqCst)).is_err() {
            seat = seat.next.get_or_init(|| Box::new(Self::new()));
        }
        seat
    }

    /// Async-signal-safe: `OnceLock::get` never waits.
    fn of_this_thread() -> Option<&'static Self> {
        let thread = this_thread();
        iter::successors(Some(&SEATS), |seat| seat.next.get().map(Box::as_ref))
            .find(|seat| seat.thread.load(SeqCst) == thread)
    }
}

fn this_thread() -> usize {
    // SAFETY: the call has no precondition.
    unsafe { libc::pthread_self() as usize }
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
    struct Leave(&'static Seat);
    impl Drop for Leave {
        fn drop(&mut self) {
            self.0.target.store(ptr::null_mut(), SeqCst);
            self.0.thread.store(0, SeqCst);
        }
    }

    // A thread inherits its parent's mask.
    // SAFETY: the set is initialised, and the old mask is not asked for.
    unsafe { libc::pthread_sigmask(libc::SIG_UNBLOCK, &only_our_signal(), ptr::null_mut()) };
    allocator::with_flag(|allocating| {
        let seat = Seat::claim();
        let _leave = Leave(seat);
        (seat.allocating).store(ptr::from_ref(allocating).cast_mut(), SeqCst);
        seat.target.store(ptr::from_ref(target).cast_mut(), SeqCst);
        body()
    })
}

/// Makes `thread` run the handler, unless it has ended.
pub(super) fn send(thread: &JoinHandle<()>) {
    // SAFETY: while its handle exists a thread is neither joined nor detached, so its id is valid
    // even if it has ended.
    unsafe { libc::pthread_kill(thread.as_pthread_t() as libc::pthread_t, SIGNAL) };
}

extern "C" fn handle(_: c_int) {
    let Some(seat) = Seat::of_this_thread() else {
        return;
    };
    // SAFETY: the pointer is not null only within `freezable` on this thread, which borrows the
    // target and cannot return while this handler interrupts it.
    let Some(target) = (unsafe { seat.target.load(SeqCst).as_ref() }) else {
        return;
    };
    // SAFETY: `freezable` borrows the flag likewise, and stored this pointer before the other.
    let allocating = unsafe { &*seat.allocating.load(SeqCst) };
    // The controller repeats the signal until the freeze lands.
    if !allocating.load(Relaxed) {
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
