//! The directions into which beams scatter, where that has a bias.
//!
//! Light that scatters from a direction Ω gives σₛ (gˡ − gᴸ⁺¹) Y(Ω) φ to each harmonic Y of degree l.

use radpn_moments::Basis;
use radpn_physics::Matter;

use super::Beams;
use super::flight::Flight;
use crate::harmonics_on;
use crate::vector::{length, unit};

impl Beams {
    /// The moments of one group's source beyond the isotropic one: by cell of this rank, and then by harmonic of
    /// [`harmonics_on`], from degree 1 to that of the transport. They hold for the whole step, and are empty without a bias.
    pub fn directed(&self, group: usize) -> &[f64] {
        &self.directed[group]
    }

    /// Finds them from what has collided in the step. Light that has settled has the same rates, and a checkpoint holds
    /// that light.
    pub(super) fn direct(&mut self, matter: &Matter) {
        let is_known =
            std::mem::replace(&mut self.are_directed_for_good, self.is_settled) && self.is_settled;
        if is_known || self.degree == 0 || self.light[0].is_empty() {
            return;
        }
        let (basis, groups) = (harmonics_on(&self.tracer.mesh, self.degree), self.laser());
        let energies: fn(&Flight) -> &[f64] =
            if self.is_settled { |own| &own.start.energies } else { |own| &own.collided };
        let (sums, harmonics) =
            (self.sum_harmonics(matter, &basis, energies), &basis.moments()[1..]);
        for (group, directed) in self.directed.iter_mut().enumerate() {
            directed.resize(self.metric.grid().cell_count() * harmonics.len(), 0.0);
            for own in &self.held {
                let to_phi = match self.extinction[group][own.place] {
                    _ if self.is_settled => self.speed,
                    0.0 => 0.0,
                    extinction => 1.0 / (self.duration * extinction),
                };
                let (out, sums) = (
                    &mut directed[own.cell * harmonics.len()..],
                    &sums[(own.place * groups + group) * harmonics.len()..],
                );
                for ((out, sum), harmonic) in out.iter_mut().zip(sums).zip(harmonics) {
                    *out = sum
                        * to_phi
                        * own.density
                        * matter.scattering_by_degree(
                            [group, own.cell],
                            harmonic.degree,
                            self.degree,
                        );
                }
            }
        }
    }

    /// By cell of this rank, group and harmonic: the moments of the light, less those of one lobe for each beam about its
    /// mean direction. They are 0 unless rays of one beam cross.
    pub(crate) fn moments_beyond_lobes(&self, matter: &Matter, basis: &Basis) -> Vec<f64> {
        let (harmonics, sums) =
            (&basis.moments()[1..], self.sum_harmonics(matter, basis, |own| &own.start.energies));
        let (count, mut values) = (self.laser() * harmonics.len(), vec![0.0; harmonics.len() + 1]);
        let mut moments = vec![0.0; self.metric.grid().cell_count() * count];
        for own in &self.held {
            for (out, sum) in
                moments[own.cell * count..][..count].iter_mut().zip(&sums[own.place * count..])
            {
                *out = self.speed * own.density * sum;
            }
        }
        for (cell, light, flux) in self
            .shafts
            .iter()
            .flat_map(|shaft| self.light_of(shaft))
            .filter(|own| length(own.2) > 0.0)
        {
            let mean = length(flux) / light.iter().sum::<f64>();
            basis.evaluate_into(unit(flux), &mut values);
            for (out, phi) in moments[cell * count..].chunks_mut(harmonics.len()).zip(light) {
                for ((out, value), harmonic) in out.iter_mut().zip(&values[1..]).zip(harmonics) {
                    *out -= phi * value * mean.powi(harmonic.degree as i32);
                }
            }
        }
        moments
    }

    /// By place, group and harmonic: the sum over the segments of some energy times the harmonic.
    fn sum_harmonics(
        &self,
        matter: &Matter,
        basis: &Basis,
        energies: fn(&Flight) -> &[f64],
    ) -> Vec<f64> {
        let (groups, count, mut is_biased) =
            (self.laser(), basis.moments().len() - 1, vec![false; self.cells.len()]);
        self.held
            .iter()
            .for_each(|own| is_biased[own.place] = matter.forward_peak(own.cell, 0) != 0.0);
        let (mut sums, mut values, mut known) =
            (vec![0.0; self.cells.len() * groups * count], vec![0.0; count + 1], [f64::NAN; 3]);
        let shafts = self.shafts.iter().filter(|shaft| shaft.colours.start == 0);
        for (path, flights) in
            shafts.flat_map(|shaft| shaft.paths.iter().zip(shaft.flights.chunks(groups)))
        {
            let lit = flights.iter().map(|own| energies(own).len()).max().unwrap_or(0);
            for (k, chord, segment) in path.segments(&self.tracer, lit) {
                let (place, direction) = (chord.place as usize, self.tracer.local(segment.at(0.5)));
                if !is_biased[place] {
                    continue;
                } else if std::mem::replace(&mut known, direction) != direction {
                    basis.evaluate_into(direction, &mut values);
                }
                for (sums, flight) in sums[place * groups * count..].chunks_mut(count).zip(flights)
                {
                    let energy = energies(flight).get(k).copied().unwrap_or(0.0);
                    sums.iter_mut()
                        .zip(&values[1..])
                        .for_each(|(sum, value)| *sum += energy * value);
                }
            }
        }
        sums
    }
}
