//! What the radiation sees: the material, its opacities at every point, sources and walls.

use radpn_mesh::PointGrid;
use radpn_physics::{Drive, Exchange, Fault, Matter, PointOpacity, Source};

pub(super) struct Surroundings {
    pub(super) matter: Matter,
    pub(super) opacity: PointOpacity,
    pub(super) source: Option<Source>,
    pub(super) drives: Vec<Option<Drive>>,
    classes: usize,
    /// Whether the opacities ever change.
    varies: bool,
    /// Whether those of the faces are for the present T and the end of the present stage.
    fresh: bool,
    /// T in the middle of a step.
    middle: Vec<f64>,
}

fn is_odd(class: usize) -> bool {
    class.count_ones() % 2 == 1
}

impl Surroundings {
    pub(super) fn new(
        points: &PointGrid,
        matter: Matter,
        source: Option<Source>,
        drives: Vec<Option<Drive>>,
    ) -> Result<Self, Fault> {
        let (medium, opacity) = (matter.medium(), PointOpacity::new(points, &matter, |_| true));
        let varies = medium.opacity_follows_temperature() || medium.opacity_follows_time();
        let middle = if varies { matter.temperature().to_vec() } else { Vec::new() };
        let mut around = Self {
            matter,
            opacity,
            source,
            drives,
            classes: points.classes(),
            varies,
            fresh: true,
            middle,
        };
        around.update(0.0, |_| true)?;
        Ok(around)
    }

    fn update(&mut self, time: f64, wanted: fn(usize) -> bool) -> Result<(), Fault> {
        let mut classes = (0..self.classes).filter(|&class| wanted(class));
        classes.try_for_each(|class| {
            self.opacity.update(class, &self.matter, time, self.matter.temperature(), &self.drives)
        })
    }

    pub(super) fn sample_drives(&mut self, time: f64) -> Result<(), Fault> {
        self.drives.iter_mut().flatten().try_for_each(|drive| drive.sample(time))
    }

    /// At the start of a step: the opacities of the even degrees, and of the faces for the first
    /// stage. Returns whether they may have changed.
    pub(super) fn refresh_all(&mut self, time: f64, first_stage: f64) -> Result<bool, Fault> {
        if self.varies {
            self.update(time, |class| !is_odd(class))?;
            self.update(first_stage, usize::is_power_of_two)?;
        }
        self.fresh = true;
        Ok(self.varies)
    }

    /// The opacities of the block, at the present T.
    pub(super) fn refresh_block(&mut self, time: f64) -> Result<(), Fault> {
        if self.varies && !self.fresh {
            self.update(time, usize::is_power_of_two)?;
        }
        self.matter.refresh_opacity(time)
    }

    /// The opacities of the odd degrees, halfway from the temperatures `before` to the present ones.
    pub(super) fn refresh_at_middle(&mut self, time: f64, before: &[f64]) -> Result<(), Fault> {
        let ends = before.iter().zip(self.matter.temperature());
        self.middle
            .iter_mut()
            .zip(ends)
            .for_each(|(middle, (before, now))| *middle = 0.5 * (before + now));
        let mut classes = (0..self.classes).filter(|&class| self.varies && is_odd(class));
        classes.try_for_each(|class| {
            self.opacity.update(class, &self.matter, time, &self.middle, &self.drives)
        })
    }

    /// See [`Matter::exchange`].
    pub(super) fn exchange(&mut self, h: f64, phi: &mut [f64]) -> Result<Exchange, Fault> {
        self.fresh = false;
        self.matter.exchange(h, phi)
    }
}
