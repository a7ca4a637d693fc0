//! The one progress display: a line on standard error, only on a terminal, and only once the work
//! has taken a moment.

use std::fmt::Display;
use std::sync::LazyLock;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressStyle};

const DELAY: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(125);

/// The lines that are showing. It is hidden when standard error is no terminal.
static SCREEN: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Shows that work is going on, until it is dropped. Its clock runs without being told to.
#[derive(Debug)]
pub(crate) struct Progress {
    bar: ProgressBar,
    /// The thread that draws, which ends when the sender is dropped.
    painter: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    /// For work of `total` units, which [`set`](Self::set) counts off.
    pub(crate) fn counted(label: impl Display, total: u64) -> Self {
        let template = "{prefix} {bar:20} {percent}% {elapsed} {wide_msg}";
        Self::start(label, Some(total), template)
    }

    /// For work whose end is not known.
    pub(crate) fn uncounted(label: impl Display) -> Self {
        Self::start(label, None, "{prefix} {spinner} {elapsed} {wide_msg}")
    }

    /// Says that `done` units are done in all.
    pub(crate) fn set(&self, done: u64) {
        self.bar.set_position(done);
    }

    /// Replaces the text at the end of the line. It is not even formatted if nobody can see it.
    pub(crate) fn message(&self, text: impl Display) {
        if self.painter.is_some() {
            self.bar.set_message(text.to_string());
        }
    }

    fn start(label: impl Display, total: Option<u64>, template: &str) -> Self {
        let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden())
            .with_style(ProgressStyle::with_template(template).expect("the templates are valid"))
            .with_prefix(label.to_string());
        let painter = paint(bar.clone(), SCREEN.clone(), DELAY);
        Self { bar, painter }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((running, thread)) = self.painter.take() {
            drop(running);
            // A display that broke must not cost the result.
            let _ = thread.join();
        }
    }
}

/// Takes the display off the terminal while `print` writes there.
pub(crate) fn suspend<T>(print: impl FnOnce() -> T) -> T {
    SCREEN.suspend(print)
}

/// Starts the thread that draws `bar` after `delay`, unless nobody can see `screen`.
/// If no thread can be started, the work goes on with no display.
fn paint(
    bar: ProgressBar,
    screen: MultiProgress,
    delay: Duration,
) -> Option<(Sender<()>, JoinHandle<()>)> {
    if screen.is_hidden() {
        return None;
    }
    let (running, ended) = mpsc::channel();
    let runs_after = move |pause| ended.recv_timeout(pause) == Err(RecvTimeoutError::Timeout);
    let thread = thread::Builder::new().spawn(move || {
        if runs_after(delay) {
            screen.add(bar.clone()).tick();
            while runs_after(REDRAW) {
                bar.tick();
            }
            bar.finish_and_clear();
            screen.remove(&bar);
        }
    });
    Some((running, thread.ok()?))
}

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use indicatif::InMemoryTerm;

    use super::*;

    /// Whether counted work shows within `patience`. Either way it must leave the line empty.
    fn shows(delay: Duration, patience: Duration) -> bool {
        let line = InMemoryTerm::new(1, 80);
        let target = ProgressDrawTarget::term_like(Box::new(line.clone()));
        let mut progress = Progress::counted("work", 4);
        let screen = MultiProgress::with_draw_target(target);
        progress.painter = paint(progress.bar.clone(), screen, delay);
        progress.set(1);
        progress.message("so far");
        let start = Instant::now();
        let mut shown = false;
        while !shown && start.elapsed() < patience {
            thread::sleep(Duration::from_millis(5));
            let text = line.contents();
            shown = ["work", "25%", "so far"]
                .iter()
                .all(|part| text.contains(part));
        }
        drop(progress);
        assert_eq!(line.contents().trim(), "");
        shown
    }

    #[test]
    fn it_shows_only_after_the_delay_and_leaves_nothing() {
        let long = Duration::from_secs(60);
        assert!(shows(Duration::ZERO, long));
        assert!(!shows(long, 2 * REDRAW));
    }
}
