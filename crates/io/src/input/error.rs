//! A refusal, with the place that it refers to.

use std::fmt::{self, Write};

use radpn_physics::Refusal;

/// Characters of a long line that are shown on each side of the mark.
const CONTEXT: usize = 60;

/// Input that is refused. It prints the key, the cause, and the line with the place marked.
#[derive(Clone, Debug, PartialEq)]
pub struct InputError {
    key: String,
    cause: String,
    place: String,
}

impl InputError {
    /// An error about a file as a whole.
    #[doc(hidden)]
    pub fn of_file(name: impl fmt::Display, cause: impl fmt::Display) -> Self {
        Refusal::new("", format!("{name} {cause}")).into()
    }

    /// The key at fault, such as `material[1].absorption`. It is empty if no key is.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// Marks byte `offset` of a text, if there is a place to mark.
    pub(crate) fn at(mut self, name: &str, text: &str, offset: Option<usize>) -> Self {
        self.place = format!("\n  --> {name:.200}");
        let Some(offset) = offset else { return self };
        let (before, after) = text.split_at(text.floor_char_boundary(offset));
        let line = before.matches('\n').count() + 1;
        let before: Vec<char> = before.rsplit('\n').next().unwrap_or_default().chars().collect();
        let after = after.split('\n').next().unwrap_or_default();
        let shown = &before[before.len().saturating_sub(CONTEXT)..];
        let ellipsis = |cut: bool| if cut { "…" } else { "" };
        let (start, end) =
            (ellipsis(shown.len() < before.len()), ellipsis(after.chars().count() > CONTEXT));
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let excerpt: String =
            shown.iter().copied().chain(after.chars().take(CONTEXT)).map(printable).collect();
        let (column, indent) = (before.len() + 1, shown.len() + start.chars().count());
        let _ = write!(
            self.place,
            ":{line}:{column}\n   | {start}{excerpt}{end}\n   | {:indent$}^",
            ""
        );
        self
    }
}

impl From<Refusal> for InputError {
    fn from(refusal: Refusal) -> Self {
        Self { key: refusal.key, cause: refusal.cause, place: String::new() }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.key.is_empty() {
            write!(f, "{:.200}: ", self.key)?;
        }
        write!(f, "{:.1000}{}", self.cause, self.place)
    }
}

impl std::error::Error for InputError {}
