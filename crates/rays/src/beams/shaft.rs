//! One beam on a mesh: its rays, its power, and the light that is in flight along them.

use std::ops::Range;

use radpn_mesh::{Grid, Metric, Side};
use radpn_parallel::rows::RowLoop;
use radpn_physics::{BeamPower, Fault, Origin, Problem};

use super::fan::Fan;
use super::flight::{Chord, Flight, Held};
use super::history::History;
use super::walls::{LEAST_MIRRORED, SKIN, number_of_face};
use crate::tracer::{Ray, Segment, Tracer};
use crate::vector::Vector;

pub(super) struct Path {
    pub(super) ray: Ray,
    /// Its patch, and the cells of the whole mesh in which it starts and ends.
    patch: usize,
    pub(super) ends: [usize; 2],
    /// There is none if it is caught between mirrors.
    pub(super) exit: Option<Side>,
    pub(super) chords: Vec<Chord>,
    /// Once cells have moved: the lengths that those had at first.
    first_lengths: Vec<f64>,
    /// If it ends on a gray wall: the place of that face.
    pub(super) landing: Option<u32>,
}

pub(crate) struct Shaft {
    pub(crate) origin: Origin,
    /// The groups, or the one place after those for a laser.
    pub(super) colours: Range<usize>,
    pub(super) paths: Vec<Path>,
    /// By path and colour.
    pub(super) flights: Vec<Flight>,
    /// See [`Fan::unmirrored`].
    pub(super) unmirrored: Vector,
    power: BeamPower,
    /// To place a bad value of that: the cell of the whole mesh behind each of its patches, and this rank's grid.
    starts: Vec<usize>,
    grid: Grid,
    /// Up to the last step, and with the one that is being attempted.
    pub(super) history: History,
    attempt: History,
    /// The largest sum of the strengths that is known of.
    pub(super) peak: f64,
    /// One over the speed of light, and the time that it needs for the longest ray.
    slowness: f64,
    pub(super) flight_time: f64,
}

impl Path {
    /// Until [`Shaft::renumber`], the place of a chord is its cell.
    fn trace(tracer: &Tracer, patch: usize, ray: Ray, mirroring: [Option<f64>; 6]) -> Self {
        let mut walk = tracer.walk(ray);
        // Rays that are caught must not all end in one place.
        walk.allowance += patch.wrapping_mul(7919) % (walk.allowance / 4);
        let (first, mut chords, mut most_left) = (walk.cell(), Vec::new(), 1.0);
        let landing = loop {
            chords.extend(
                walk.by_ref().map(|own| Chord { place: own.cell as u32, length: own.length }),
            );
            let Some((side, mirrored)) =
                walk.exit.and_then(|side| Some((side, mirroring[side.index()]?)))
            else {
                break None;
            };
            let place = number_of_face(tracer.mesh.cell_count(), side, walk.cell()) as u32;
            most_left *= mirrored;
            if most_left < LEAST_MIRRORED {
                break Some(place);
            }
            chords.push(Chord { place, length: SKIN });
            walk.bounce();
        };
        Self {
            ray,
            patch,
            ends: [first, walk.cell()],
            exit: walk.exit,
            chords,
            first_lengths: Vec::new(),
            landing,
        }
    }

    /// Of so many first chords: those in cells, each with its number and its segment.
    pub(super) fn segments<'a>(
        &'a self,
        tracer: &'a Tracer,
        count: usize,
    ) -> impl Iterator<Item = (usize, Chord, Segment)> {
        let mut walk = tracer.walk(self.ray);
        walk.allowance = usize::MAX;
        self.chords.iter().enumerate().take(count).filter_map(move |(k, &chord)| {
            let segment = walk.next();
            if segment.is_none() {
                walk.bounce();
            }
            Some((k, chord, segment?))
        })
    }
}

fn longest(paths: &[Path]) -> f64 {
    paths.iter().map(|path| path.chords.iter().map(|own| own.length).sum()).fold(0.0, f64::max)
}

