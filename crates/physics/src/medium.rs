//! Which material each cell has, and the opacities that follow.

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use radpn_formula::{CellField, Line, Variable};
use radpn_mesh::{Grid, Metric};
use radpn_parallel::lanewise;
use radpn_parallel::simd::{Lanes, Simd};

use crate::density::MOVING;
use crate::error::Allowed;
use crate::material::BATCH;
use crate::power_law::PowerLaw;
use crate::spectrum::PlanckShares;
use crate::{Coefficient, Fault, Material, Model, Problem, Scaling};

/// Opacities are evaluated at no less than this fraction of the problem's temperature.
const TEMPERATURE_FLOOR: f64 = 1e-10;

/// Neighbouring cells of one row with one material.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Segment {
    pub(crate) material: usize,
    pub(crate) cells: Range<usize>,
}

/// The opacities of one group at one place.
#[derive(Clone, Copy, Debug, Default)]
pub struct Opacity {
    /// σₐ′, which couples φ to the material.
    pub absorption: f64,
    /// σ_R′, which the degrees l ≥ 1 see in its place.
    pub rosseland: f64,
    /// σₛ′
    pub scattering: f64,
}

/// The materials of a problem on a grid, in scaled units.
pub struct Medium {
    metric: Metric,
    model: Model,
    scaling: Scaling,
    /// By group: the problem's materials, then a void for the cells that none covers.
    materials: Vec<Vec<Material>>,
    shares: Arc<PlanckShares>,
    has_rosseland: bool,
    scatters: bool,
    segments: Vec<Segment>,
    first_segment: Vec<usize>,
    /// The problem's scale of temperature at t = 0, and the least T for coefficients.
    hottest: f64,
    floor: f64,
    /// For each variable: whether an absorption or σ_R, and σₛ, reads it in any material and group.
    opacity_reads: [[bool; 2]; Variable::ALL.len()],
    laser_absorption_varies: bool,
    /// σₐ′, if it has that form.
    absorption_law: Option<PowerLaw>,
}

impl Medium {
    /// Gives each cell of `metric`, the problem's own or a subdivision, the material at the centre
    /// of the problem's cell. `hottest` is the problem's scale of temperature.
    pub(crate) fn new(
        problem: &Problem,
        metric: &Metric,
        scaling: Scaling,
        hottest: f64,
    ) -> Result<Self, Fault> {
        let (grid, coarse, materials) = (metric.grid(), problem.metric(), &problem.materials);
        let [x, y, z] = [0, 1, 2].map(|axis| &coarse.axis(axis).centres[..]);
        let (factor, mut inside) = (grid.cells(0) / x.len(), vec![0.0; x.len()]);
        let (mut segments, mut first_segment) = (Vec::<Segment>::new(), vec![0]);
        for row in 0..grid.rows() {
            let [_, j, k] = grid.indices(row * grid.cells(0));
            let (y, z) = (y[j / factor], z[k / factor]);
            let mut owners = vec![materials.len(); x.len()];
            for (index, material) in materials.iter().enumerate() {
                material.covers(&Line { x, y, z, ..Line::default() }, &mut inside);
                if let Some(i) = inside.iter().position(|inside| inside.is_nan()) {
                    let (cell, key) =
                        (row * grid.cells(0) + i * factor, format!("material[{index}].where"));
                    return Err(Fault::of_value(cell, key, f64::NAN, "true or false"));
                }
                owners
                    .iter_mut()
                    .zip(&inside)
                    .filter(|(_, is)| **is != 0.0)
                    .for_each(|(o, _)| *o = index);
            }
            let mut start = 0;
            for same in owners.chunk_by(|a, b| a == b) {
                segments
                    .push(Segment { material: same[0], cells: start..start + factor * same.len() });
                start += factor * same.len();
            }
            first_segment.push(segments.len());
        }
        let mut materials = problem.reduced().by_group.clone();
        if !problem.has_flow() {
            crate::samples::keep_samples(materials.iter_mut().flatten(), metric);
        }
        materials.iter_mut().for_each(|list| list.push(Material::new()));
        let all = || materials.iter().flatten();
        let floor = TEMPERATURE_FLOOR * if hottest > 0.0 { hottest } else { 1.0 };
        let reads = |v| {
            [
                all()
                    .flat_map(|m| m.rosseland.iter().chain([&m.absorption, &m.laser_absorption]))
                    .any(|value| value.varies_with(v)),
                all().any(|m| m.scattering.varies_with(v)),
            ]
        };
        let opacity_reads = Variable::ALL.map(reads);
        let mut medium = Self {
            metric: metric.clone(),
            model: problem.model,
            scaling,
            laser_absorption_varies: all().any(|m| {
                [Variable::Time, Variable::Temperature]
                    .iter()
                    .any(|&v| m.laser_absorption.varies_with(v))
            }),
            scatters: all().any(|m| !m.scattering.is_zero()),
            has_rosseland: all().any(|m| m.rosseland.is_some()),
            shares: problem.reduced().shares.clone(),
            materials,
            segments,
            first_segment,
            hottest,
            floor,
            opacity_reads,
            absorption_law: None,
        };
        medium.absorption_law = PowerLaw::in_cells(&medium, &[(ABSORPTION, scaling.absorption)]);
        Ok(medium)
    }

