//! Turns each material into one for each group, whose coefficients no longer know of photon energy.

use std::sync::Arc;

use radpn_formula::{Line, Variable};

use super::band::{Band, Conditions, Weight};
use super::tabulated::Tabulated;
use super::{GroupMean, Groups, OpacityTable, PlanckShares};
use crate::coefficient::Law;
use crate::material::BATCH;
use crate::{Coefficient, Material, Problem};

/// What a problem's materials are to each of its groups. A problem without groups has one.
#[derive(Clone)]
pub(crate) struct Reduced {
    pub(crate) by_group: Vec<Vec<Material>>,
    pub(crate) shares: Arc<PlanckShares>,
}

impl std::fmt::Debug for Reduced {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "materials in {} groups", self.by_group.len())
    }
}

struct OfTemperature(Tabulated);

impl Law for OfTemperature {
    fn reads(&self, variable: Variable, _: bool) -> bool {
        variable == Variable::Temperature
    }

    fn evaluate(&self, _: &[Coefficient], line: &Line<'_>, values: &mut [f64]) {
        values
            .iter_mut()
            .zip(line.temperature)
            .for_each(|(value, &temperature)| *value = self.0.at(temperature));
    }
}

/// A function of two inputs.
struct Pair<F>(F);

impl<F: Fn(f64, f64) -> f64 + Send + Sync> Law for Pair<F> {
    fn reads(&self, _: Variable, by_inputs: bool) -> bool {
        by_inputs
    }

    fn evaluate(&self, inputs: &[Coefficient], line: &Line<'_>, values: &mut [f64]) {
        for (first, values) in (0..).step_by(BATCH).zip(values.chunks_mut(BATCH)) {
            let [x, temperature] =
                [line.x, line.temperature].map(|along| along.get(first..).unwrap_or_default());
            let (line, second) = (
                Line {
                    x,
                    temperature,
                    first_cell: line.first_cell.map(|cell| cell + first),
                    ..*line
                },
                &mut [0.0; BATCH][..values.len()],
            );
            inputs[0].evaluate(&line, values);
            inputs[1].evaluate(&line, second);
            values
                .iter_mut()
                .zip(second)
                .for_each(|(value, second)| *value = self.0(*value, *second));
        }
    }
}

pub(crate) fn pair(
    a: &Coefficient,
    b: &Coefficient,
    function: impl Fn(f64, f64) -> f64 + Send + Sync + 'static,
) -> Coefficient {
    match (a.constant(), b.constant()) {
        (Some(a), Some(b)) => function(a, b).into(),
        _ => Coefficient::derived(Pair(function), [a.clone(), b.clone()]),
    }
}

/// Its first input, at the temperature that the second gives.
struct AtTemperature;

impl Law for AtTemperature {
    fn reads(&self, variable: Variable, by_inputs: bool) -> bool {
        by_inputs && variable != Variable::Temperature
    }

    fn evaluate(&self, inputs: &[Coefficient], line: &Line<'_>, values: &mut [f64]) {
        inputs[1].evaluate(line, values);
        let temperature: Vec<_> = values.iter().map(|own| own.max(1e-100)).collect();
        inputs[0].evaluate(&Line { temperature: &temperature, ..*line }, values);
    }
}

pub(crate) fn at_temperature(value: Coefficient, temperature: &Coefficient) -> Coefficient {
    match value.varies_with(Variable::Temperature) {
        true => Coefficient::derived(AtTemperature, [value, temperature.clone()]),
        false => value,
    }
}

/// Each group's Planck mean of a coefficient, as a function of T.
pub(crate) fn planck_means(problem: &Problem, value: &Coefficient) -> Vec<Coefficient> {
    Reducer::new(problem, problem.reduced().shares.clone()).mean(value, Some(Weight::Planck))
}

/// The mean of the sum of its inputs over a band, found anew at every point. So are the cuts, since a line may move.
struct ByQuadrature([f64; 2], Weight);

impl Law for ByQuadrature {
    fn reads(&self, variable: Variable, by_inputs: bool) -> bool {
        match variable {
            Variable::Temperature => self.1 != Weight::Even,
            _ => by_inputs && variable != Variable::PhotonEnergy,
        }
    }

    fn evaluate(&self, inputs: &[Coefficient], line: &Line<'_>, values: &mut [f64]) {
        for (i, value) in values.iter_mut().enumerate() {
            let [x, temperature] =
                [line.x, line.temperature].map(|along| along.get(i).copied().unwrap_or(0.0));
            let conditions =
                Conditions { place: [x, line.y, line.z], time: line.time, temperature };
            *value = Band::new(self.0, inputs, &[conditions]).mean(inputs, self.1, conditions);
        }
    }
}