impl Shaft {
    pub(super) fn new(
        problem: &Problem,
        index: usize,
        (tracer, mirroring): (&Tracer, [Option<f64>; 6]),
        metric: &Metric,
    ) -> Result<Self, Fault> {
        let (beam, groups) = (&problem.beams()[index], problem.group_count());
        let brightness = |region| beam.brightest_in(problem, region);
        let fan = Fan::new(tracer, problem, beam);
        let mut power = BeamPower::new(problem, index, fan.as_mesh().as_ref());
        let colours = if beam.is_laser() { groups..groups + 1 } else { 0..groups };
        let starts = (0..fan.len()).map(|patch| tracer.cell(tracer.indices(fan.ray(patch).from)));
        let starts: Vec<_> =
            starts.take(if power.varies_in_space() { usize::MAX } else { 1 }).collect();
        power
            .sample(0.0)
            .map_err(|fault| Fault { cell: starts[fault.cell], ..fault }.of_whole(metric.grid()))?;
        let weights = |patch: usize| {
            let (power, share) = (&power, power.unit() / metric.unit_volume() * fan.weight(patch));
            (0..colours.len()).map(move |colour| {
                share * if power.follows_time() { 1.0 } else { power.at(colour, patch) }
            })
        };
        let is_lit = |&patch: &usize| {
            weights(patch).any(|own| own > 0.0)
                && (!power.follows_time() || brightness(fan.region(patch)) > 0.0)
        };
        let lit: Vec<_> = (0..fan.len()).filter(is_lit).collect();
        let mut paths: Vec<_> = lit.iter().map(|_| None).collect();
        if !lit.is_empty() {
            RowLoop::new(lit.len(), 512).for_each(&mut paths[..], |i, path| {
                path[0] = Some(Path::trace(tracer, lit[i], fan.ray(lit[i]), mirroring))
            });
        }
        let (paths, slowness): (Vec<_>, _) =
            (paths.into_iter().flatten().collect(), 1.0 / problem.speed_of_light());
        Ok(Self {
            origin: beam.origin().clone(),
            flights: lit
                .iter()
                .flat_map(|&patch| weights(patch))
                .map(|weight| Flight { weight, ..Flight::default() })
                .collect(),
            flight_time: slowness * longest(&paths),
            unmirrored: fan.unmirrored,
            colours,
            paths,
            power,
            starts,
            grid: *metric.grid(),
            history: History::default(),
            attempt: History::default(),
            peak: 0.0,
            slowness,
        })
    }

    pub(super) fn renumber(&mut self, places: &[u32]) {
        self.places().for_each(|place| *place = places[*place as usize]);
    }

    /// Makes each chord as many times its first length as `factor` says of its place.
    pub(super) fn stretch(&mut self, factor: &dyn Fn(u32) -> f64) {
        for Path { chords, first_lengths, .. } in &mut self.paths {
            if first_lengths.is_empty() {
                first_lengths.extend(chords.iter().map(|own| own.length));
            }
            chords
                .iter_mut()
                .zip(&*first_lengths)
                .for_each(|(own, first)| own.length = first * factor(own.place));
        }
        self.flight_time = self.slowness * longest(&self.paths);
    }

    /// Every place that its paths name.
    pub(super) fn places(&mut self) -> impl Iterator<Item = &mut u32> {
        self.paths.iter_mut().flat_map(|path| {
            path.chords.iter_mut().map(|chord| &mut chord.place).chain(&mut path.landing)
        })
    }

    /// Each flight with its path and its colour.
    pub(super) fn each(&self) -> impl Iterator<Item = (&Path, usize, &Flight)> {
        let by_path = self.paths.iter().zip(self.flights.chunks(self.colours.len()));
        by_path.flat_map(|(path, flights)| {
            self.colours.clone().zip(flights).map(move |(colour, own)| (path, colour, own))
        })
    }

    /// Flights share a strength as far as they follow the same pulse.
    fn strength_count(&self) -> usize {
        match (self.power.follows_time(), self.power.varies_in_space()) {
            (false, _) => 1,
            (true, false) => self.colours.len(),
            (true, true) => self.flights.len().max(1),
        }
    }

