//! Opacities at faces, edges and corners: the mean of the adjacent cells' opacities, each at the
//! mean of their temperatures. At a lit wall the wall's temperature joins that mean, if it raises it.
//! The opacity of a cold cell alone would stop a heat front at its face.

use radpn_mesh::rows::{RowLoop, work_spaces};
use radpn_mesh::{Aligned, PointGrid, Side, vectorised};

use crate::{Drive, Fault, Matter};

/// One thread's lines.
struct Scratch {
    temperature: Vec<f64>,
    /// σₐ and σₛ of each cell at the point on its lower side, and on its upper side.
    lower: [Vec<f64>; 2],
    upper: [Vec<f64>; 2],
}

/// The opacity at the points of one class.
#[derive(Default)]
struct Class {
    /// σₐ′ + σₛ′
    total: Aligned,
    /// With anisotropic scattering: σₛ′ and its mean cosine.
    scattering: Aligned,
    cosine: Aligned,
}

/// Opacities on the classes of a [`PointGrid`].
pub struct PointOpacity {
    points: PointGrid,
    classes: Vec<Class>,
    scratch: Vec<Scratch>,
}

impl PointOpacity {
    /// Room for the classes that `wanted` picks.
    pub fn new(points: &PointGrid, matter: &Matter, wanted: impl Fn(usize) -> bool) -> Self {
        let field = |wanted: bool| {
            Aligned::zeros(if wanted { points.rows() * points.pitch() } else { 0 }, 0)
        };
        let anisotropic = !matter.anisotropy().is_empty();
        let class = |class: usize| {
            let [scattering, cosine] = [(); 2].map(|()| field(wanted(class) && anisotropic));
            Class { total: field(wanted(class)), scattering, cosine }
        };
        let line = || vec![0.0; points.pitch()];
        let scratch = work_spaces(|| Scratch {
            temperature: line(),
            lower: [line(), line()],
            upper: [line(), line()],
        });
        Self { points: *points, classes: (0..points.classes()).map(class).collect(), scratch }
    }

    /// Whether degrees differ in the opacity that they see.
    #[inline]
    pub fn is_anisotropic(&self) -> bool {
        self.classes.iter().any(|class| !class.cosine.is_empty())
    }

    /// σₐ′ + σₛ′, σₛ′ and the mean cosine along a row of points. The last two are empty if
    /// scattering is isotropic.
    #[inline(always)]
    pub fn lines(&self, class: usize, row: usize) -> [&[f64]; 3] {
        let (Class { total, scattering, cosine }, pitch) =
            (&self.classes[class], self.points.pitch());
        let range = row * pitch..(row + 1) * pitch;
        [
            &total[range.clone()],
            scattering.get(range.clone()).unwrap_or_default(),
            cosine.get(range).unwrap_or_default(),
        ]
    }

    /// Writes σₐ′ + σₛ′ (1 − gˡ) + `shift` along a row of points.
    #[inline(always)]
    pub fn damping(&self, class: usize, row: usize, degree: usize, shift: f64, out: &mut [f64]) {
        let [total, scattering, cosine] = self.lines(class, row);
        out.iter_mut().zip(total).for_each(|(out, total)| *out = total + shift);
        for ((out, scattering), cosine) in out.iter_mut().zip(scattering).zip(cosine) {
            *out = (*out - scattering * cosine.powi(degree as i32)).max(0.0);
        }
    }

    /// Evaluates one class, from temperatures in the cells.
    pub fn update(
        &mut self,
        class: usize,
        matter: &Matter,
        time: f64,
        temperature: &[f64],
        drives: &[Option<Drive>],
    ) -> Result<(), Fault> {
        let Class { total, scattering, cosine } = &mut self.classes[class];
        let sampler = Sampler { points: &self.points, class, matter, time, temperature, drives };
        let data = (&mut total[..], &mut scattering[..], &mut cosine[..]);
        let each = |row, (total, scattering, cosine), scratch: &mut Scratch| {
            vectorised!(|_| sampler.row(row, [total, scattering, cosine], scratch))
        };
        let rows = RowLoop::new(self.points.rows(), 4 * self.points.pitch());
        Fault::agree(
            self.points.grid(),
            rows.reduce_with(&mut self.scratch, data, each, Result::and),
        )
    }
}