/// Each group's value: its entry of a list, or that at its centre.
pub(crate) fn at_centres(groups: Option<&Groups>, value: &Coefficient) -> Vec<Coefficient> {
    match (value.entries(), groups) {
        (Some(entries), _) => entries.to_vec(),
        (None, Some(groups)) if value.is_spectral() => {
            groups.centres().map(|centre| value.at_photon_energy(centre)).collect()
        }
        _ => vec![value.clone(); groups.map_or(1, Groups::count)],
    }
}

/// The integral of a function of ν over a band.
pub(super) fn integral(spectrum: &Coefficient, band: [f64; 2]) -> Coefficient {
    let Some([strength, shape]) = spectrum.spectral_factors() else {
        return Coefficient::derived(ByQuadrature(band, Weight::Even), [spectrum.clone()]);
    };
    let (terms, conditions) = ([shape], Conditions::default());
    pair(
        &strength,
        &Band::new(band, &terms, &[conditions]).mean(&terms, Weight::Even, conditions).into(),
        |a, b| a * b,
    )
}

/// Each group's part of a spectrum: its entry of a list, or the integral over it.
pub(crate) fn integrated(groups: Option<&Groups>, spectrum: &Coefficient) -> Vec<Coefficient> {
    match groups.filter(|_| spectrum.varies_with(Variable::PhotonEnergy)) {
        Some(groups) => groups.bands().map(|band| integral(spectrum, band)).collect(),
        None => at_centres(groups, spectrum),
    }
}

/// Each group's part of a total that has the spectrum of a black body.
pub(crate) fn by_planck_shares(
    total: &Coefficient,
    temperature: &Coefficient,
    shares: &Arc<PlanckShares>,
    groups: usize,
) -> Vec<Coefficient> {
    let of_group = |group: usize| {
        let shares = shares.clone();
        pair(total, temperature, move |total, temperature| match temperature {
            0.0.. => total * shares.of_group(group, temperature),
            _ => f64::NAN,
        })
    };
    (0..groups).map(of_group).collect()
}

/// The Planck and the Rosseland means of a table for each group.
type Collapsed = Vec<[Arc<[f64]>; 2]>;

/// Makes the means, and lets materials that are alike share them.
struct Reducer<'a> {
    problem: &'a Problem,
    groups: Option<&'a Groups>,
    shares: Arc<PlanckShares>,
    means: Vec<(Vec<Coefficient>, Weight, Vec<Coefficient>)>,
    tables: Vec<(OpacityTable, Collapsed)>,
}

impl<'a> Reducer<'a> {
    fn new(problem: &'a Problem, shares: Arc<PlanckShares>) -> Self {
        Self {
            problem,
            groups: problem.groups.as_ref(),
            shares,
            means: Vec::new(),
            tables: Vec::new(),
        }
    }

    /// Each group's mean of a sum of functions of ν and T alone.
    fn tabulated(&mut self, terms: &[Coefficient], weight: Weight) -> Vec<Coefficient> {
        let is_same = |known: &[Coefficient]| {
            known.len() == terms.len() && known.iter().zip(terms).all(|(a, b)| a.is_same(b))
        };
        if let Some(known) = self.means.iter().find(|known| known.1 == weight && is_same(&known.0))
        {
            return known.2.clone();
        }
        let of_band = |(group, band): (usize, [f64; 2])| {
            let terms: Vec<_> = terms
                .iter()
                .map(|term| term.entries().map_or(term, |entries| &entries[group]).clone())
                .collect();
            let band = Band::for_any_temperature(band, &terms);
            let mean = move |temperature| {
                band.mean(&terms, weight, Conditions { temperature, ..Conditions::default() })
            };
            Coefficient::derived(OfTemperature(Tabulated::new(mean)), [])
        };
        let means: Vec<_> =
            self.groups.into_iter().flat_map(Groups::bands).enumerate().map(of_band).collect();
        self.means.push((terms.to_vec(), weight, means.clone()));
        means
    }

    /// Each group's mean of an opacity.
    fn mean(&mut self, opacity: &Coefficient, weight: Option<Weight>) -> Vec<Coefficient> {
        let (Some(groups), Some(weight), None, true) =
            (self.groups, weight, opacity.entries(), opacity.is_spectral())
        else {
            return at_centres(self.groups, opacity);
        };
        let terms = [opacity.clone()];
        match opacity.spectral_factors() {
            Some([factor, shape]) if factor.constant() == Some(1.0) => {
                self.tabulated(&[shape], weight)
            }
            Some([factor, shape]) => self
                .tabulated(&[shape], weight)
                .iter()
                .map(|mean| pair(&factor, mean, |a, b| a * b))
                .collect(),
            None => {
                let of_band =
                    |band| Coefficient::derived(ByQuadrature(band, weight), terms.clone());
                groups.bands().map(of_band).collect()
            }
        }
    }

