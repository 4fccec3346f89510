//! The light of beams until its first collision, which heats the material or is a source of the transport.
//!
//! Each stage takes the light through the whole step with the opacities of its own end. The step's result is the mean of
//! those with the weights of the stages, so it is positive and of second order, and the ledger closes. Every rank follows all rays.

mod directed;
mod fan;
mod fields;
mod flight;
mod history;
mod shaft;
mod walls;

use std::sync::OnceLock;

use radpn_mesh::Metric;
use radpn_physics::{Beam, Drive, Fault, Matter, Origin, Problem, Source};
use radpn_tuning::TUNING;

use crate::tracer::Tracer;
use crate::vector::Vector;
pub use fan::reached_cells;
pub use fields::Passage;
use flight::{Flight, Held};
pub(crate) use shaft::Shaft;
use walls::{HeldFace, mirroring};

/// The mean rates of a step, as scaled energy density times relative volume.
#[derive(Clone, Copy, Default)]
pub struct BeamRates {
    /// Given by beams that start at points.
    pub source: f64,
    /// Lost in the linear model.
    pub absorbed: f64,
    /// Carried out through each side, less what came in.
    pub outflow: [f64; 6],
}

/// What the light of a step comes to, by one set of opacities.
#[derive(Clone, Default)]
struct Totals {
    rates: BeamRates,
    /// The rates at which light enters, and at which it comes to the end of a ray that is caught.
    entering: f64,
    caught: f64,
    /// What is in flight at the end.
    energy: f64,
    /// By colour: the rate at which it leaves through each side.
    leaving: Vec<[f64; 6]>,
}

impl Totals {
    fn numbers(&mut self) -> impl Iterator<Item = &mut f64> {
        let BeamRates { source, absorbed, outflow } = &mut self.rates;
        let others = [source, absorbed, &mut self.entering, &mut self.caught, &mut self.energy];
        others.into_iter().chain(outflow).chain(self.leaving.as_flattened_mut())
    }
}

/// What beams shine on.
pub struct Lit<'a> {
    /// It is heated.
    pub matter: &'a mut Matter,
    /// It gets what scatters.
    pub source: Option<&'a mut Source>,
    /// By side. They get what they reflect diffusely.
    pub drives: &'a mut [Option<Drive>],
}

/// All beams of a problem.
pub struct Beams {
    tracer: Tracer,
    metric: Metric,
    pub(crate) shafts: Vec<Shaft>,
    /// The highest degree of scattering that the transport takes. The rest counts as none (δ-M).
    degree: usize,
    speed: f64,
    /// The cells of the whole mesh that rays cross, which are called places, and the cells of this rank among those.
    cells: Vec<usize>,
    held: Vec<HeldCell>,
    /// The faces of gray walls are the last places.
    first_face: usize,
    held_faces: Vec<HeldFace>,
    /// By colour and place: the opacity, the share of it that absorbs, and the rates of the step.
    extinction: Vec<Vec<f64>>,
    absorbing: Vec<Vec<f64>>,
    absorbed: Vec<Vec<f64>>,
    scattered: Vec<Vec<f64>>,
    /// See [`Beams::directed`], [`Beams::light`] and [`Beams::flux`].
    directed: Vec<Vec<f64>>,
    light: Vec<Vec<f64>>,
    flux: OnceLock<Vec<Vector>>,
    duration: f64,
    /// Of the last advance, and their mean over the stages.
    last: Totals,
    mean: Totals,
    /// All that has entered, and all that has been caught.
    so_far: [f64; 2],
    /// Whether nothing changes in this step, and whether that was so in the last, whose rates then stand.
    is_constant: bool,
    is_settled: bool,
    /// Whether the step's result is the mean of its stages, and whether the moments are those of settled light.
    is_blended: bool,
    are_directed_for_good: bool,
}

#[derive(Clone, Copy)]
struct HeldCell {
    cell: usize,
    place: usize,
    /// One over the relative volume.
    density: f64,
}

