//! What the radiation sees: the material, its opacities at every point, sources and walls.

use radpn_linear::Shape;
use radpn_mesh::PointGrid;
use radpn_parallel::{Aligned, lanewise, vectorised};
use radpn_physics::{Drive, Exchange, Fault, Matter, PointOpacity, Source};

pub(super) struct Surroundings {
    pub(super) matter: Matter,
    pub(super) opacity: PointOpacity,
    pub(super) source: Option<Source>,
    pub(super) drives: Vec<Option<Drive>>,
    shape: Shape,
    /// Whether the opacities ever change.
    varies: bool,
    /// Whether those of the faces are for the present T and the end of the present stage.
    fresh: bool,
    /// The temperatures at which the points between cells take their opacity.
    seen: Aligned,
    /// The least such temperature in each cell, for this step.
    glow: Aligned,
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
        let varies = medium.opacity_varies();
        let [seen, glow] = [(); 2].map(|()| {
            Aligned::zeros(
                if medium.opacity_follows_temperature() { matter.temperature().len() } else { 0 },
                0,
            )
        });
        let shape = Shape::of(points.grid(), [0, 1, 2].map(|axis| points.is_periodic(axis)));
        let mut around =
            Self { matter, opacity, source, drives, shape, varies, fresh: true, seen, glow };
        around.see(None);
        around.update(0.0, |_| true)?;
        Ok(around)
    }

    /// Radiation in a thin cell lights a thick neighbour as a wall would, so its temperature
    /// counts where it is the higher. Otherwise a cold, opaque surface beside a void would never
    /// let any in. With optical depths τ, the share that counts is 1/(1 + τ²) for the cell times
    /// τ²/(τ² + b²) for the thickest beside it. That one is thick beside b = 1, or beside a hundred
    /// times the cell's own τ. The share vanishes where cells are all alike and thin, or all thick.
    fn find_glow(&mut self, phi: &[f64]) {
        let (shape, layout, matter) = (self.shape, self.shape.layout(), &self.matter);
        let (spacing, scaling) =
            (matter.medium().grid().smallest_spacing(), matter.medium().scaling());
        let opacities = |row: usize| {
            layout
                .row(matter.absorption(), row)
                .iter()
                .zip(layout.row(matter.scattering(), row))
                .map(|(a, s)| a + s)
        };
        let raise =
            |(most, sigma): (&mut f64, f64)| *most = if sigma > *most { sigma } else { *most };
        layout.row_loop().for_each(&mut self.glow[..], |row, glow| {
            let last = glow.len() - 1;
            vectorised!(|_| {
                glow.fill(0.0);
                glow[1..].iter_mut().zip(opacities(row)).for_each(raise);
                glow.iter_mut().zip(opacities(row).skip(1)).for_each(raise);
                for (cell, other) in
                    [(0, last), (last, 0)].into_iter().filter(|_| shape.periodic[0])
                {
                    glow[cell..].iter_mut().zip(opacities(row).nth(other)).for_each(raise);
                }
                for axis in 1..shape.dimension {
                    let adjacent = |&other: &usize| {
                        shape.periodic[axis]
                            || shape.index(other, axis).abs_diff(shape.index(row, axis)) == 1
                    };
                    for other in shape.beside(row, axis).into_iter().filter(adjacent) {
                        glow.iter_mut().zip(opacities(other)).for_each(raise);
                    }
                }

                for ((glow, own), &phi) in
                    glow.iter_mut().zip(opacities(row)).zip(layout.row(phi, row))
                {
                    let [own, beside] =
                        [own, *glow].map(|sigma| (sigma * spacing).powi(2).min(1e100));
                    let share = beside / ((1.0 + own) * (beside + (1e4 * own).clamp(1e-100, 1.0)));
                    *glow = share * scaling.temperature_of(phi);
                }
            });
        });
    }

    /// Takes the present T, or its mean with an earlier one, and raises it to the glow.
    fn see(&mut self, earlier: Option<&[f64]>) {
        if self.seen.is_empty() {
            return;
        }
        let (layout, now) = (self.shape.layout(), self.matter.temperature());
        layout.row_loop().for_each(&mut self.seen[..], |row, seen| {
            let [now, earlier, glow] =
                [now, earlier.unwrap_or(now), &self.glow].map(|field| layout.row(field, row));
            lanewise!(seen.len(), read[now, earlier, glow], write[seen], {
                let mean = 0.5 * (now + earlier);
                seen = mean.abs().if_below(glow, glow, mean);
            });
        });
    }

    fn update(&mut self, time: f64, wanted: fn(usize) -> bool) -> Result<(), Fault> {
        (0..1 << self.shape.dimension).filter(|&class| wanted(class)).try_for_each(|class| {
            let temperature = if class == 0 { self.matter.temperature() } else { &self.seen };
            self.opacity.update(class, &self.matter, time, temperature, &self.drives)
        })
    }

    pub(super) fn sample_drives(&mut self, time: f64) -> Result<(), Fault> {
        Drive::sample_all(self.matter.medium().grid(), self.drives.iter_mut().flatten(), time)
    }

    /// At the start of a step: the opacities of the even degrees, and of the faces for the first
    /// stage. Returns whether they may have changed.
    pub(super) fn refresh_all(
        &mut self,
        time: f64,
        first_stage: f64,
        phi: &[f64],
    ) -> Result<bool, Fault> {
        if !self.glow.is_empty() {
            self.matter.refresh_opacity(first_stage)?;
            self.find_glow(phi);
            self.shape.partition.exchange(&mut self.glow);
            self.see(None);
        }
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
            self.see(None);
            self.update(time, usize::is_power_of_two)?;
        }
        self.matter.refresh_opacity(time)
    }

    /// The opacities of the odd degrees, halfway from the temperatures `before` to the present ones.
    pub(super) fn refresh_at_middle(&mut self, time: f64, before: &[f64]) -> Result<(), Fault> {
        if !self.varies {
            return Ok(());
        }
        self.see(Some(before));
        self.update(time, is_odd)
    }

    /// See [`Matter::exchange`].
    pub(super) fn exchange(&mut self, h: f64, phi: &mut [f64]) -> Result<Exchange, Fault> {
        self.fresh = false;
        self.matter.exchange(h, phi)
    }
}
