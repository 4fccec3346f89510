//! One group's part of a step. It sees the material, but cannot change it.

use radpn_linear::Solver;
use radpn_physics::{Fault, Matter};
use radpn_scheme::{Accounts, GroupStages, SolvedGroup, Stages};

use super::{Forcing, LongWork};
use crate::block::Block;
use crate::discretisation::Discretisation;
use crate::opacity::{Conditions, Opacities};
use crate::state::Radiation;
use crate::sweep::Sweep;

/// What one group works with.
pub(crate) struct GroupWork {
    pub(crate) block: Block,
    pub(super) opacities: Opacities,
    /// Whether the opacities on faces have been taken since those of the other points were.
    pub(super) tail_is_stale: bool,
    pub(super) sweep: Sweep,
    pub(crate) long: Option<LongWork>,
}

impl GroupWork {
    pub(super) fn new(
        discretisation: &Discretisation,
        conditions: Conditions<'_>,
        solver: Box<dyn Solver>,
    ) -> Result<Self, Fault> {
        let opacities = Opacities::new(discretisation, conditions)?;
        Ok(Self {
            block: Block::new(discretisation, conditions.group, solver),
            sweep: Sweep::new(discretisation, opacities.points.is_anisotropic()),
            opacities,
            tail_is_stale: true,
            long: None,
        })
    }
}

/// The groups, as what they share sees them.
pub(super) fn solved(groups: &mut [GroupWork]) -> Vec<SolvedGroup<'_>> {
    groups.iter_mut().map(|work| work.block.solved()).collect()
}

pub(super) struct Group<'a> {
    pub(super) index: usize,
    pub(super) discretisation: &'a Discretisation,
    pub(super) matter: &'a Matter,
    pub(super) forcing: &'a Forcing,
    pub(super) stages: &'a Stages,
    pub(super) shared: Option<&'a GroupStages>,
    pub(super) radiation: &'a mut Radiation,
    pub(super) work: &'a mut GroupWork,
    pub(super) accounts: &'a mut Accounts,
}

impl<'a> Group<'a> {
    /// With the light of the start of the step.
    pub(super) fn conditions_at_start(&self, time: f64) -> Conditions<'a> {
        Conditions {
            matter: self.matter,
            group: self.index,
            phi: self.stages.phi(),
            drives: &self.forcing.drives,
            time,
        }
    }

    /// The present light of all groups, or nothing if this is the only one.
    pub(super) fn backdrop(&self) -> &'a [f64] {
        self.shared.map_or(&[], GroupStages::total)
    }

    /// Its own φ at the start of the step.
    pub(super) fn start(&self) -> &'a [f64] {
        self.shared.map_or(self.stages.phi(), |shared| shared.start(self.index))
    }

    pub(super) fn source(&self) -> Option<&'a [f64]> {
        self.forcing.source.as_ref().map(|source| source.of_group(self.index))
    }
}