    /// `absorption`, `rosseland` and `scattering` from formulas and lists.
    fn opacities(&mut self, material: &Material) -> [Vec<Coefficient>; 3] {
        let [exchange, transport] = match self.groups.map(|groups| groups.mean) {
            Some(GroupMean::Planck) => [Some(Weight::Planck); 2],
            Some(GroupMean::Rosseland) => [Some(Weight::Rosseland); 2],
            Some(GroupMean::Warm) => [Some(Weight::Warm); 2],
            Some(GroupMean::Both) => [Some(Weight::Planck), Some(Weight::Rosseland)],
            _ => [None; 2],
        };
        let terms =
            [material.rosseland.as_ref().unwrap_or(&material.absorption), &material.scattering]
                .map(Coefficient::clone);
        let scattering = self.mean(&terms[1], transport);
        let is_plain =
            |term: &Coefficient| !term.varies_in_space() && !term.varies_with(Variable::Time);
        // Scattering fills the windows of the absorption, so the harmonic mean is that of their sum.
        let is_joint = matches!(transport, Some(Weight::Rosseland | Weight::Warm))
            && terms[0].varies_with(Variable::PhotonEnergy)
            && !terms[1].is_zero()
            && terms.iter().all(is_plain);
        let rosseland = if is_joint {
            let totals = self.tabulated(&terms, transport.unwrap_or(Weight::Rosseland));
            totals
                .iter()
                .zip(&scattering)
                .map(|(total, own)| pair(total, own, |a, b| if a < b { 0.0 } else { a - b }))
                .collect()
        } else if material.rosseland.is_some()
            || exchange != transport && terms[0].varies_with(Variable::PhotonEnergy)
        {
            self.mean(&terms[0], transport)
        } else {
            Vec::new()
        };
        if is_joint && exchange == transport && material.rosseland.is_none() {
            return [rosseland, Vec::new(), scattering];
        }
        [self.mean(&material.absorption, exchange), rosseland, scattering]
    }

    /// `absorption` and `rosseland` from a file.
    fn opacities_of_table(
        &mut self,
        table: &OpacityTable,
        density: &Coefficient,
    ) -> [Vec<Coefficient>; 2] {
        let constants = self.problem.constants;
        let index =
            self.tables.iter().position(|known| known.0.is_same(table)).unwrap_or_else(|| {
                let kev = constants.units().unwrap_or_default().kev;
                let collapsed = match self.groups {
                    Some(groups) => groups
                        .bands()
                        .map(|band| table.collapsed(Some(band.map(|edge| edge * kev))))
                        .collect(),
                    None => vec![table.collapsed(None)],
                };
                self.tables.push((table.clone(), collapsed));
                self.tables.len() - 1
            });
        [0, 1].map(|kind| {
            self.tables[index]
                .1
                .iter()
                .enumerate()
                .map(|(group, means)| {
                    table.opacity(means[kind].clone(), constants, density, [group, kind] == [0, 0])
                })
                .collect()
        })
    }

    fn sources(&self, material: &Material) -> Vec<Coefficient> {
        match &material.source_temperature {
            Some(temperature) => by_planck_shares(
                &material.source,
                temperature,
                &self.shares,
                self.problem.group_count(),
            ),
            None => integrated(self.groups, &material.source),
        }
    }

    fn material(&mut self, material: &Material) -> Vec<Material> {
        let material = &material.with_laws_of_substance(self.problem.constants);
        let [mut absorption, mut rosseland, scattering] = self.opacities(material);
        let mut common = material.clone();
        if let Some((table, density)) = &material.table {
            [absorption, rosseland] = self.opacities_of_table(table, density);
            if common.energy.is_none() && common.heat_capacity.is_none() {
                common.energy = Some(table.energy(self.problem.constants, density));
            }
        }
        let of_group = |(group, source): (usize, Coefficient)| Material {
            absorption: absorption[group].clone(),
            rosseland: rosseland.get(group).cloned(),
            scattering: scattering[group].clone(),
            source,
            ..common.clone()
        };
        self.sources(material).into_iter().enumerate().map(of_group).collect()
    }
}

impl Reduced {
    /// The problem must be valid.
    pub(crate) fn new(problem: &Problem) -> Self {
        let groups = problem.groups.as_ref();
        let shares = Arc::new(PlanckShares::new(groups));
        let mut reducer = Reducer::new(problem, shares.clone());
        let mut by_group = vec![Vec::new(); problem.group_count()];
        for material in &problem.materials {
            by_group
                .iter_mut()
                .zip(reducer.material(material))
                .for_each(|(list, own)| list.push(own));
        }
        Self { by_group, shares }
    }
}
