//! Ctrl-C and its kin, while an apply is writing.

use tokio::sync::watch;

use super::{console, progress};

/// The shell's status for a process ended by Ctrl-C.
const INTERRUPTED: i32 = 130;

/// The first signal asks the applier to stop, and the second ends the process.
pub fn stop_on_signal() -> std::io::Result<watch::Receiver<bool>> {
    #[cfg(unix)]
    let (mut interrupt, mut terminate, mut hangup) = {
        use tokio::signal::unix::{SignalKind, signal};
        (
            signal(SignalKind::interrupt())?,
            signal(SignalKind::terminate())?,
            signal(SignalKind::hangup())?,
        )
    };
    #[cfg(windows)]
    let (mut interrupt, mut terminate, mut hangup) = (
        tokio::signal::windows::ctrl_c()?,
        tokio::signal::windows::ctrl_break()?,
        tokio::signal::windows::ctrl_close()?,
    );

    let (stop, stopped) = watch::channel(false);
    tokio::spawn(async move {
        loop {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
                // A lost terminal can signal twice, through the shell and by itself.
                _ = hangup.recv() => if *stop.borrow() { continue },
            }
            if stop.send_replace(true) {
                progress::above(|| {
                    console::error(
                        "stopped at once; writes in flight may yet take effect, and the journal has every order",
                    );
                    // From in here, or the bar would be drawn again.
                    std::process::exit(INTERRUPTED);
                });
            }
            progress::above(|| {
                console::warning(
                    "interrupted: starting nothing new and settling what is in flight; once more exits at once",
                )
            });
        }
    });
    Ok(stopped)
}
