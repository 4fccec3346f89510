//! The choices of `auto` in a summary: in words for the user, and whole for a run that resumes.

use radpn_io::{Case, Chosen};
use radpn_mesh::Mesh;
use radpn_method::{Filter, FilterKind, Scheme};
use radpn_physics::Zoning;
use serde::{Deserialize, Serialize};

use super::Regime;
use super::doubt::Doubts;
use super::rung::{Choices, Rung, Stage};
use crate::converge::percent;

/// What [`Chosen`] does not show.
#[derive(Serialize, Deserialize)]
struct Record {
    level: i32,
    #[serde(default)]
    has_long_steps: bool,
    witness: i32,
    stage: Stage,
    regime: Regime,
    /// Of the filter that P_N has or would have.
    strength: Option<f64>,
    setback: Option<String>,
    /// Those of the zoning, unless it is the stated mesh.
    edges: Option<Vec<Vec<f64>>>,
    surfaces: Vec<Vec<f64>>,
}

fn cells(mesh: &Mesh) -> Vec<usize> {
    (0..mesh.dimension()).map(|axis| mesh.cells(axis)).collect()
}

impl Choices {
    /// Words such as "S16 on 40 x 60 cells".
    pub(super) fn describe(&self, rung: Rung) -> String {
        let letter = match rung.scheme {
            Scheme::Sn => "S",
            _ if self.filter.is_some() => "filtered P",
            _ => "P",
        };
        let counts = self.zoning.at_level(rung.level).map(|mesh| cells(&mesh)).unwrap_or_default();
        let counts: Vec<_> = counts.iter().map(usize::to_string).collect();
        let steps = if rung.has_long_steps { " with long steps" } else { "" };
        format!("{letter}{} on {} cells{steps}", rung.order, counts.join(" x "))
    }

    fn why(&self, stated: &Case, doubts: Option<&Doubts>) -> String {
        let reason = match &self.setback {
            _ if stated.method.scheme != Scheme::Auto => "the scheme is named",
            Some(setback) => setback,
            None => self.regime.reason(stated),
        };
        let measure = match (doubts.and_then(Doubts::worst), self.stage) {
            (Some((name, doubt)), _) => {
                format!("the largest estimated error is {}, in {name}", percent(doubt.share))
            }
            (None, Stage::Choosing) => {
                "the run raises the order and halves the cells as far as its measured error asks"
                    .into()
            }
            (None, Stage::Running) => "its error is measured at the end".into(),
            (None, _) => "its error has not been measured".into(),
        };
        let verb = if self.stage == Stage::Choosing { "starts with" } else { "chose" };
        format!("radpn {verb} {}, since {reason}; {measure}.", self.describe(self.rung))
    }

    /// For a summary.
    pub(crate) fn record(&self, stated: &Case, doubts: Option<&Doubts>) -> Chosen {
        let (Zoning { mesh, surfaces }, case) = (&self.zoning, self.case(stated));
        let record = Record {
            level: self.rung.level,
            has_long_steps: self.rung.has_long_steps,
            witness: self.witness,
            stage: self.stage,
            regime: self.regime,
            strength: self.filter.map(|filter| filter.strength),
            setback: self.setback.clone(),
            edges: (mesh != stated.problem.mesh())
                .then(|| (0..mesh.dimension()).map(|axis| mesh.edges(axis)).collect()),
            surfaces: surfaces.clone(),
        };
        let mut chosen = Chosen::default();
        (chosen.scheme, chosen.angular_order) = (self.rung.scheme, self.rung.order);
        (chosen.filter, chosen.cells) = (case.method.filter, cells(case.problem.mesh()));
        chosen.why = self.why(stated, doubts);
        chosen.errors = doubts.map(Doubts::shares).unwrap_or_default();
        chosen.search = serde_json::to_value(record).unwrap_or_default();
        chosen
    }

    /// From a summary, unless its choices cannot be those of this case.
    pub(super) fn read(stated: &Case, chosen: &Chosen) -> Option<Self> {
        let (record, own) = (Record::deserialize(&chosen.search).ok()?, stated.problem.mesh());
        let mesh = match &record.edges {
            Some(edges) => Mesh::new(own.geometry(), edges).ok()?,
            None => own.clone(),
        };
        let ends = |mesh: &Mesh| {
            [0, 1, 2].map(|axis| {
                (axis < mesh.dimension())
                    .then(|| [mesh.grid().lower(axis), mesh.grid().upper(axis)])
            })
        };
        let is_sound = ends(&mesh) == ends(own)
            && record.surfaces.len() == own.dimension()
            && (0..=12).contains(&record.level)
            && (-32..=record.level).contains(&record.witness)
            && !matches!(chosen.scheme, Scheme::Auto | Scheme::Diffusion);
        let filter = record.strength.map(|strength| Filter::new(FilterKind::Exponential, strength));
        let choices = Self {
            rung: Rung {
                scheme: chosen.scheme,
                order: chosen.angular_order,
                level: record.level,
                has_long_steps: record.has_long_steps,
            },
            witness: record.witness,
            stage: record.stage,
            regime: record.regime,
            filter: stated.method.filter.or(filter),
            setback: record.setback,
            zoning: Zoning { mesh, surfaces: record.surfaces },
        };
        (is_sound && choices.case_of(stated, choices.rung).is_some()).then_some(choices)
    }
}