impl Beams {
    /// Those of a valid problem at t = 0, when none has shone yet. `degree` is the highest that the transport scatters by.
    pub fn new(
        problem: &Problem,
        (matter, drives): (&Matter, &[Option<Drive>]),
        degree: usize,
    ) -> Result<Option<Self>, Fault> {
        if problem.beams().is_empty() {
            return Ok(None);
        }
        let (metric, grid) = (matter.medium().metric(), matter.medium().grid());
        let tracer = Tracer::new(metric.mesh(), problem.borders());
        let count = metric.mesh().cell_count();
        // An emissivity says nothing of a laser's colour.
        let [of_lasers, mirroring] =
            [0, problem.group_count()].map(|groups| mirroring(grid, drives, groups));
        let shafts = problem.beams().iter().enumerate().map(|(index, beam)| {
            Shaft::new(
                problem,
                index,
                (&tracer, if beam.is_laser() { of_lasers } else { mirroring }),
                metric,
            )
        });
        let mut shafts = shafts.collect::<Result<Vec<_>, _>>()?;
        let mut places = vec![u32::MAX; count * if mirroring == [None; 6] { 1 } else { 7 }];
        for shaft in &mut shafts {
            shaft.paths.iter().flat_map(|path| path.ends).for_each(|cell| places[cell] = 0);
            shaft.places().for_each(|number| places[*number as usize] = 0);
        }
        let cells: Vec<_> = (0..places.len()).filter(|&cell| places[cell] == 0).collect();
        cells.iter().zip(0..).for_each(|(&cell, place)| places[cell] = place);
        shafts.iter_mut().for_each(|shaft| shaft.renumber(&places));
        let held = (0..grid.cell_count())
            .map(|cell| (cell, places[grid.global_cell(cell)]))
            .filter(|own| own.1 != u32::MAX);
        let held = held.map(|(cell, place)| HeldCell {
            cell,
            place: place as usize,
            density: 1.0 / metric.volume(cell),
        });
        let faces = grid
            .sides()
            .filter(|side| drives[side.index()].is_some())
            .flat_map(|side| grid.wall_cells(side).map(move |cell| (side, cell)));
        let held_faces = faces.filter_map(|(side, cell)| {
            let place = places
                .get(walls::number_of_face(count, side, grid.global_cell(cell)))
                .filter(|&&own| own != u32::MAX)?;
            Some(HeldFace { side, cell, place: *place as usize })
        });
        let by_colour = |count: usize| {
            let is_used = |colour| shafts.iter().any(|shaft| shaft.colours.contains(&colour));
            (0..=problem.group_count())
                .map(|colour| vec![0.0; if is_used(colour) { count } else { 0 }])
                .collect::<Vec<_>>()
        };
        let [extinction, absorbing, absorbed, scattered] = [(); 4].map(|()| by_colour(cells.len()));
        let totals =
            Totals { leaving: vec![[0.0; 6]; problem.group_count() + 1], ..Totals::default() };
        Ok(Some(Self {
            light: by_colour(grid.cell_count()),
            directed: vec![Vec::new(); problem.group_count()],
            flux: OnceLock::new(),
            tracer,
            metric: metric.clone(),
            shafts,
            degree,
            speed: matter.medium().scaling().speed,
            first_face: cells.partition_point(|&number| number < count),
            held_faces: held_faces.collect(),
            cells,
            held: held.collect(),
            extinction,
            absorbing,
            absorbed,
            scattered,
            duration: 0.0,
            last: totals.clone(),
            mean: totals,
            so_far: [0.0; 2],
            is_constant: false,
            is_settled: false,
            is_blended: false,
            are_directed_for_good: false,
        }))
    }

    /// The bytes that those of a problem need, roughly, if its cells are cut into parts along each axis.
    pub fn memory(problem: &Problem, parts: usize) -> f64 {
        let (mesh, groups) = (problem.mesh(), problem.group_count() as f64);
        let cells = mesh.cell_count() as f64 * (parts as f64).powi(mesh.dimension() as i32);
        let of_beam = |beam: &Beam| {
            let segments = if matches!(beam.origin(), Origin::Point(..)) {
                TUNING.ray_segments[0]
            } else {
                4.0
            };
            cells * segments * (16.0 + 32.0 * if beam.is_laser() { 1.0 } else { groups })
        };
        problem.beams().iter().map(of_beam).sum()
    }

