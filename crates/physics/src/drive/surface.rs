//! What a gray wall, or one with holes, emits and reflects in each face.

use radpn_formula::Variable;
use radpn_mesh::Side;

use super::faces::{Integrand, Sampler};
use crate::error::Allowed;
use crate::spectrum::{at_temperature, pair, planck_means};
use crate::{Coefficient, Fault, Problem};

/// The least emissivity. P_N knows only the net flux through a wall, and finds from that what falls on it.
const LEAST_EMISSIVITY: f64 = 1e-6;
/// A group's emissivity is its Planck mean at the wall's temperature, or at this share of the problem's if that is more.
const COLDEST: f64 = 0.1;

/// What one face of an open side does to one group.
#[derive(Clone, Copy)]
pub struct WallResponse {
    /// The isotropic φ that it gives off by itself, and for the beams that it reflects.
    pub emitted: f64,
    /// The part of that which is for beams.
    pub of_beams: f64,
    /// The share of the light that it absorbs or lets out.
    pub emissivity: f64,
    /// The share that it reflects as a mirror does.
    pub mirrored: f64,
}

impl WallResponse {
    pub(super) fn black(emitted: f64) -> Self {
        Self { emitted, of_beams: 0.0, emissivity: 1.0, mirrored: 0.0 }
    }

    /// The share that it reflects diffusely.
    #[inline]
    pub fn diffused(&self) -> f64 {
        (1.0 - self.emissivity - self.mirrored).max(0.0)
    }

    /// By how much the φ that comes back diffusely rises with the net flux, over what is not mirrored.
    pub fn resistance(&self) -> f64 {
        4.0 * self.diffused() / (self.emissivity * (1.0 - self.mirrored))
    }

    /// The net flux out through it, if isotropic light falls on it.
    pub fn net_flux(&self, phi: f64) -> f64 {
        0.25 * (self.emissivity * phi - self.emitted)
    }

    /// The isotropic φ that it gives off in all, at a net flux out through it.
    pub fn radiosity(&self, flux: f64) -> f64 {
        self.emitted + self.diffused() * (4.0 * flux + self.emitted) / self.emissivity
    }
}

pub(super) struct Surface {
    /// 1 where there is no hole.
    is_solid: Coefficient,
    /// By group: the emissivity, if it is given, and that or 1 where there is no hole.
    given: Vec<Coefficient>,
    emitting: Vec<Coefficient>,
    /// The share of the reflection that is specular, and the temperature if the material touches it.
    specularity: Option<Coefficient>,
    temperature: Option<Coefficient>,
    pub(super) is_opaque: bool,
    pub(super) changes: bool,
    /// Whether columns of matter decide what it gives off.
    pub(super) is_thick: bool,
    /// By face: the means of those. A hole has the emissivity 1.
    pub(super) solid: Vec<f64>,
    specular: Vec<f64>,
    pub(super) contact: Vec<f64>,
    /// By face: the flux of beams that lands on a thick wall.
    pub(super) landed: Vec<f64>,
    /// By group and face.
    emissivities: Vec<Vec<f64>>,
    of_beams: Vec<Vec<f64>>,
    pub(super) levels: Vec<Vec<f64>>,
}

impl Surface {
    /// That of a side with so many faces, unless it is a plain one. `light` is its temperature, or what stands for that.
    pub(super) fn new(
        problem: &Problem,
        side: Side,
        light: &Coefficient,
        faces: usize,
    ) -> Option<Self> {
        let (finish, groups, zero) =
            (problem.finish_on(side)?.0, problem.group_count(), Coefficient::default());
        let is_solid = pair(finish.holes.as_ref().unwrap_or(&zero), &zero, |open, _| {
            1.0 - open.abs().ceil().min(1.0) + 0.0 * open
        });
        let by_group = |emissivity: &Coefficient| {
            let warmth = pair(light, &(COLDEST * problem.sampled_temperature()).into(), f64::max);
            let means = planck_means(problem, emissivity)
                .into_iter()
                .map(move |mean| at_temperature(mean, &warmth));
            // A tabulated mean of 1 may be slightly more.
            let most =
                if emissivity.varies_with(Variable::PhotonEnergy) { 1.0 + 1e-6 } else { 1.0 };
            means.map(move |own| {
                pair(&own, &0.0.into(), move |own, _| {
                    if (0.0..=most).contains(&own) { own.clamp(LEAST_EMISSIVITY, 1.0) } else { own }
                })
            })
        };
        let given: Vec<_> = finish.emissivity.iter().flat_map(by_group).collect();
        let emitting = |group: usize| {
            given.get(group).map_or(is_solid.clone(), |own| pair(own, &is_solid, |a, b| a * b))
        };
        Some(Self {
            emitting: (0..groups).map(emitting).collect(),
            changes: given
                .iter()
                .chain(&finish.specular)
                .any(|own| own.varies_with(Variable::Time)),
            specularity: finish.specular.clone().filter(|own| !own.is_zero()),
            temperature: finish.is_in_contact.then(|| light.clone()),
            is_opaque: finish.is_opaque() || finish.holes.is_some(),
            is_thick: finish.thick.is_some(),
            solid: vec![1.0; faces],
            specular: vec![0.0; faces],
            landed: vec![0.0; faces],
            contact: vec![0.0; if finish.is_in_contact { faces } else { 0 }],
            emissivities: vec![vec![1.0; faces]; groups],
            of_beams: vec![vec![0.0; faces]; groups],
            levels: vec![vec![0.0; faces]; groups],
            is_solid,
            given,
        })
    }

