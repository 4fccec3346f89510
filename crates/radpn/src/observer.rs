//! What a run tells its caller on the way, and how it learns that it is to stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::{Progress, Warning};

/// Something that the user should see at once.
#[doc(hidden)]
pub enum Message {
    Note(String),
    Warning(Warning),
}

pub(crate) struct Observer {
    pub(crate) on_progress: Box<dyn FnMut(Progress) + Send>,
    pub(crate) on_message: Box<dyn FnMut(Message) + Send>,
    /// Whether the messages of runs are kept back, as a study does.
    pub(crate) is_muted: bool,
    pub(crate) stop: Arc<AtomicBool>,
    pub(crate) deadline: Option<Instant>,
}

impl Default for Observer {
    fn default() -> Self {
        let log = |message| match message {
            Message::Note(text) => tracing::info!("{text}"),
            Message::Warning(text) => tracing::warn!("{text}"),
        };
        Self {
            on_progress: Box::new(drop),
            on_message: Box::new(log),
            is_muted: false,
            stop: Arc::default(),
            deadline: None,
        }
    }
}

impl Observer {
    pub(crate) fn tell(&mut self, message: Message) {
        if !self.is_muted {
            (self.on_message)(message);
        }
    }

    pub(crate) fn was_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    pub(crate) fn is_to_stop(&self, now: Instant) -> bool {
        self.was_stopped() || self.deadline.is_some_and(|deadline| now > deadline)
    }
}