    fn strengths(&mut self, time: f64) -> Result<Vec<f64>, Fault> {
        if !self.power.follows_time() {
            return Ok(vec![1.0]);
        }
        self.power.sample(time).map_err(|fault| {
            Fault { cell: self.starts[fault.cell], ..fault }.of_whole(&self.grid)
        })?;
        let patch = |flight: usize| {
            self.paths.get(flight / self.colours.len()).map_or(0, |path| path.patch)
        };
        Ok((0..self.strength_count())
            .map(|flight| self.power.at(flight % self.colours.len(), patch(flight)))
            .collect())
    }

    /// Learns how bright it gets at a time. A bad value is reported when a step comes to it.
    pub(super) fn foresee(&mut self, time: f64) {
        self.peak = self.peak.max(self.strengths(time).map_or(0.0, |own| own.iter().sum()));
    }

    /// Samples the power of a step, whose times `time_at` gives. What is still in flight at its end is sampled apart.
    /// Returns whether all light that is in flight during the step has started with one power.
    pub(super) fn begin_step(
        &mut self,
        duration: f64,
        time_at: &dyn Fn(f64) -> f64,
    ) -> Result<bool, Fault> {
        self.attempt.clone_from(&self.history);
        let recent = self.flight_time.max(1e-9 * duration).min(duration);
        for (span, age) in [(duration - recent, 0.5 * (duration + recent)), (recent, 0.5 * recent)]
        {
            if span > 0.0 {
                let strengths = self.strengths(time_at(1.0 - age / duration))?;
                self.attempt.push(span, &strengths);
            }
        }
        Ok(self.attempt.constancy() >= duration + self.flight_time)
    }

    pub(super) fn advance(&mut self, extinction: &[Vec<f64>], duration: f64) {
        let (count, Self { paths, flights, attempt, colours, slowness, .. }) =
            (self.strength_count(), self);
        let Some(middle) = paths.get(paths.len() / 2) else { return };
        RowLoop::new(flights.len(), 4 * middle.chords.len()).for_each(
            &mut flights[..],
            |index, flight| {
                let (path, colour) =
                    (&paths[index / colours.len()], colours.start + index % colours.len());
                flight[0].advance(
                    &path.chords,
                    &extinction[colour],
                    [duration, *slowness],
                    [(); 2].map(|()| attempt.cursor(index % count)),
                );
            },
        );
    }

    /// `result` picks what each flight holds now, unless the light has not moved.
    pub(super) fn commit(&mut self, result: Option<fn(&mut Flight) -> &mut Held>) {
        std::mem::swap(&mut self.history, &mut self.attempt);
        self.history.trim(self.flight_time);
        for (flight, result) in self.flights.iter_mut().zip(result.into_iter().cycle()) {
            let held = std::mem::take(result(flight));
            *result(flight) = std::mem::replace(&mut flight.start, held);
        }
    }

    /// The power with which each flight starts now.
    pub(super) fn powers(&self) -> impl Iterator<Item = f64> {
        let count = self.strength_count();
        self.flights
            .iter()
            .enumerate()
            .map(move |(index, own)| own.weight * self.history.cursor(index % count).strength())
    }

    /// Their sum in one colour.
    pub(crate) fn power_of(&self, colour: usize) -> f64 {
        self.each().zip(self.powers()).filter(|own| own.0.1 == colour).map(|own| own.1).sum()
    }

    /// Saves or restores the history and the light, by a function that does so for a list.
    pub(super) fn persist(&mut self, list: &mut dyn FnMut(&str, &mut Vec<f64>)) {
        let mut history = self.history.to_numbers();
        list("beam history", &mut history);
        self.history = History::from_numbers(&history, self.strength_count());
        let mut light = Vec::new();
        for Held { energies, leaving } in self.flights.iter().map(|own| &own.start) {
            light.extend([energies.len() as f64, *leaving].iter().chain(energies));
        }
        list("beam light", &mut light);
        let mut rest = &light[..];
        for (index, flight) in self.flights.iter_mut().enumerate() {
            let [count, leaving, energies @ ..] = rest else { break };
            let most = self.paths[index / self.colours.len()].chords.len().min(energies.len());
            let (energies, others) = energies.split_at((*count as usize).min(most));
            (flight.start, rest) = (Held { energies: energies.into(), leaving: *leaving }, others);
        }
    }
}