    /// The colour of lasers, which is the number of groups.
    #[inline]
    pub fn laser(&self) -> usize {
        self.directed.len()
    }

    /// Takes cells of one axis that have moved. Each ray crosses the same ones as before, and keeps its power.
    pub fn follow(&mut self, metric: &Metric) {
        let [first, now] =
            [&Metric::from(metric.mesh()), metric].map(|own| own.axis(0).widths.clone());
        let stretch = |place: u32| {
            first
                .get(self.cells[place as usize])
                .map_or(1.0, |own| now[self.cells[place as usize]] / own)
        };
        self.shafts.iter_mut().for_each(|shaft| shaft.stretch(&stretch));
        self.held.iter_mut().for_each(|own| own.density = 1.0 / metric.volume(own.cell));
        self.metric = metric.clone();
    }

    /// Learns how bright the beams get at some times.
    pub fn foresee(&mut self, times: &[f64]) {
        for shaft in &mut self.shafts {
            times.iter().for_each(|&time| shaft.foresee(time));
        }
    }

    /// The longest step that follows a change of power on its way through the mesh. The error of a step cannot show what is yet to arrive.
    pub fn longest_step(&self, tolerance: f64) -> f64 {
        let crossing = self.metric.grid().longest_side() / self.speed;
        let of_shaft = |shaft: &Shaft| {
            let variation = shaft
                .history
                .variation(shaft.flight_time.min(TUNING.followed_crossings * crossing));
            let share = variation / shaft.peak.max(0.5 * variation).max(f64::MIN_POSITIVE);
            TUNING.beam_stride * tolerance.sqrt() * shaft.flight_time.min(crossing) / share.abs()
        };
        self.shafts.iter().map(of_shaft).fold(f64::INFINITY, f64::min)
    }

    /// Samples the powers of a step, whose times `time_at` gives by their share of it, and shines with the present opacities.
    pub fn begin_step(
        &mut self,
        duration: f64,
        time_at: &dyn Fn(f64) -> f64,
        lit: Lit<'_>,
    ) -> Result<(), Fault> {
        let walls_change = !self.held_faces.is_empty()
            && lit.drives.iter().flatten().any(Drive::reflection_changes);
        let [walls_change] = radpn_parallel::ranks::on_any(
            self.metric.grid().partition().communicator(),
            [walls_change],
        );
        (self.duration, self.is_constant, self.is_blended) =
            (duration, !walls_change && !self.meets_changing_opacities(lit.matter), false);
        for shaft in &mut self.shafts {
            self.is_constant &= shaft.begin_step(duration, time_at)?;
        }
        self.is_settled &= self.is_constant;
        if !self.is_settled {
            self.advance(&lit)?;
        }
        self.direct(lit.matter);
        self.hand_over(lit);
        Ok(())
    }

    fn meets_changing_opacities(&self, matter: &Matter) -> bool {
        let (medium, has) = (matter.medium(), |colour: usize| !self.light[colour].is_empty());
        has(0) && medium.opacity_varies() || has(self.laser()) && medium.laser_absorption_varies()
    }

    /// Shines again, if the opacities may have changed.
    pub fn follow_opacities(&mut self, lit: Lit<'_>) -> Result<(), Fault> {
        if self.meets_changing_opacities(lit.matter) {
            self.advance(&lit)?;
            self.hand_over(lit);
        }
        Ok(())
    }

