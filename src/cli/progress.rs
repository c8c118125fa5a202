//! Progress on stderr. It is drawn only on a terminal.

use std::sync::LazyLock;
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

const BAR: &str = "{spinner} {msg} [{bar:30}] {pos}/{len} ({elapsed})";
const SPINNER: &str = "{spinner} {msg} ({elapsed})";

static DISPLAY: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Prints without tearing whatever is being drawn.
pub fn above(print: impl FnOnce()) {
    DISPLAY.suspend(print);
}

/// Counts up to `total`, or else only spins. It goes when it is dropped.
pub fn start(message: &'static str, total: Option<usize>) -> ProgressBar {
    // Log lines would be drawn over.
    if tracing::enabled!(tracing::Level::INFO) || DISPLAY.is_hidden() {
        return ProgressBar::hidden();
    }
    let (bar, template) = match total {
        Some(total) => (ProgressBar::new(total as u64), BAR),
        None => (ProgressBar::new_spinner(), SPINNER),
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = DISPLAY.add(
        bar.with_style(style.progress_chars("=> "))
            .with_message(message)
            .with_finish(ProgressFinish::AndClear),
    );
    bar.enable_steady_tick(Duration::from_millis(120));
    bar
}
