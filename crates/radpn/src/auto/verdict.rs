//! What the user should know of the run that a search has ended with.

use radpn_method::HIGHEST_ORDER;
use radpn_physics::{Warning, WarningKind, misplaced_box};

use super::doubt::Doubts;
use super::rung::Stage;
use super::search::Search;
use crate::advice;
use crate::converge::percent;
use crate::driver::Driver;

impl Search<'_> {
    pub(super) fn doubts(&self) -> Option<Doubts> {
        Some(self.of_angle.clone()?.plus(self.of_mesh.as_ref()?))
    }

    /// Besides the measured error, there are two that no finer cells would show, since they are far from resolved.
    pub(super) fn warnings(&self, driver: &Driver<'_>) -> Vec<Warning> {
        let (run, case) = (driver.run(), driver.case());
        let negative =
            run.warnings().into_iter().filter(|own| own.kind == WarningKind::NegativeTemperature);
        let layer = case
            .data
            .unwatched(|| advice::unresolved_layer(case, &run.state().matter, Some(run.hottest())));
        negative.chain(layer).chain(misplaced_box(&case.problem)).chain(self.shortfall()).collect()
    }

    fn shortfall(&self) -> Option<Warning> {
        let (doubts, choices) = (self.doubts(), &self.ladder.choices);
        let Some((name, doubt)) = doubts.as_ref().and_then(Doubts::worst) else {
            let cause = match choices.stage {
                Stage::Unmeasured => {
                    "the run has kept the choices of the steady one that it starts from"
                }
                _ => "the runs to compare it with could not be made",
            };
            return Some(
                WarningKind::Inaccurate.saying(format!("the error has not been measured: {cause}")),
            );
        };
        let share =
            |doubts: &Option<Doubts>| doubts.as_ref().and_then(|own| own.shares().remove(name));
        let (cause, cure) = if share(&self.of_angle) > share(&self.of_mesh) {
            let (scheme, order) = (
                self.ladder.stated.method.scheme,
                choices.rung.order_times(2.0).order.min(HIGHEST_ORDER),
            );
            ("order", format!("`method = {{ scheme = \"{scheme}\", angular_order = {order} }}`"))
        } else {
            (
                "cells",
                format!(
                    "cells that are {} times as fine, by `mesh.split`,",
                    2 << choices.rung.level
                ),
            )
        };
        (doubt.share > doubt.allowed).then(|| {
            WarningKind::Inaccurate.saying(format!(
                "the answer may be less accurate than `auto` promises: {name} is in doubt by about {}, most of it from the {cause}; {cure} would lower that",
                percent(doubt.share)
            ))
        })
    }
}
