//! What the uncollided light comes to in the cells and on the sides.

use radpn_mesh::Side;
use radpn_physics::{Matter, Origin};

use super::Beams;
use super::shaft::Shaft;
use crate::vector::{Vector, along};

/// A ray's way into the mesh or out of it, now.
pub struct Passage {
    /// The side, unless it starts at a point.
    pub side: Option<Side>,
    /// The cell of the whole mesh.
    pub cell: usize,
    /// The group, or [`Beams::laser`].
    pub colour: usize,
    /// The power that comes in, and that which leaves. One of them is 0.
    pub powers: [f64; 2],
}

impl Beams {
    /// φ of one colour in the cells of this rank. It is empty if no beam has that colour.
    pub fn light(&self, colour: usize) -> &[f64] {
        &self.light[colour]
    }

    pub(super) fn gather_light(&mut self) {
        self.flux.take();
        for (colour, light) in self.light.iter_mut().enumerate().filter(|own| !own.1.is_empty()) {
            let mut energies = vec![0.0; self.cells.len()];
            for (path, _, flight) in
                self.shafts.iter().flat_map(Shaft::each).filter(|own| own.1 == colour)
            {
                path.chords
                    .iter()
                    .zip(&flight.start.energies)
                    .for_each(|(chord, own)| energies[chord.place as usize] += own);
            }
            self.held
                .iter()
                .for_each(|own| light[own.cell] = self.speed * own.density * energies[own.place]);
        }
    }

    /// The energy in flight.
    pub fn energy(&self) -> f64 {
        self.shafts
            .iter()
            .flat_map(|shaft| &shaft.flights)
            .flat_map(|own| &own.start.energies)
            .sum()
    }

    /// The power per volume that the material of a cell absorbs now.
    pub fn heating(&self, matter: &Matter, cell: usize) -> f64 {
        let of_colour = |(colour, light): (usize, &Vec<f64>)| {
            let absorption = if colour == self.laser() {
                matter.laser_absorption()
            } else {
                matter.absorption_of(colour)
            };
            Some(absorption.get(cell)? * light.get(cell)?)
        };
        self.light.iter().enumerate().filter_map(of_colour).sum()
    }

    /// The least time in which they give the material of any cell as much energy as that and its light have.
    pub fn turnover_time(&self, matter: &Matter, phi: &[f64]) -> f64 {
        let rate = |cell: usize| {
            self.heating(matter, cell)
                / (matter.energy()[cell].abs() + phi[cell].abs() / self.speed)
        };
        let rates = self.held.iter().filter(|_| matter.is_thermal()).map(|own| rate(own.cell));
        1.0 / self
            .metric
            .grid()
            .partition()
            .largest(rates.filter(|own| own.is_finite()).fold(0.0, f64::max))
    }

    /// For one beam that is no laser, and for each cell that it crosses on this rank: φ of each group, and then the flux.
    pub(crate) fn light_of(
        &self,
        shaft: &Shaft,
    ) -> impl Iterator<Item = (usize, Vec<f64>, Vector)> + use<'_> {
        let groups = self.laser();
        let (mut energies, mut fluxes) =
            (vec![0.0; self.cells.len() * groups], vec![[0.0; 3]; self.cells.len()]);
        let paths = if shaft.colours.start == groups { &[][..] } else { &shaft.paths };
        for (path, flights) in paths.iter().zip(shaft.flights.chunks(groups)) {
            let lit = flights.iter().map(|own| own.start.energies.len()).max().unwrap_or(0);
            for (k, chord, segment) in path.segments(&self.tracer, lit) {
                let (place, direction) = (chord.place as usize, self.tracer.local(segment.at(0.5)));
                for (sum, flight) in energies[place * groups..].iter_mut().zip(flights) {
                    let energy = flight.start.energies.get(k).copied().unwrap_or(0.0);
                    (*sum, fluxes[place]) =
                        (*sum + energy, along(fluxes[place], energy, direction));
                }
            }
        }
        let unmirrored = shaft.unmirrored;
        self.held.iter().map(move |own| {
            let factor = self.speed * own.density;
            let light = energies[own.place * groups..][..groups]
                .iter()
                .map(|energy| factor * energy)
                .collect();
            (own.cell, light, [0, 1, 2].map(|k| factor * unmirrored[k] * fluxes[own.place][k]))
        })
    }

    /// The flux of all but lasers along an axis, in a cell of this rank.
    pub fn flux(&self, axis: usize, cell: usize) -> f64 {
        let gather = || {
            let mut sums = vec![[0.0; 3]; self.metric.grid().cell_count()];
            for (cell, _, flux) in self.shafts.iter().flat_map(|shaft| self.light_of(shaft)) {
                sums[cell] = along(sums[cell], 1.0, flux);
            }
            sums
        };
        self.flux.get_or_init(gather)[cell][axis]
    }

    /// Where and with what power each ray starts and leaves now. What a gray wall reflects diffusely counts as leaving.
    pub fn passages(&self) -> impl Iterator<Item = Passage> {
        let mirrored = self.faces().flat_map(move |(place, side, cell)| {
            (0..self.laser()).map(move |colour| Passage {
                side: Some(side),
                cell,
                colour,
                powers: [0.0, self.absorbed[colour].get(place).copied().unwrap_or(0.0)],
            })
        });
        let ends = self.shafts.iter().flat_map(|shaft| {
            let side = if let Origin::Side(side, _) = shaft.origin { Some(side) } else { None };
            shaft.each().zip(shaft.powers()).flat_map(move |((path, colour, flight), power)| {
                let out = Passage {
                    side: path.exit,
                    cell: path.ends[1],
                    colour,
                    powers: [0.0, flight.start.leaving],
                };
                [Passage { side, cell: path.ends[0], colour, powers: [power, 0.0] }]
                    .into_iter()
                    .chain(path.exit.map(|_| out))
            })
        });
        ends.chain(mirrored)
    }
}
