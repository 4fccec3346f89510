//! Messages on standard error, which keep clear of the progress bar.

use std::fmt;
use std::io::{self, Write};

use indicatif::ProgressBar;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

/// Starts logging, and returns the bar that messages make way for. It is hidden at first.
/// Of several ranks, only one `speaks`.
pub fn start(speaks: bool, level: Level) -> ProgressBar {
    let bar = ProgressBar::hidden();
    let shared = bar.clone();
    if !speaks {
        return bar;
    }
    // A process that already has a log keeps it.
    let _ = tracing_subscriber::fmt()
        .with_max_level(level)
        .with_writer(move || AboveBar(shared.clone()))
        .log_internal_errors(false)
        .event_format(Plain)
        .try_init();
    bar
}

struct AboveBar(ProgressBar);

impl Write for AboveBar {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.suspend(|| io::stderr().write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The message alone, after `error:` or `warning:`.
struct Plain;

impl<S, N> FormatEvent<S, N> for Plain
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut writer: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        match *event.metadata().level() {
            Level::ERROR => write!(writer, "error: ")?,
            Level::WARN => write!(writer, "warning: ")?,
            _ => {}
        }
        context.format_fields(writer.by_ref(), event)?;
        writeln!(writer)
    }
}