    /// The grid.
    #[inline]
    pub fn grid(&self) -> &Grid {
        self.metric.grid()
    }

    /// The sizes of its cells.
    #[inline]
    pub fn metric(&self) -> &Metric {
        &self.metric
    }

    /// The model.
    #[inline]
    pub fn model(&self) -> Model {
        self.model
    }

    /// The scaled constants.
    #[inline]
    pub fn scaling(&self) -> &Scaling {
        &self.scaling
    }

    /// The highest temperature at t = 0, of the material, the radiation or a wall.
    pub fn hottest(&self) -> f64 {
        self.hottest
    }

    /// The number of groups.
    #[inline]
    pub fn groups(&self) -> usize {
        self.materials.len()
    }

    /// The materials, for what all groups share.
    pub(crate) fn materials(&self) -> &[Material] {
        &self.materials[0]
    }

    /// The materials of each group.
    pub(crate) fn materials_by_group(&self) -> &[Vec<Material>] {
        &self.materials
    }

    #[inline]
    pub(crate) fn shares(&self) -> &PlanckShares {
        &self.shares
    }

    /// Whether σ_R differs from σₐ anywhere.
    pub(crate) fn has_rosseland(&self) -> bool {
        self.has_rosseland
    }

    /// How many of σ_R and σₛ can be other than zero.
    pub(crate) fn opacity_kinds(&self) -> usize {
        1 + usize::from(self.scatters)
    }

    #[inline]
    pub(crate) fn segments(&self, row: usize) -> &[Segment] {
        &self.segments[self.first_segment[row]..self.first_segment[row + 1]]
    }

    /// The temperature at which coefficients are evaluated: |T|, kept away from zero.
    #[inline(always)]
    pub fn floored(&self, temperature: f64) -> f64 {
        if temperature.abs() > self.floor { temperature.abs() } else { self.floor }
    }

    /// [`Medium::floored`] in each lane.
    #[inline(always)]
    pub(crate) fn floored_lanes<S: Simd>(&self, temperature: Lanes<S>) -> Lanes<S> {
        temperature.abs().max(self.floor)
    }

    /// The index of each cell's material, if it has one.
    pub fn cell_materials(&self) -> Vec<Option<usize>> {
        let index = |segment: &Segment| {
            Some(segment.material).filter(|&index| index + 1 < self.materials().len())
        };
        self.segments
            .iter()
            .flat_map(|segment| segment.cells.clone().map(move |_| index(segment)))
            .collect()
    }

    /// The index of one cell's material. A void has the one after the last.
    pub(crate) fn material_in(&self, cell: usize) -> usize {
        let (segments, i) =
            (self.segments(cell / self.grid().cells(0)), cell % self.grid().cells(0));
        segments[segments.partition_point(|segment| segment.cells.end <= i)].material
    }

