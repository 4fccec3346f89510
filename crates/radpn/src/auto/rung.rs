//! The ways to solve a problem that `auto` picks from, and the one that it has picked.

use radpn_io::{Case, Chosen};
use radpn_mesh::Mesh;
use radpn_method::{Filter, Method, Scheme};
use radpn_physics::{Grading, Refusal, Zoning, least_depth};
use radpn_tuning::TUNING;
use serde::{Deserialize, Serialize};

use super::Regime;

/// The coarsest trial has at least this many cells along some axis: with one axis, and with more.
const FEWEST_CELLS: [usize; 2] = [32, 12];
/// Nor are its cells joined more often. It then costs nothing beside the run, and a coarser one may pick too low an order.
const DEEPEST: i32 = 3;

/// A transport, its order, how often the cells of the zoning are halved, and whether the tolerance of the steps is relaxed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Rung {
    pub(super) scheme: Scheme,
    pub(super) order: usize,
    pub(super) level: i32,
    pub(super) has_long_steps: bool,
}

impl Rung {
    pub(super) fn lowest_order(scheme: Scheme) -> usize {
        if scheme == Scheme::Sn { 4 } else { 3 }
    }

    pub(super) fn at_level(self, level: i32) -> Self {
        Self { level, ..self }
    }

    pub(super) fn order_times(self, factor: f64) -> Self {
        Self {
            order: Method::new(self.scheme).angular_order(self.order).order_times(factor),
            ..self
        }
    }
}

/// How far the choices have come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Stage {
    /// The trials that pick the order have not ended.
    Choosing,
    Running,
    /// A run has been accepted. One that goes on from it is measured again, but keeps its choices.
    Final,
    /// No trial can start where the run did.
    Unmeasured,
}

/// All that `auto` has decided, which is all that a resumed run needs.
#[derive(Clone, Debug)]
pub(crate) struct Choices {
    pub(super) rung: Rung,
    /// The level of the trials that it is compared with.
    pub(super) witness: i32,
    pub(super) stage: Stage,
    pub(super) regime: Regime,
    /// That of P_N.
    pub(super) filter: Option<Filter>,
    /// Why the rule's transport was given up, if it was.
    pub(super) setback: Option<String>,
    pub(super) zoning: Zoning,
}

/// Where all is opaque, cells grow by no more than this. P_N has half the unknowns of S_N along each axis, and with 1.7
/// the loss from a cooling surface is 5 % off.
const OPAQUE_GROWTH: f64 = 1.35;

fn grading(Case { problem, schedule, .. }: &Case) -> Result<Grading, Refusal> {
    let kind = usize::from(problem.mesh().dimension() > 1);
    let is_opaque = least_depth(problem, schedule.end)? >= TUNING.opaque_depth;
    Ok(Grading {
        first_depth: TUNING.first_depths[kind],
        growth: TUNING.layer_growths[kind].min(if is_opaque {
            OPAQUE_GROWTH
        } else {
            f64::INFINITY
        }),
        warmth: TUNING.layer_warmth,
        across_shapes: TUNING.cells_across_shapes,
        outside: TUNING.cell_before_surface,
    })
}

/// That of the first trials.
pub(super) fn coarsest_level(zoning: &Zoning) -> i32 {
    let fewest = FEWEST_CELLS[usize::from(zoning.mesh.dimension() > 1)];
    let is_enough = |level: &i32| {
        let mesh = zoning.at_level(*level);
        mesh.is_some_and(|mesh| *level == -1 || (0..3).any(|axis| mesh.cells(axis) >= fewest))
    };
    (1..=DEEPEST).map(|depth| -depth).take_while(is_enough).last().unwrap_or(0)
}

pub(super) fn may_add_cells(stated: &Case) -> bool {
    stated.method.scheme == Scheme::Auto && !stated.keeps_cells
}

impl Choices {
    /// Those of an earlier run, or else the first ones.
    pub(crate) fn new(stated: &Case, earlier: Option<&Chosen>) -> Result<Self, Refusal> {
        let kept = earlier.and_then(|chosen| Self::read(stated, chosen));
        kept.map_or_else(|| stated.data.unwatched(|| Self::first(stated)), Ok)
    }

    fn first(stated: &Case) -> Result<Self, Refusal> {
        let Case { problem, method, schedule, .. } = stated;
        let mut zoning = Zoning::new(
            problem,
            schedule.end,
            may_add_cells(stated).then(|| grading(stated)).transpose()?,
            radpn_rays::reached_cells,
        )?;
        if method.scheme.is_collocated() {
            // Their cells must stay equal.
            zoning.surfaces.iter_mut().for_each(Vec::clear);
        }
        let regime = Regime::of(stated, &zoning.mesh)?;
        let is_free = method.scheme == Scheme::Auto;
        let scheme = if is_free { regime.scheme() } else { method.scheme };
        let witness = coarsest_level(&zoning);
        let level = i32::from(witness == 0 && may_add_cells(stated));
        Ok(Self {
            rung: Rung { scheme, order: first_order(stated, scheme), level, has_long_steps: false },
            witness,
            stage: Stage::Choosing,
            regime,
            filter: method.filter.or_else(|| regime.filter(stated).filter(|_| is_free)),
            setback: None,
            zoning,
        })
    }

    /// Leaves them as they are for a run that no trial can follow. An order that is yet to be chosen is a generous one.
    pub(crate) fn forgo_trials(&mut self, stated: &Case) {
        if self.stage == Stage::Choosing && stated.method.angular_order == Method::AUTO_ORDER {
            self.rung =
                self.rung.order_times(if self.regime == Regime::Opaque { 2.0 } else { 4.0 });
        }
        self.stage = Stage::Unmeasured;
    }

    /// The case that the chosen rung stands for.
    pub(crate) fn case(&self, stated: &Case) -> Case {
        let mesh = self.zoning.at_level(self.rung.level);
        self.case_on(stated, self.rung, mesh.unwrap_or_else(|| self.zoning.mesh.clone()))
    }

    /// That of any rung, if its mesh can be made.
    pub(super) fn case_of(&self, stated: &Case, rung: Rung) -> Option<Case> {
        let case = self.case_on(stated, rung, self.zoning.at_level(rung.level)?);
        case.method.validate(&case.problem).is_ok().then_some(case)
    }

    fn case_on(
        &self,
        stated: &Case,
        Rung { scheme, order, level, has_long_steps }: Rung,
        mesh: Mesh,
    ) -> Case {
        let mut case = stated.clone();
        (case.problem, case.stated_mesh) =
            (stated.problem.moved_to(mesh), Some(stated.problem.mesh().clone()));
        (case.method.scheme, case.method.angular_order, case.fallback) = (scheme, order, None);
        case.keeps_cells = !may_add_cells(stated);
        case.method.filter = self.filter.filter(|_| scheme != Scheme::Sn);
        // The steps are refined with the cells, so that one comparison shows the error of both.
        let schedule = &mut case.schedule;
        if schedule.step.is_none() && !scheme.is_collocated() {
            let factor = 3.0_f64.powi(-level.clamp(-1, 4));
            let first = TUNING.first_tolerances[usize::from(has_long_steps)];
            schedule.tolerance =
                Some(schedule.tolerance.map_or(first * factor, |own| own * factor.max(1.0)));
        }
        case
    }
}

pub(super) fn first_order(stated: &Case, scheme: Scheme) -> usize {
    let named = Some(stated.method.angular_order).filter(|&order| order != Method::AUTO_ORDER);
    named.unwrap_or(Rung::lowest_order(scheme))
}
