//! A detector: an instrument far from the device, which takes the light of one direction.

use radpn_formula::Variable;

use crate::beam::check_direction;
use crate::error::Allowed;
use crate::spectrum::integrated;
use crate::{Coefficient, Problem, Refusal, Scaling};

/// An instrument far from the device. Its places and its direction are in x, y and z, about which a round mesh is turned.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Detector {
    /// Its name in results.
    pub name: String,
    /// The way that the light goes to reach it.
    pub toward: [f64; 3],
    /// A point in the middle of its field of view. By default that is the middle of the device.
    pub centre: Option<[f64; 3]>,
    /// The width and the height of its field of view. By default that holds the whole device.
    pub size: Option<[f64; 2]>,
    /// The columns and the rows of its image, if it takes one.
    pub pixels: Option<[usize; 2]>,
    /// With groups: the share of the light that it counts, by group or against the photon energy.
    pub response: Option<Coefficient>,
}

impl PartialEq for Detector {
    fn eq(&self, other: &Self) -> bool {
        let has_same_response = match (&self.response, &other.response) {
            (Some(own), Some(other)) => own.is_same(other),
            (own, other) => own.is_none() && other.is_none(),
        };
        let view = |own: &Self| (own.toward, own.centre, own.size, own.pixels);
        self.name == other.name && view(self) == view(other) && has_same_response
    }
}

impl Detector {
    /// The most pixels of an image.
    pub const MOST_PIXELS: usize = 1 << 20;

    /// One that sees the whole device, and takes no image.
    pub fn new(name: &str, toward: [f64; 3]) -> Self {
        Self { name: name.into(), toward, centre: None, size: None, pixels: None, response: None }
    }

    /// Gives it a field of view.
    pub fn field_of_view(self, centre: [f64; 3], size: [f64; 2]) -> Self {
        Self { centre: Some(centre), size: Some(size), ..self }
    }

    /// Makes it take an image.
    pub fn pixels(self, columns: usize, rows: usize) -> Self {
        Self { pixels: Some([columns, rows]), ..self }
    }

    /// Gives it a response.
    pub fn response(self, response: impl Into<Coefficient>) -> Self {
        Self { response: Some(response.into()), ..self }
    }

    /// Refuses a view that no mesh could give. `key` is that of its table.
    #[doc(hidden)]
    pub fn validate_view(&self, key: &str) -> Result<(), Refusal> {
        let refuse = |name: &str, cause: String| Err(Refusal::new(format!("{key}.{name}"), cause));
        check_direction(&format!("{key}.toward"), self.toward)?;
        self.size
            .iter()
            .flatten()
            .try_for_each(|&own| Refusal::unless_positive(&format!("{key}.size"), own))?;
        match self {
            Self { name, .. }
                if name.trim().is_empty()
                    || name.len() > 200
                    || name.contains(char::is_control) =>
            {
                refuse("name", "must be one line of 1 to 200 characters".into())
            }
            Self { centre: Some(centre), .. } if !centre.iter().all(|own| own.is_finite()) => {
                refuse("centre", "must be finite".into())
            }
            Self { pixels: Some([columns, rows]), .. }
                if !(1..=Self::MOST_PIXELS).contains(&columns.saturating_mul(*rows)) =>
            {
                refuse(
                    "pixels",
                    format!(
                        "must be from 1 to {} in all, which is 1024 by 1024, not {columns} by {rows}",
                        Self::MOST_PIXELS
                    ),
                )
            }
            _ => Ok(()),
        }
    }

    /// What each group of a valid problem counts: the mean of the response over it.
    #[doc(hidden)]
    pub fn weights(&self, problem: &Problem, key: &str) -> Result<Vec<f64>, Refusal> {
        let (Some(response), key) = (&self.response, format!("{key}.response")) else {
            return Ok(vec![1.0; problem.group_count()]);
        };
        problem.validate_value(&key, response, Allowed::NotNegative, &[Variable::PhotonEnergy])?;
        if [Variable::X, Variable::Y, Variable::Z].into_iter().any(|own| response.names(own)) {
            return Err(Refusal::new(key, "can depend on `nu` alone"));
        }
        let edges = problem
            .spectrum()
            .filter(|_| response.varies_with(Variable::PhotonEnergy))
            .map_or(&[][..], |own| own.edges());
        let mean = |(group, own): (usize, Coefficient)| {
            own.at([0.0; 3], 0.0, 0.0) / edges.get(group + 1).map_or(1.0, |top| top - edges[group])
        };
        let weights: Vec<_> =
            integrated(problem.spectrum(), response).into_iter().enumerate().map(mean).collect();
        Allowed::NotNegative
            .check(0, &weights, String::new)
            .map_err(|fault| Refusal::new(&key, fault.cause))?;
        if weights.iter().all(|&own| own == 0.0) {
            return Err(Refusal::new(key, "is 0 in all groups"));
        }
        Ok(weights)
    }
}

impl Problem {
    /// The temperature of the black body that gives a radiance, if each group counts with a weight.
    #[doc(hidden)]
    pub fn brightness_temperature(&self, radiance: f64, weights: &[f64]) -> f64 {
        let scaling = Scaling::new(self.model, self.constants, self.epsilon);
        let (phi, most) = (
            4.0 * std::f64::consts::PI * self.epsilon * radiance,
            weights.iter().copied().fold(0.0, f64::max),
        );
        let least = scaling.temperature_of(phi / most);
        if least <= 0.0 || weights.iter().all(|&own| own == most) {
            return least;
        }
        let seen = |t: f64| {
            scaling.planck(t)
                * self.reduced().shares.values(t).zip(weights).map(|(a, b)| a * b).sum::<f64>()
        };
        let mut bracket = [least, 1e60 * least];
        for _ in 0..64 {
            let middle = bracket[0] * (bracket[1] / bracket[0]).sqrt();
            bracket[usize::from(seen(middle) > phi)] = middle;
        }
        bracket[0]
    }
}