    pub(super) fn reflects(&self) -> bool {
        !self.given.is_empty() || self.is_thick && self.levels.len() == 1
    }

    pub(super) fn mirrors(&self) -> bool {
        self.specularity.is_some()
    }

    /// The weight of one group's φ_b in its emission.
    pub(super) fn emitting(&self, group: usize) -> &Coefficient {
        &self.emitting[group]
    }

    /// Brings it to a time. `key` is that of its light.
    pub(super) fn sample(
        &mut self,
        sampler: &mut Sampler,
        time: f64,
        key: &str,
    ) -> Result<(), Fault> {
        let key = |name: &'static str| {
            move || format!("{}.{name}", key.rsplit_once('.').unwrap_or_default().0)
        };
        let share = |given| Integrand { allowed: Allowed::Share, ..Integrand::of(given) };
        sampler.average(share(&self.is_solid), time, key("open"), &mut self.solid)?;
        let weight = Some(&self.is_solid);
        for (given, out) in self.given.iter().zip(&mut self.emissivities) {
            sampler.average(Integrand { weight, ..share(given) }, time, key("emissivity"), out)?;
            out.iter_mut()
                .zip(&self.solid)
                .for_each(|(own, solid)| *own = (*own + (1.0 - solid)).min(1.0));
        }
        if let Some(given) = &self.specularity {
            sampler.average(share(given), time, key("specular"), &mut self.specular)?;
        }
        if let Some(given) = &self.temperature {
            sampler.average(
                Integrand { weight, ..Integrand::of(given) },
                time,
                key("temperature"),
                &mut self.contact,
            )?;
            self.contact
                .iter_mut()
                .zip(&self.solid)
                .for_each(|(own, solid)| *own /= solid.max(f64::MIN_POSITIVE));
        }
        Ok(())
    }

    /// Turns what each face emits of a group into the φ_b that stands for it.
    pub(super) fn take_emission(&mut self, group: usize, values: &mut [f64]) {
        for (face, phi) in values.iter_mut().enumerate() {
            *phi /= self.emissivities[group][face];
            self.reflect_beams([group, face], [*phi, self.of_beams[group][face]]);
        }
    }

    /// Lets the solid part of a face reflect a share of a group, and emit some φ. Returns the φ_b that stands for that.
    pub(super) fn glow(&mut self, [group, face]: [usize; 2], albedo: f64, emitted: f64) -> f64 {
        let emissivity = (1.0 - self.solid[face] * albedo).max(LEAST_EMISSIVITY);
        self.emissivities[group][face] = emissivity;
        self.levels[group][face] = self.solid[face] * emitted / emissivity;
        self.levels[group][face]
    }

    pub(super) fn reflect_beams(&mut self, [group, face]: [usize; 2], [own, of_beams]: [f64; 2]) {
        self.of_beams[group][face] = of_beams;
        self.levels[group][face] = own + of_beams / self.emissivities[group][face];
    }

    #[inline]
    pub(super) fn response(&self, group: usize, face: usize, phi: f64) -> WallResponse {
        let (emissivity, of_beams) = (self.emissivities[group][face], self.of_beams[group][face]);
        WallResponse {
            emitted: emissivity * phi + of_beams,
            of_beams,
            emissivity,
            mirrored: self.specular[face] * (1.0 - emissivity),
        }
    }
}
