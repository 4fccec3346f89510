//! What a run tells its caller on the way, and how it learns that it is to stop.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use crate::{Progress, Warning};

/// Something that the user should see at once.
#[doc(hidden)]
pub enum Message {
    Note(String),
    Warning(Warning),
}

#[derive(Clone)]
pub(crate) struct Observer {
    pub(crate) on_progress: Arc<Mutex<dyn FnMut(Progress) + Send>>,
    pub(crate) on_message: Arc<Mutex<dyn FnMut(Message) + Send>>,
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
            on_progress: Arc::new(Mutex::new(drop)),
            on_message: Arc::new(Mutex::new(log)),
            is_muted: false,
            stop: Arc::default(),
            deadline: None,
        }
    }
}

impl Observer {
    pub(crate) fn tell(&self, message: Message) {
        if !self.is_muted {
            self.insist(message);
        }
    }

    /// Tells it even if the messages of runs are kept back.
    pub(crate) fn insist(&self, message: Message) {
        self.on_message.lock().unwrap_or_else(PoisonError::into_inner)(message);
    }

    pub(crate) fn report(&self, progress: Progress) {
        self.on_progress.lock().unwrap_or_else(PoisonError::into_inner)(progress);
    }

    pub(crate) fn was_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    pub(crate) fn is_to_stop(&self, now: Instant) -> bool {
        self.was_stopped() || self.deadline.is_some_and(|deadline| now > deadline)
    }
}
