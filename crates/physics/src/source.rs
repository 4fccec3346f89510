//! The source of radiation, as cell averages.

use std::ops::Range;
use std::sync::Arc;

use radpn_formula::{CellField, Line, Variable};
use radpn_mesh::{Grid, Metric};
use radpn_parallel::lanewise;

use crate::average::Averager;
use crate::density::MOVING;
use crate::error::Allowed;
use crate::material::BATCH;
use crate::{Fault, Material, Problem};

/// How one material's source is kept up to date.
enum Part {
    /// It does not change, and these are its averages.
    Steady(Vec<f64>),
    /// It changes with time alone, and this is the share of each cell that it fills.
    Switched(usize, Vec<f64>),
    /// It is averaged anew each time.
    Moving(usize, Vec<f64>),
}

/// One group's source.
struct GroupSource {
    materials: Vec<Material>,
    parts: Vec<Part>,
    /// It is empty if this is the only group.
    values: Vec<f64>,
}

/// G′ in every cell.
pub struct Source {
    metric: Metric,
    averager: Averager,
    epsilon: f64,
    groups: Vec<GroupSource>,
    values: Vec<f64>,
    /// If beams scatter, by group: that with what they give.
    with_beams: Vec<Vec<f64>>,
    /// By row: the cells outside which it is zero.
    spans: Vec<Range<usize>>,
    sum: f64,
    magnitude: f64,
    sampled: Option<f64>,
}

fn key(material: usize) -> String {
    format!("material[{material}].source")
}

/// The first material's source at `time`, or 1 without a time, where no later material covers it.
fn integrand(materials: &[Material], time: Option<f64>, line: &Line<'_>, values: &mut [f64]) {
    let other = &mut [0.0; BATCH][..values.len()];
    materials[0].covers(line, values);
    if values.iter().all(|&inside| inside == 0.0) {
        return;
    }
    for later in &materials[1..] {
        later.covers(line, other);
        values.iter_mut().zip(&*other).for_each(|(inside, covered)| *inside *= 1.0 - covered);
    }
    if let Some(time) = time {
        materials[0].source.evaluate(&Line { time, ..*line }, other);
        values
            .iter_mut()
            .zip(&*other)
            .filter(|(inside, _)| **inside != 0.0)
            .for_each(|(v, g)| *v *= g);
    }
}

impl GroupSource {
    fn new(
        materials: &[Material],
        metric: &Metric,
        averager: &mut Averager,
        is_alone: bool,
    ) -> Result<Self, Fault> {
        let grid = metric.grid();
        let mut steady = vec![0.0; grid.cell_count()];
        let mut parts = Vec::new();
        for (index, Material { source, .. }) in
            materials.iter().enumerate().filter(|m| !m.1.source.is_zero())
        {
            let mut values = vec![0.0; grid.cell_count()];
            if source.reads_field(MOVING) {
                parts.push(Part::Moving(index, values));
                continue;
            }
            let changes = source.varies_with(Variable::Time);
            let time = (!changes).then_some(0.0);
            averager
                .average(&|line, out| integrand(&materials[index..], time, line, out), &mut values);
            Fault::agree(grid, Allowed::Finite.check(0, &values, || key(index)))?;
            match (changes, source.varies_in_space()) {
                (false, _) => steady.iter_mut().zip(values).for_each(|(sum, value)| *sum += value),
                (true, false) => parts.push(Part::Switched(index, values)),
                (true, true) => parts.push(Part::Moving(index, values)),
            }
        }
        parts.push(Part::Steady(steady));
        Ok(Self {
            materials: materials.into(),
            parts,
            values: vec![0.0; if is_alone { 0 } else { grid.cell_count() }],
        })
    }

    /// Brings it to a time, and adds it to `total`.
    fn sample(
        &mut self,
        grid: &Grid,
        averager: &mut Averager,
        [time, epsilon]: [f64; 2],
        total: &mut [f64],
    ) -> Result<(), Fault> {
        self.values.fill(0.0);
        for part in &mut self.parts {
            let (strength, profile) = match part {
                Part::Steady(values) => (1.0, &*values),
                Part::Switched(index, shares) => {
                    let strength = self.materials[*index].source.at([0.0; 3], time, 0.0);
                    let cell = shares.iter().position(|&share| share != 0.0).unwrap_or(0);
                    Allowed::Finite.check(cell, &[strength], || key(*index))?;
                    (strength, &*shares)
                }
                Part::Moving(index, values) => {
                    let materials = &self.materials[*index..];
                    averager
                        .average(&|line, out| integrand(materials, Some(time), line, out), values);
                    Fault::agree(grid, Allowed::Finite.check(0, values, || key(*index)))?;
                    (1.0, &*values)
                }
            };
            let strength = epsilon * strength;
            for sums in [&mut *total, &mut self.values] {
                sums.iter_mut().zip(profile).for_each(|(sum, value)| *sum += strength * value);
            }
        }
        Ok(())
    }
}