    fn take_opacities(&mut self, Lit { matter, drives, .. }: &Lit<'_>) {
        if self.metric.grid().partition().is_divided() {
            self.extinction.iter_mut().chain(&mut self.absorbing).for_each(|own| own.fill(0.0));
        }
        self.take_mirroring(drives);
        let (grid, laser) = (self.metric.grid(), self.laser());
        let (owned, peak) =
            (grid.owned_cells(), |cell: usize| matter.forward_peak(cell, self.degree));
        for (colour, (extinction, absorbing)) in self
            .extinction
            .iter_mut()
            .zip(&mut self.absorbing)
            .enumerate()
            .filter(|own| !own.1.0.is_empty())
        {
            for &HeldCell { cell, place, .. } in
                self.held.iter().filter(|own| owned.contains(&own.cell))
            {
                let (absorption, total) = if colour == laser {
                    [matter.laser_absorption().get(cell).copied().unwrap_or(0.0); 2].into()
                } else {
                    let own = matter.opacity(colour, cell);
                    (
                        own.absorption,
                        own.absorption.max(own.rosseland) + own.scattering * (1.0 - peak(cell)),
                    )
                };
                (extinction[place], absorbing[place]) =
                    (total, if total > absorption { absorption / total } else { 1.0 });
            }
            [extinction, absorbing]
                .into_iter()
                .for_each(|own| grid.partition().communicator().sum(own));
        }
    }

    fn advance(&mut self, lit @ Lit { matter, .. }: &Lit<'_>) -> Result<(), Fault> {
        self.take_opacities(lit);
        let (rate, laser, first_face) = (1.0 / self.duration, self.laser(), self.first_face);
        let Self { shafts, extinction, absorbing, absorbed, scattered, last, .. } = self;
        shafts.iter_mut().for_each(|shaft| shaft.advance(extinction, self.duration));
        last.numbers().for_each(|own| *own = 0.0);
        absorbed.iter_mut().chain(&mut *scattered).for_each(|own| own.fill(0.0));
        for (index, shaft) in shafts.iter().enumerate() {
            for (path, colour, flight) in shaft.each() {
                let (collided, [entered, left]) =
                    (&mut absorbed[colour], [flight.entered, flight.left].map(|own| rate * own));
                path.chords
                    .iter()
                    .zip(&flight.collided)
                    .for_each(|(chord, own)| collided[chord.place as usize] += rate * own);
                (last.entering, last.energy) = (
                    last.entering + entered,
                    last.energy + flight.end.energies.iter().sum::<f64>(),
                );
                match shaft.origin {
                    Origin::Side(side, _) => last.rates.outflow[side.index()] -= entered,
                    Origin::Point(..) => last.rates.source += entered,
                }
                if let Some(side) = path.exit {
                    last.rates.outflow[side.index()] += left;
                    last.leaving[colour][side.index()] += left;
                    path.landing
                        .into_iter()
                        .for_each(|place| scattered[colour][place as usize] += left);
                } else if left > 0.0 {
                    // Light that is caught goes on in the transport. A laser's can only heat.
                    let mut places = path
                        .chords
                        .iter()
                        .rev()
                        .map(|own| own.place as usize)
                        .filter(|&place| place < first_face);
                    let place = places.find(|&place| colour != laser || extinction[colour][place] > 0.0).ok_or_else(|| {
                        let cause = "is caught between mirrors or periodic sides, and meets no `laser_absorption`";
                        Fault { key: Some(format!("beam[{index}]")), ..Fault::new(path.ends[0], cause) }.of_whole(self.metric.grid())
                    })?;
                    *(if colour == laser {
                        &mut collided[place]
                    } else {
                        &mut scattered[colour][place]
                    }) += left;
                    last.caught += left;
                }
            }
        }
        for ((absorbed, scattered), absorbing) in
            absorbed.iter_mut().zip(scattered).zip(&*absorbing)
        {
            for ((absorbed, scattered), share) in absorbed.iter_mut().zip(scattered).zip(absorbing)
            {
                (*absorbed, *scattered) =
                    (share * *absorbed, *scattered + (1.0 - share) * *absorbed);
            }
            last.rates.absorbed +=
                if matter.is_thermal() { 0.0 } else { absorbed.iter().take(first_face).sum() };
        }
        for (place, side) in self.faces().map(|own| (own.0, own.1.index())).collect::<Vec<_>>() {
            for (absorbed, leaving) in
                self.absorbed.iter().zip(&mut self.last.leaving).filter(|own| !own.0.is_empty())
            {
                self.last.rates.outflow[side] += absorbed[place];
                leaving[side] += absorbed[place];
            }
        }
        Ok(())
    }

