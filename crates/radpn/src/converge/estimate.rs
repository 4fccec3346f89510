//! The estimated error of one quantity.

use std::fmt;

use serde_json::{Map, Value, json};

/// A cause that has no order of convergence yet spoils the total if it has more than this share of it.
const MINOR_SHARE: f64 = 0.2;

/// What a part of the error comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The width of the cells, and with it the steps that the light crossing sets.
    Mesh,
    /// The angular order, and the filter.
    Angle,
    /// The tolerance, or the length of the steps.
    Time,
    /// The width of the groups.
    Groups,
}

impl Cause {
    pub(super) const ALL: [Self; 4] = [Self::Mesh, Self::Angle, Self::Time, Self::Groups];

    /// The order that runs are credited with at most. No scheme is of more than second order in the mesh, the time or
    /// the groups. The angle has no such limit, but a steeper fall between three runs is seldom more than luck.
    pub(super) fn highest_order(self) -> f64 {
        if self == Self::Angle { 4.0 } else { 2.0 }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["mesh", "angle", "time", "groups"][*self as usize])
    }
}

/// A relative L1 error, by its causes.
#[derive(Clone, Debug)]
pub struct Estimate {
    shares: [Option<f64>; 4],
    orders: [Option<f64>; 4],
    settled: [bool; 4],
}

impl Default for Estimate {
    fn default() -> Self {
        Self { shares: [Some(0.0); 4], orders: [None; 4], settled: [true; 4] }
    }
}

impl Estimate {
    pub(super) fn set(
        &mut self,
        cause: Cause,
        share: Option<f64>,
        order: Option<f64>,
        is_settled: bool,
    ) {
        let index = cause as usize;
        (self.shares[index], self.orders[index], self.settled[index]) = (share, order, is_settled);
    }

    /// The error that one cause leaves, unless the runs for it could not be made.
    pub fn share(&self, cause: Cause) -> Option<f64> {
        self.shares[cause as usize]
    }

    /// The order at which that was seen to fall, if the runs show one.
    pub fn order(&self, cause: Cause) -> Option<f64> {
        self.orders[cause as usize]
    }

    /// The sum of the shares.
    pub fn total(&self) -> f64 {
        self.shares.iter().flatten().sum()
    }

    /// Whether the total can be relied on: every share is known, and each large one has an order of convergence.
    pub fn is_reliable(&self) -> bool {
        !Cause::ALL.into_iter().any(|cause| self.is_in_doubt(cause))
    }

    pub(super) fn is_in_doubt(&self, cause: Cause) -> bool {
        !self.settled[cause as usize]
            && self.share(cause).is_none_or(|share| share > MINOR_SHARE * self.total())
    }

    /// The cause with the largest share. That is the time only if shorter steps are seen to converge and the mesh's
    /// share is known: on cells that are too coarse, any change of the steps moves a front by a whole cell.
    pub fn main_cause(&self) -> Cause {
        let share = |cause: &Cause| self.share(*cause).unwrap_or(0.0);
        let blames_time = self.settled[Cause::Time as usize] && self.share(Cause::Mesh).is_some();
        Cause::ALL
            .into_iter()
            .filter(|&cause| cause != Cause::Time || blames_time)
            .rev()
            .max_by(|a, b| share(a).total_cmp(&share(b)))
            .unwrap_or(Cause::Mesh)
    }

    pub(super) fn to_json(&self) -> Value {
        let by_cause = |values: [Option<f64>; 4]| -> Map<_, _> {
            Cause::ALL
                .map(|cause| (cause.to_string(), json!(values[cause as usize])))
                .into_iter()
                .collect()
        };
        let mut record = Value::from(by_cause(self.shares));
        (record["total"], record["reliable"]) = (self.total().into(), self.is_reliable().into());
        record["observed_order"] = by_cause(self.orders).into();
        record
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shorter_steps_are_advised_only_where_they_are_seen_to_help() {
        let main_cause = |mesh: Option<f64>, order_in_time: Option<f64>| {
            let mut estimate = Estimate::default();
            estimate.set(Cause::Mesh, mesh, None, false);
            estimate.set(Cause::Time, Some(0.02), order_in_time, order_in_time.is_some());
            estimate.main_cause()
        };
        assert_eq!(main_cause(Some(0.01), Some(2.0)), Cause::Time);
        assert_eq!(main_cause(Some(0.01), None), Cause::Mesh);
        assert_eq!(main_cause(None, Some(2.0)), Cause::Mesh);
    }
}
