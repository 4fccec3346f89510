//! Other thresholds, from the environment.

use std::sync::LazyLock;

use crate::Tuning;

/// The thresholds in force. A measurement with a misspelt one would mislead, so that ends the process.
pub static TUNING: LazyLock<Tuning> = LazyLock::new(|| {
    let mut tuning = Tuning::CHOSEN;
    for setting in std::env::var("RADPN_TUNING").unwrap_or_default().split_whitespace() {
        if setting.split_once('=').and_then(|(name, value)| tuning.set(name, value)).is_none() {
            eprintln!("error: RADPN_TUNING: `{setting}` does not set a threshold");
            std::process::exit(2);
        }
    }
    tuning
});

pub(crate) trait Value: Sized {
    fn parse(text: &str) -> Option<Self>;
}

macro_rules! numbers {
    ($($type:ty),*) => {$(
        impl Value for $type {
            fn parse(text: &str) -> Option<Self> {
                text.parse().ok()
            }
        }
    )*};
}

numbers!(f64, u64, usize, bool);

impl Value for [f64; 2] {
    fn parse(text: &str) -> Option<Self> {
        let (from, to) = text.split_once(',')?;
        Some([from.parse().ok()?, to.parse().ok()?])
    }
}
