//! The line that the log has for each step.

use radpn_transport::{Counts, Step};

use crate::Limit;
use crate::error_control::Verdict;
use crate::estimate::Estimate;

/// An accepted step is logged at the level `TRACE`, and any other at `DEBUG`.
pub(crate) fn step(
    step: Step,
    limit: Limit,
    work: Counts,
    estimate: Option<Estimate>,
    verdict: &Verdict,
) {
    let line = std::fmt::from_fn(|f| {
        let Step { time, duration, kind, .. } = step;
        write!(
            f,
            "t = {time:.6e}: {kind} step of {duration:.3e} (limit: {})",
            Limit::NAMES[limit as usize]
        )?;
        let Counts {
            temperature_iterations, solves, linear_iterations, transport_iterations, ..
        } = work;
        write!(
            f,
            ", {solves} solves, iterations: {temperature_iterations} on T, {linear_iterations} linear, {transport_iterations} transport"
        )?;
        match estimate.filter(|estimate| estimate.whole > 0.0) {
            Some(estimate) => write!(f, ", error {:.1e}", estimate.whole),
            None => Ok(()),
        }
    });
    match verdict {
        Verdict::Accept => tracing::trace!("{line}"),
        Verdict::Retry(reason) => tracing::debug!("{line}; rejected: {reason}"),
        Verdict::Fail(fault) => tracing::debug!("{line}; failed: {}", fault.cause),
    }
}