    /// Each run of cells with one material along a row, with the index of that. A void has the one
    /// after the last.
    pub fn materials_along(&self, row: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.segments(row).iter().map(|segment| (segment.material, segment.cells.clone()))
    }

    fn opacity_varies_with(&self, variable: Variable) -> bool {
        self.opacity_reads[variable as usize].contains(&true)
    }

    /// Whether an opacity depends on the temperature.
    pub fn opacity_follows_temperature(&self) -> bool {
        self.model != Model::Linear && self.opacity_varies_with(Variable::Temperature)
    }

    /// Whether σₐ can jump with the temperature, as a power of it cannot.
    pub fn absorption_may_jump(&self) -> bool {
        self.opacity_follows_temperature() && self.absorption_law.is_none()
    }

    /// Whether an opacity depends on the time.
    pub fn opacity_follows_time(&self) -> bool {
        self.opacity_varies_with(Variable::Time)
    }

    /// Whether an opacity depends on either.
    pub fn opacity_varies(&self) -> bool {
        self.opacity_follows_temperature() || self.opacity_follows_time()
    }

    /// Whether what takes the light of lasers does.
    pub fn laser_absorption_varies(&self) -> bool {
        self.laser_absorption_varies
    }

    /// Writes σ_R′ and σₛ′ of one group along a row at the given temperatures, which the linear model
    /// leaves empty. An output that is empty is skipped.
    pub(crate) fn opacities(
        &self,
        [group, row]: [usize; 2],
        time: f64,
        temperature: &[f64],
        out: [&mut [f64]; 2],
    ) -> Result<(), Fault> {
        let sample = Sample { group, row, time, temperature, allowed: Allowed::NotNegative };
        self.opacity_picks()
            .into_iter()
            .zip(out)
            .filter(|(_, out)| !out.is_empty())
            .try_for_each(|((pick, scale), out)| self.sample(sample, pick, scale, out))
    }

    /// The same for σₐ′.
    pub(crate) fn absorption(
        &self,
        [group, row]: [usize; 2],
        time: f64,
        temperature: &[f64],
        out: &mut [f64],
    ) -> Result<(), Fault> {
        let sample = Sample { group, row, time, temperature, allowed: Allowed::NotNegative };
        if out.is_empty() {
            Ok(())
        } else if let Some(law) = &self.absorption_law {
            law.evaluate(self, row * out.len(), temperature, out);
            Ok(())
        } else {
            self.sample(sample, ABSORPTION, self.scaling.absorption, out)
        }
    }

    /// σ_R′ + σₛ′ in the cells, if it has that form.
    pub(crate) fn transport_law(&self) -> Option<PowerLaw> {
        PowerLaw::in_cells(self, &self.opacity_picks())
    }

    /// Whether any material absorbs the light of lasers.
    pub(crate) fn takes_lasers(&self) -> bool {
        self.materials().iter().any(|material| !material.laser_absorption.is_zero())
    }

    /// Writes what does so along a row.
    pub(crate) fn laser_absorption(
        &self,
        row: usize,
        time: f64,
        temperature: &[f64],
        out: &mut [f64],
    ) -> Result<(), Fault> {
        let sample = Sample { group: 0, row, time, temperature, allowed: Allowed::NotNegative };
        self.sample(
            sample,
            ("laser_absorption", |m| Some(&m.laser_absorption)),
            self.scaling.absorption,
            out,
        )
    }

    /// Whether any material conducts heat, or has its temperature given.
    pub fn is_anchored(&self) -> bool {
        self.materials().iter().any(Material::is_anchored)
    }

    /// Whether any conducts.
    pub fn conducts(&self) -> bool {
        self.materials().iter().any(|own| !own.conductivity.is_zero())
    }

    /// Whether any has its temperature given.
    pub fn has_given_temperature(&self) -> bool {
        self.materials().iter().any(|own| own.temperature.is_some())
    }