    /// Gives the material its heating, and the transport its source.
    fn hand_over(&self, Lit { matter, source, drives }: Lit<'_>) {
        self.light_walls(drives);
        let absorbed =
            |place: usize| self.absorbed.iter().filter_map(|own| own.get(place)).sum::<f64>();
        matter
            .set_heating(self.held.iter().map(|own| (own.cell, own.density * absorbed(own.place))));
        let Some(source) = source else { return };
        for (group, scattered) in
            self.scattered[..self.laser()].iter().enumerate().filter(|own| !own.1.is_empty())
        {
            source.set_scattered(
                group,
                self.held.iter().map(|own| (own.cell, own.density * scattered[own.place])),
            );
        }
    }

    /// Ends a stage that has a share in the step, and returns its rates.
    pub fn end_stage(&mut self, is_first: bool, share: f64, matter: &Matter) -> BeamRates {
        let share = if is_first { 1.0 } else { share };
        self.is_blended = self.meets_changing_opacities(matter);
        if self.is_blended {
            self.shafts
                .iter_mut()
                .flat_map(|shaft| &mut shaft.flights)
                .for_each(|flight| flight.blend(share));
        }
        self.mean
            .numbers()
            .zip(self.last.numbers())
            .for_each(|(mean, last)| *mean = (1.0 - share) * *mean + share * *last);
        self.last.rates
    }

    /// The energy in flight at the end of the attempted step.
    pub fn attempted_energy(&self) -> f64 {
        self.mean.energy
    }

    /// Makes the attempted step the state. It adds what each group has carried out to `leaving`.
    pub fn commit(&mut self, leaving: &mut [[f64; 6]]) {
        let result: fn(&mut Flight) -> &mut Held =
            if self.is_blended { |own| &mut own.mean } else { |own| &mut own.end };
        let has_moved = !self.is_settled;
        self.shafts.iter_mut().for_each(|shaft| shaft.commit(has_moved.then_some(result)));
        let totals = leaving.as_flattened_mut().iter_mut().zip(self.mean.leaving.as_flattened());
        let totals =
            totals.chain(self.so_far.iter_mut().zip([&self.mean.entering, &self.mean.caught]));
        totals.for_each(|(total, rate)| *total += self.duration * rate);
        self.is_settled = self.is_constant;
        if has_moved {
            self.gather_light();
        }
    }

    /// Fills the rays with the light of a beam that has always had the power of t = 0.
    pub fn fill(&mut self, lit: Lit<'_>) -> Result<(), Fault> {
        let longest =
            self.shafts.iter().map(|shaft| shaft.flight_time).fold(f64::MIN_POSITIVE, f64::max);
        self.begin_step(2.0 * longest, &|_| 0.0, lit)?;
        self.commit(&mut []);
        self.is_settled = false;
        Ok(())
    }

    /// The share of the light so far that has been caught between mirrors until its ray was given up.
    pub fn caught_share(&self) -> f64 {
        self.so_far[1] / self.so_far[0].max(f64::MIN_POSITIVE)
    }

    /// The numbers of those that have no light anywhere.
    pub fn dark(&self) -> impl Iterator<Item = usize> {
        (0..self.shafts.len()).filter(|&index| self.shafts[index].paths.is_empty())
    }

    /// Saves or restores its state, by a function that does so for a list.
    pub fn persist(&mut self, list: &mut dyn FnMut(&str, &mut Vec<f64>)) {
        self.shafts.iter_mut().for_each(|shaft| shaft.persist(list));
        let mut is_settled = f64::from(self.is_settled);
        let rates = self.absorbed.iter_mut().chain(&mut self.scattered).flatten();
        let peaks = self.shafts.iter_mut().map(|shaft| &mut shaft.peak);
        let mut numbers: Vec<_> = self
            .last
            .numbers()
            .chain(&mut self.so_far)
            .chain([&mut is_settled])
            .chain(peaks)
            .chain(rates)
            .collect();
        let mut values = numbers.iter().map(|own| **own).collect();
        list("beam rates", &mut values);
        numbers.iter_mut().zip(values).for_each(|(own, value)| **own = value);
        self.is_settled = is_settled == 1.0;
        self.gather_light();
    }
}