struct Sampler<'a> {
    points: &'a PointGrid,
    class: usize,
    matter: &'a Matter,
    time: f64,
    temperature: &'a [f64],
    drives: &'a [Option<Drive>],
}

impl Sampler<'_> {
    #[inline(always)]
    fn row(
        &self,
        row: usize,
        [total, scattering, cosine]: [&mut [f64]; 3],
        scratch: &mut Scratch,
    ) -> Result<(), Fault> {
        let (medium, width) = (self.matter.medium(), self.points.grid().cells(0));
        let (rows, count) = self.points.cell_rows(self.class, row);
        let (rows, share) = (&rows[..count], 1.0 / count as f64);
        let between_cells = self.class & 1 == 1 && medium.opacity_follows_temperature();
        if medium.opacity_follows_temperature() {
            self.mean_temperature(row, rows, &mut scratch.temperature);
        }
        for line in [&mut *total, &mut *scattering, &mut *cosine] {
            line.fill(0.0);
        }
        let Scratch { temperature, lower, upper } = scratch;
        for (index, &cells) in rows.iter().enumerate() {
            if index == 0 || !medium.rows_are_alike(rows[index - 1], cells) {
                medium.opacities(
                    cells,
                    self.time,
                    temperature,
                    lower.each_mut().map(|line| &mut line[..]),
                )?;
                if between_cells {
                    medium.opacities_one_further(cells, self.time, temperature, lower, upper)?;
                }
            }
            let upper = if between_cells { &*upper } else { &*lower };
            let g = self
                .matter
                .anisotropy()
                .get(cells * width..(cells + 1) * width)
                .unwrap_or_default();
            let ([a, s], [upper_a, upper_s]) = (
                [&lower[0][..width], &lower[1][..width]],
                [&upper[0][..width], &upper[1][..width]],
            );
            self.add_mean(share, total, |i| a[i] + s[i], |i| upper_a[i] + upper_s[i]);
            if !g.is_empty() {
                self.add_mean(share, scattering, |i| s[i], |i| upper_s[i]);
                self.add_mean(share, cosine, |i| s[i] * g[i], |i| upper_s[i] * g[i]);
            }
        }
        cosine
            .iter_mut()
            .zip(scattering)
            .for_each(|(cosine, scattering)| *cosine /= scattering.max(f64::MIN_POSITIVE));
        Ok(())
    }

    /// Adds `share` of the mean along x, given each cell's value on its lower and upper side.
    #[inline(always)]
    fn add_mean(
        &self,
        share: f64,
        out: &mut [f64],
        lower: impl Fn(usize) -> f64,
        upper: impl Fn(usize) -> f64,
    ) {
        let width = self.points.grid().cells(0);
        let out = &mut out[..width + 1];
        if self.class & 1 == 0 {
            return (0..width).for_each(|i| out[i] += share * lower(i));
        }
        (1..width).for_each(|i| out[i] += 0.5 * share * (upper(i - 1) + lower(i)));
        let ends = [lower(0), upper(width - 1)];
        let ends = if self.points.is_periodic(0) { [0.5 * (ends[0] + ends[1]); 2] } else { ends };
        out[0] += share * ends[0];
        out[width] += share * ends[1];
    }

    #[inline(always)]
    fn mean_temperature(&self, row: usize, rows: &[usize], out: &mut [f64]) {
        let (grid, scaling) = (self.points.grid(), self.matter.medium().scaling());
        out.fill(0.0);
        for cells in rows {
            let line = &self.temperature[cells * grid.cells(0)..][..grid.cells(0)];
            self.add_mean(1.0 / rows.len() as f64, out, |i| line[i], |i| line[i]);
        }
        let axis = self.class.trailing_zeros() as usize;
        for side in
            Side::ALL.into_iter().filter(|side| self.class.is_power_of_two() && side.axis() == axis)
        {
            if let (Some(drive), Some((points, first))) =
                (&self.drives[side.index()], self.points.wall_points(side, row))
            {
                for (mean, &phi) in out[points].iter_mut().zip(&drive.values()[first..]) {
                    *mean = mean.max(0.5 * (*mean + scaling.temperature_of(phi)));
                }
            }
        }
    }
}