    /// Whether the conducted flux is limited in any.
    pub fn limits_heat_flux(&self) -> bool {
        self.materials().iter().any(|own| own.max_heat_flux.is_some())
    }

    /// The cells whose temperature is given.
    pub fn given_cells(&self) -> impl Iterator<Item = usize> {
        self.cells_of(|own| own.temperature.is_some())
    }

    pub(crate) fn cells_of(&self, is_wanted: fn(&Material) -> bool) -> impl Iterator<Item = usize> {
        let rows = if self.materials().iter().any(is_wanted) { self.grid().rows() } else { 0 };
        (0..rows).flat_map(move |row| {
            let wanted = self
                .segments(row)
                .iter()
                .filter(move |own| is_wanted(&self.materials()[own.material]));
            wanted
                .flat_map(move |own| own.cells.clone().map(move |i| row * self.grid().cells(0) + i))
        })
    }

    /// Writes the temperatures that are given, and leaves the others.
    pub(crate) fn give_temperatures(&self, time: f64, out: &mut [f64]) -> Result<(), Fault> {
        for (row, out) in out.chunks_exact_mut(self.grid().cells(0)).enumerate() {
            let sample =
                Sample { group: 0, row, time, temperature: &[], allowed: Allowed::NotNegative };
            for segment in self
                .segments(row)
                .iter()
                .filter(|own| self.materials()[own.material].temperature.is_some())
            {
                self.sample_segment(
                    sample,
                    segment,
                    ("temperature", |m| m.temperature.as_ref()),
                    1.0,
                    out,
                )?;
            }
        }
        Ok(())
    }

    /// Writes k′ and the limit of the flux along a row, at some temperatures. The second may be empty.
    pub fn conductivities(
        &self,
        row: usize,
        time: f64,
        temperature: &[f64],
        out: [&mut [f64]; 2],
    ) -> Result<(), Fault> {
        static UNLIMITED: LazyLock<Coefficient> = LazyLock::new(|| f64::INFINITY.into());
        let sample = Sample { group: 0, row, time, temperature, allowed: Allowed::NotNegative };
        let picks: [Pick; 2] = [
            ("conductivity", |m| Some(&m.conductivity)),
            ("max_heat_flux", |m| m.max_heat_flux.as_ref().or(Some(&UNLIMITED))),
        ];
        let mut wanted = picks.into_iter().zip(out).filter(|own| !own.1.is_empty());
        wanted.try_for_each(|(pick, out)| self.sample(sample, pick, self.scaling.epsilon, out))
    }

    /// The opacities of one group in one cell's material, at any temperature.
    pub fn opacities_in(
        &self,
        [group, cell]: [usize; 2],
        time: f64,
        temperature: f64,
    ) -> Result<Opacity, Fault> {
        let (material, position) = (self.material_in(cell), self.metric.position(cell));
        let value = |((name, pick), scale): (Pick, f64)| {
            let value = pick(&self.materials[group][material]).map_or(0.0, |opacity| {
                opacity
                    .constant()
                    .unwrap_or_else(|| opacity.at(position, time, self.floored(temperature)))
            });
            let key = || self.key(material, name);
            Allowed::NotNegative.check(cell, &[value], key).map(|()| scale * value)
        };
        let [rosseland, scattering] = self.opacity_picks().map(value);
        let absorption = if self.has_rosseland {
            value((ABSORPTION, self.scaling.absorption))
        } else {
            rosseland.clone()
        };
        Ok(Opacity { absorption: absorption?, rosseland: rosseland?, scattering: scattering? })
    }

    /// Rosseland's mean over the groups of an opacity, at a temperature.
    pub fn rosseland_mean(&self, temperature: f64, of_group: impl Fn(usize) -> f64) -> f64 {
        let weights =
            self.shares.at(self.floored(temperature)).iter().map(|pair| pair[1]).enumerate();
        let add = |[norm, sum]: [f64; 2], (group, weight): (usize, f64)| {
            [norm + weight, sum + weight / of_group(group)]
        };
        let [norm, sum] = weights.filter(|weight| weight.1 > 1e-9).fold([0.0; 2], add);
        if self.groups() == 1 { of_group(0) } else { norm / sum }
    }