impl Source {
    /// The source at t = 0, or nothing if no material has one and no beam can scatter.
    pub fn new(problem: &Problem, metric: &Metric) -> Result<Option<Self>, Fault> {
        let mut source = Self::unsampled(problem, metric)?;
        source.iter_mut().try_for_each(|own| own.sample(0.0)).map(|()| source)
    }

    /// The same, before it has been brought to any time.
    pub(crate) fn unsampled(problem: &Problem, metric: &Metric) -> Result<Option<Self>, Fault> {
        let has_beams = problem.beams.iter().any(|beam| !beam.is_laser());
        if !has_beams && problem.materials.iter().all(|material| material.source.is_zero()) {
            return Ok(None);
        }
        let boxes: Vec<_> =
            problem.materials.iter().filter_map(|material| material.bounds.as_deref()).collect();
        let (mut averager, by_group) = (Averager::new(metric, &boxes), &problem.reduced().by_group);
        let groups = by_group.iter().map(|materials| {
            GroupSource::new(materials, metric, &mut averager, by_group.len() == 1)
        });
        Ok(Some(Self {
            metric: metric.clone(),
            groups: groups.collect::<Result<_, _>>()?,
            averager,
            epsilon: problem.epsilon,
            values: vec![0.0; metric.grid().cell_count()],
            with_beams: vec![Vec::new(); if has_beams { by_group.len() } else { 0 }],
            spans: vec![0..0; metric.grid().rows()],
            sum: 0.0,
            magnitude: 0.0,
            sampled: None,
        }))
    }

    /// Takes cells that have moved, and their density. It must then be sampled again.
    pub fn follow(&mut self, metric: &Metric, density: &Arc<CellField>) {
        for material in self.groups.iter_mut().flat_map(|own| &mut own.materials) {
            material.source.replace_field(MOVING, density);
        }
        (self.metric, self.sampled) = (metric.clone(), None);
    }

    /// Brings it to a time. What beams scatter must then be set again.
    pub fn sample(&mut self, time: f64) -> Result<(), Fault> {
        if self.sampled.is_some_and(|last| {
            last == time || self.groups.iter().all(|group| group.parts.len() == 1)
        }) {
            return Ok(());
        }
        self.sampled = None;
        self.values.fill(0.0);
        for group in &mut self.groups {
            group.sample(
                self.metric.grid(),
                &mut self.averager,
                [time, self.epsilon],
                &mut self.values,
            )?;
        }
        for (span, row) in
            self.spans.iter_mut().zip(self.values.chunks_exact(self.metric.grid().cells(0)))
        {
            let end = row.iter().rposition(|&value| value != 0.0).map_or(0, |last| last + 1);
            *span = row[..end].iter().position(|&value| value != 0.0).unwrap_or(0)..end;
        }
        [self.sum, self.magnitude] =
            self.metric.grid().partition().totals(self.metric.sums(&self.values));
        for group in 0..self.with_beams.len() {
            self.with_beams[group] = self.stated(group).into();
        }
        self.sampled = Some(time);
        Ok(())
    }

    /// One group's source as the materials state it, averaged over each cell.
    pub fn stated(&self, group: usize) -> &[f64] {
        if self.groups.len() > 1 { &self.groups[group].values } else { &self.values }
    }

    /// Sets what beams scatter into one group in some cells, which are always the same.
    pub fn set_scattered(&mut self, group: usize, rates: impl Iterator<Item = (usize, f64)>) {
        let mut sums = std::mem::take(&mut self.with_beams[group]);
        let stated = self.stated(group);
        rates.for_each(|(cell, rate)| sums[cell] = stated[cell] + rate);
        self.with_beams[group] = sums;
    }

    /// Whether beams can add to it.
    pub fn has_beams(&self) -> bool {
        !self.with_beams.is_empty()
    }

    /// The stated source with what beams scatter.
    pub fn of_group(&self, group: usize) -> &[f64] {
        self.with_beams.get(group).map_or(self.stated(group), |own| own)
    }

    /// Adds `weight` times that of the only group along a row.
    pub fn add_row(&self, row: usize, weight: f64, out: &mut [f64]) {
        let grid = self.metric.grid();
        let span =
            if self.with_beams.is_empty() { self.spans[row].clone() } else { 0..grid.cells(0) };
        let (values, out) = (&grid.row(self.of_group(0), row)[span.clone()], &mut out[span]);
        lanewise!(out.len(), read[values], write[out], {
            out = out + weight * values;
        });
    }

    /// The sum of [`Source::stated`] over all groups, times the relative volume.
    pub fn sum(&self) -> f64 {
        self.sum
    }

    /// Whether it is negative anywhere.
    pub fn has_sinks(&self) -> bool {
        self.magnitude > self.sum
    }

    /// [`Source::sum`], counted without signs.
    pub fn magnitude(&self) -> f64 {
        self.magnitude
    }
}
