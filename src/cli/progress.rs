//! Progress on stderr. It is drawn only on a terminal.

use std::sync::LazyLock;
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

static DISPLAY: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Spins until it is dropped.
pub fn spinner(message: &'static str) -> ProgressBar {
    start(
        ProgressBar::new_spinner(),
        "{spinner} {msg} ({elapsed})",
        message,
    )
}

/// Counts up to `total`, and goes when it is dropped.
pub fn bar(message: &'static str, total: usize) -> ProgressBar {
    start(
        ProgressBar::new(total as u64),
        "{spinner} {msg} [{bar:30}] {pos}/{len} ({elapsed})",
        message,
    )
}

/// Prints without tearing whatever is being drawn.
pub fn above(print: impl FnOnce()) {
    DISPLAY.suspend(print);
}

fn start(bar: ProgressBar, template: &str, message: &'static str) -> ProgressBar {
    // Log lines would be drawn over.
    if tracing::enabled!(tracing::Level::INFO) || DISPLAY.is_hidden() {
        return ProgressBar::hidden();
    }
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