    /// The medium of the same problem with other values in its fields. Its opacities count as
    /// changing with time, so that nothing that was worked out from the old ones is kept.
    pub(crate) fn restated(&self, problem: &Problem) -> Result<Self, Fault> {
        let mut medium = Self::new(problem, &self.metric, self.scaling, self.hottest)?;
        medium.opacity_reads[Variable::Time as usize] = [true; 2];
        medium.laser_absorption_varies = true;
        Ok(medium)
    }

    /// Takes cells that have moved, and their density. Its opacities count as changing with time, as for [`Medium::restated`].
    pub(crate) fn follow(&mut self, metric: &Metric, density: &Arc<CellField>) {
        // The other groups have only their opacities read.
        let (first, others) = self.materials.split_at_mut(1);
        let opacities = others.iter_mut().flatten().flat_map(|own| {
            [&mut own.absorption, &mut own.scattering].into_iter().chain(&mut own.rosseland)
        });
        for coefficient in first[0].iter_mut().flat_map(Material::coefficients_mut).chain(opacities)
        {
            coefficient.replace_field(MOVING, density);
        }
        (self.metric, self.absorption_law) = (metric.clone(), None);
        (self.opacity_reads[Variable::Time as usize], self.laser_absorption_varies) =
            ([true; 2], true);
    }

    /// γ of the material in a cell, unless it has a formula for its pressure.
    pub fn gamma(&self, cell: usize) -> Option<f64> {
        self.materials()[self.material_in(cell)].ideal_gamma()
    }

    /// Whether σₐ or σ_R, and σₛ, depends on the time or the temperature.
    pub(crate) fn opacities_change(&self) -> [bool; 2] {
        let [time, temperature] =
            [Variable::Time, Variable::Temperature].map(|v| self.opacity_reads[v as usize]);
        [time[0] || temperature[0], time[1] || temperature[1]]
    }

    /// Whether two rows have the same opacities at the same temperatures.
    pub(crate) fn rows_are_alike(&self, a: usize, b: usize) -> bool {
        a == b
            || !self.opacity_varies_with(Variable::Y)
                && !self.opacity_varies_with(Variable::Z)
                && self.segments(a) == self.segments(b)
    }

    /// The opacities of each cell i at `temperature[i + 1]`, given those at `temperature[i]`.
    pub(crate) fn opacities_one_further(
        &self,
        [group, row]: [usize; 2],
        time: f64,
        temperature: &[f64],
        known: &[Vec<f64>; 2],
        further: &mut [Vec<f64>; 2],
    ) -> Result<(), Fault> {
        let sample = Sample {
            group,
            row,
            time,
            temperature: &temperature[1..],
            allowed: Allowed::NotNegative,
        };
        for (((pick, scale), known), further) in
            self.opacity_picks().into_iter().zip(known).zip(further).take(self.opacity_kinds())
        {
            // Within a segment that is uniform along x, the next cell has already worked it out.
            let is_uniform = !self.opacity_varies_with(Variable::X);
            if is_uniform {
                further[..known.len() - 1].copy_from_slice(&known[1..]);
            }
            for Segment { material, cells } in self.segments(row) {
                let first = if is_uniform { cells.end - 1 } else { cells.start };
                self.sample_segment(
                    sample,
                    &Segment { material: *material, cells: first..cells.end },
                    pick,
                    scale,
                    further,
                )?;
            }
        }
        Ok(())
    }

    /// The key that gives a coefficient. Only its density can spoil an opacity from a file, or the laws of a substance.
    fn key(&self, material: usize, name: &str) -> String {
        let Material { table, density, absorption, energy, .. } = &self.materials()[material];
        let is_law = |value: &Coefficient| {
            density.is_some()
                && value.coordinates().is_none()
                && value.power_of_temperature().is_some()
        };
        let is_from_file = [ABSORPTION.0, ROSSELAND.0].contains(&name)
            && (table.is_some() || is_law(absorption))
            || name == "energy" && energy.as_ref().is_some_and(is_law);
        format!("material[{material}].{}", if is_from_file { "density" } else { name })
    }

    /// σ_R and σₛ, each with the factor that scales it.
    fn opacity_picks(&self) -> [(Pick, f64); 2] {
        [
            (if self.has_rosseland { ROSSELAND } else { ABSORPTION }, self.scaling.absorption),
            (("scattering", |m| Some(&m.scattering)), 1.0 / self.scaling.epsilon),
        ]
    }

    /// The mean scattering cosine in every cell, or nothing if it is zero everywhere.
    pub(crate) fn anisotropy(&self) -> Result<Vec<f64>, Fault> {
        if self.materials().iter().all(|material| material.anisotropy.is_zero()) {
            return Ok(Vec::new());
        }
        let mut values = vec![0.0; self.grid().cell_count()];
        for (row, values) in values.chunks_exact_mut(self.grid().cells(0)).enumerate() {
            let sample =
                Sample { group: 0, row, time: 0.0, temperature: &[], allowed: Allowed::Cosine };
            self.sample(sample, ("anisotropy", |m| Some(&m.anisotropy)), 1.0, values)?;
        }
        Ok(values)
    }

    /// Writes `scale` times one coefficient along a row.
    pub(crate) fn sample(
        &self,
        at: Sample<'_>,
        pick: Pick,
        scale: f64,
        values: &mut [f64],
    ) -> Result<(), Fault> {
        self.segments(at.row)
            .iter()
            .try_for_each(|segment| self.sample_segment(at, segment, pick, scale, values))
    }

    /// As [`Medium::sample`], for one segment of the row.
    pub(crate) fn sample_segment(
        &self,
        at: Sample<'_>,
        segment: &Segment,
        (name, pick): Pick,
        scale: f64,
        values: &mut [f64],
    ) -> Result<(), Fault> {
        let coefficient = match pick(&self.materials[at.group][segment.material]) {
            Some(coefficient) if coefficient.constant().is_none() => coefficient,
            constant => {
                values[segment.cells.clone()]
                    .fill(scale * constant.and_then(Coefficient::constant).unwrap_or(0.0));
                return Ok(());
            }
        };
        let first = at.row * self.grid().cells(0);
        let [_, y, z] = self.metric.position(first);
        let mut floored = [0.0; BATCH];
        for start in segment.cells.clone().step_by(BATCH) {
            let cells = start..segment.cells.end.min(start + BATCH);
            let temperature = at.temperature.get(cells.clone()).unwrap_or_default();
            lanewise!(temperature.len(), read[temperature], write[floored], {
                floored = self.floored_lanes(temperature);
            });
            let line = Line {
                x: &self.metric.axis(0).centres[cells.clone()],
                y,
                z,
                time: at.time,
                temperature: &floored,
                photon_energy: &[],
                first_cell: Some(first + start),
            };
            let values = &mut values[cells];
            coefficient.evaluate(&line, values);
            at.allowed.check(first + start, values, || self.key(segment.material, name))?;
            lanewise!(if scale == 1.0 { 0 } else { values.len() }, write[values], {
                values = values * scale;
            });
        }
        Ok(())
    }
}

/// A coefficient's key, and where a material keeps it.
pub(crate) type Pick = (&'static str, fn(&Material) -> Option<&Coefficient>);

const ABSORPTION: Pick = ("absorption", |m| Some(&m.absorption));
const ROSSELAND: Pick = ("rosseland", |m| m.rosseland.as_ref().or(Some(&m.absorption)));

/// Where a coefficient is sampled, and what values it may have.
#[derive(Clone, Copy)]
pub(crate) struct Sample<'a> {
    pub(crate) group: usize,
    pub(crate) row: usize,
    pub(crate) time: f64,
    pub(crate) temperature: &'a [f64],
    pub(crate) allowed: Allowed,
}
