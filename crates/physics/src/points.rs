//! Opacities at faces, edges and corners: the mean of the adjacent cells' opacities, weighted by their
//! widths, and each at a mean of their temperatures. At a lit wall the wall's temperature joins that mean, if it raises it.
//! The opacity of a cold cell alone would stop a heat front at its face.

use radpn_mesh::{Location, PointGrid, Side};
use radpn_parallel::rows::{RowLoop, work_spaces};
use radpn_parallel::{Aligned, Repeats, lanewise};

use crate::power_law::PowerLaw;
use crate::{Drive, Fault, Matter};

/// The temperatures whose mean a point between cells takes.
#[derive(Clone, Copy)]
pub struct CellTemperatures<'a> {
    /// Those of the cells.
    pub values: &'a [f64],
    /// Their weights, which are positive, or nothing if they are all 1.
    pub weights: &'a [f64],
}

impl<'a> From<&'a [f64]> for CellTemperatures<'a> {
    fn from(temperatures: &'a [f64]) -> Self {
        Self { values: temperatures, weights: &[] }
    }
}

/// One thread's lines.
struct Scratch {
    temperature: Aligned,
    /// The sums of its weighted values and of its weights, across the row.
    sums: [Aligned; 2],
    /// σ_R and σₛ of each cell at the point on its lower side, and on its upper side.
    lower: [Vec<f64>; 2],
    upper: [Vec<f64>; 2],
    /// σₛ g on both sides.
    weighted: [Vec<f64>; 2],
}

/// The opacity at the points of one location.
#[derive(Default)]
struct Field {
    /// σ_R′ + σₛ′
    total: Aligned,
    /// With anisotropic scattering: σₛ′ and its mean cosine.
    scattering: Aligned,
    cosine: Aligned,
    /// Known only if opacities never change.
    repeats: Repeats,
    /// What gives the total, if that follows a power law.
    law: Option<PowerLaw>,
}

/// Opacities at the points of a [`PointGrid`].
pub struct PointOpacity {
    group: usize,
    points: PointGrid,
    fields: Vec<Field>,
    /// If x is graded: the share that the cell below each face has in it.
    lower_shares: Vec<f64>,
    /// A row of equal weights.
    ones: Vec<f64>,
    scratch: Vec<Scratch>,
}

impl PointOpacity {
    /// Room for one group's opacities at the locations that `wanted` picks.
    pub fn new(
        points: &PointGrid,
        matter: &Matter,
        group: usize,
        wanted: impl Fn(Location) -> bool,
    ) -> Self {
        let field = |wanted: bool| {
            Aligned::zeros(if wanted { points.rows() * points.pitch() } else { 0 }, 0)
        };
        let anisotropic = !matter.anisotropy().is_empty();
        let at = |location: Location| {
            let [scattering, cosine] = [(); 2].map(|()| field(wanted(location) && anisotropic));
            Field {
                total: field(wanted(location)),
                scattering,
                cosine,
                repeats: Repeats::default(),
                law: None,
            }
        };
        let line = || vec![0.0; points.pitch()];
        let scratch = work_spaces(|| Scratch {
            temperature: Aligned::zeros(points.pitch(), 0),
            sums: [(); 2].map(|()| Aligned::zeros(points.pitch(), 0)),
            lower: [line(), line()],
            upper: [line(), line()],
            weighted: [line(), line()],
        });
        let (metric, fields) = (matter.medium().metric(), points.locations().map(at).collect());
        let widths = if metric.mesh().is_graded(0) { &metric.axis(0).widths[..] } else { &[] };
        let below = widths.last().into_iter().chain(widths);
        let lower_shares =
            below.zip(widths).map(|(lower, upper)| lower / (lower + upper)).collect();
        let mut opacity = Self {
            group,
            points: *points,
            fields,
            lower_shares,
            ones: vec![1.0; points.pitch()],
            scratch,
        };
        if let Some(law) = matter.medium().transport_law().filter(|_| !anisotropic) {
            for location in points.locations().filter(|&location| wanted(location)) {
                opacity.fields[location.index()].law =
                    Some(opacity.mean_law(location, matter, &law));
            }
        }
        opacity
    }

    /// The law at one location, from that in the cells.
    fn mean_law(&self, location: Location, matter: &Matter, in_cells: &PowerLaw) -> PowerLaw {
        let Self { group, points, lower_shares, ones, .. } = self;
        let (time, temperature, drives) = (0.0, matter.temperature().into(), &[]);
        let sampler = Sampler {
            group: *group,
            points,
            lower_shares,
            ones,
            location,
            matter,
            time,
            temperature,
            drives,
        };
        let mut law = in_cells.like(points.rows() * points.pitch(), !in_cells.rest.is_empty());
        for (means, field) in
            [(&mut law.factors, &in_cells.factors), (&mut law.rest, &in_cells.rest)]
        {
            for (row, means) in means.chunks_exact_mut(points.pitch()).enumerate() {
                let (rows, count) = points.cell_rows(location, row);
                for cells in &rows[..count] {
                    let (share, line) = (
                        sampler.share_of(&[*cells], &rows[..count]),
                        points.grid().row(field, *cells),
                    );
                    sampler.add_mean(0.5 * share, means, [line; 2], [line; 2]);
                }
            }
        }
        law
    }

    /// Whether degrees differ in the opacity that they see.
    #[inline]
    pub fn is_anisotropic(&self) -> bool {
        self.fields.iter().any(|field| !field.cosine.is_empty())
    }

    /// σ_R′ + σₛ′, σₛ′ and the mean cosine along a row of points. The last two are empty if
    /// scattering is isotropic.
    #[inline(always)]
    pub fn lines(&self, location: Location, row: usize) -> [&[f64]; 3] {
        let (Field { total, scattering, cosine, .. }, pitch) =
            (&self.fields[location.index()], self.points.pitch());
        let range = row * pitch..(row + 1) * pitch;
        [
            &total[range.clone()],
            scattering.get(range.clone()).unwrap_or_default(),
            cosine.get(range).unwrap_or_default(),
        ]
    }

    /// A row that has the same opacities as this one, and keeps them. Neighbours that are alike name
    /// the same row. There is none if opacities change.
    #[inline]
    pub fn first_row_like(&self, location: Location, row: usize) -> Option<usize> {
        let repeats = &self.fields[location.index()].repeats;
        repeats.fetch_ahead(row);
        repeats.known(row)
    }

    /// Writes σ_R′ + σₛ′ (1 − gˡ) + `shift` along a row of points.
    #[inline(always)]
    pub fn damping(
        &self,
        location: Location,
        row: usize,
        degree: usize,
        shift: f64,
        out: &mut [f64],
    ) {
        let [total, scattering, cosine] = self.lines(location, row);
        lanewise!(out.len(), read[total], write[out], {
            out = total + shift;
        });
        for ((out, scattering), cosine) in out.iter_mut().zip(scattering).zip(cosine) {
            *out = (*out - scattering * cosine.powi(degree as i32)).max(0.0);
        }
    }

    /// Evaluates one location, from temperatures in the cells.
    pub fn update(
        &mut self,
        location: Location,
        matter: &Matter,
        time: f64,
        temperature: CellTemperatures<'_>,
        drives: &[Option<Drive>],
    ) -> Result<(), Fault> {
        let Field { total, scattering, cosine, repeats, law } = &mut self.fields[location.index()];
        // A host has replaced the materials.
        law.take_if(|_| matter.medium().opacity_follows_time());
        let (points, lower_shares) = (&self.points, &self.lower_shares[..]);
        let sampler = Sampler {
            group: self.group,
            points,
            lower_shares,
            ones: &self.ones,
            location,
            matter,
            time,
            temperature,
            drives,
        };
        let data = (&mut total[..], &mut scattering[..], &mut cosine[..]);
        let each = |row, (total, scattering, cosine), scratch: &mut Scratch| match &*law {
            Some(law) => {
                sampler.row_by_law(law, row, total, scratch);
                Ok(())
            }
            None => sampler.row(row, [total, scattering, cosine], scratch),
        };
        let rows = RowLoop::new(self.points.rows(), 4 * self.points.pitch());
        Fault::agree(
            self.points.grid(),
            rows.reduce_with(&mut self.scratch, data, each, Result::and),
        )?;
        if matter.medium().opacity_varies() {
            repeats.forget();
        } else {
            repeats.find(self.points.rows(), &[total, scattering, cosine]);
        }
        Ok(())
    }
}

struct Sampler<'a> {
    group: usize,
    points: &'a PointGrid,
    lower_shares: &'a [f64],
    ones: &'a [f64],
    location: Location,
    matter: &'a Matter,
    time: f64,
    temperature: CellTemperatures<'a>,
    drives: &'a [Option<Drive>],
}

impl Sampler<'_> {
    fn row_by_law(&self, law: &PowerLaw, row: usize, total: &mut [f64], scratch: &mut Scratch) {
        let (rows, count) = self.points.cell_rows(self.location, row);
        let width = self.points.grid().cells(0) + usize::from(self.location.is_on_face(0));
        let temperature = if self.location == Location::CENTRE {
            self.points.grid().row(self.temperature.values, rows[0])
        } else {
            self.mean_temperature(row, &rows[..count], scratch);
            &scratch.temperature
        };
        law.evaluate(
            self.matter.medium(),
            row * self.points.pitch(),
            temperature,
            &mut total[..width],
        );
    }

    /// The share that some rows of cells have in the width of all those around a row of points.
    fn share_of(&self, some: &[usize], all: &[usize]) -> f64 {
        let width = |rows: &[usize]| {
            rows.iter().map(|&row| self.matter.medium().metric().volumes(row).0).sum::<f64>()
        };
        width(some) / width(all)
    }

    fn row(
        &self,
        row: usize,
        [total, scattering, cosine]: [&mut [f64]; 3],
        scratch: &mut Scratch,
    ) -> Result<(), Fault> {
        let (medium, width) = (self.matter.medium(), self.points.grid().cells(0));
        let (rows, count) = self.points.cell_rows(self.location, row);
        let rows = &rows[..count];
        let between_cells = self.location.is_on_face(0) && medium.opacity_follows_temperature();
        if medium.opacity_follows_temperature() {
            self.mean_temperature(row, rows, scratch);
        }
        for line in [&mut *total, &mut *scattering, &mut *cosine] {
            line.fill(0.0);
        }
        let Scratch { temperature, lower, upper, weighted, .. } = scratch;
        let isotropic = self.matter.anisotropy().is_empty();
        for alike in rows.chunk_by(|&a, &b| isotropic && medium.rows_are_alike(a, b)) {
            let (cells, share) = (alike[0], self.share_of(alike, rows));
            let lines = lower.each_mut().map(|line| &mut line[..]);
            if medium.opacity_varies() {
                let [rosseland, scattering] = lines;
                let scattering = if medium.opacity_kinds() > 1 { scattering } else { &mut [] };
                medium.opacities(
                    [self.group, cells],
                    self.time,
                    temperature,
                    [rosseland, scattering],
                )?;
            } else {
                self.matter.copy_transport_opacities([self.group, cells], lines);
            }
            if between_cells {
                medium.opacities_one_further(
                    [self.group, cells],
                    self.time,
                    temperature,
                    lower,
                    upper,
                )?;
            }
            let upper = if between_cells { &*upper } else { &*lower };
            let g = self
                .matter
                .anisotropy()
                .get(cells * width..(cells + 1) * width)
                .unwrap_or_default();
            self.add_mean(share, total, [&lower[0], &lower[1]], [&upper[0], &upper[1]]);
            if !g.is_empty() {
                self.add_mean(0.5 * share, scattering, [&lower[1]; 2], [&upper[1]; 2]);
                for (weighted, side) in weighted.iter_mut().zip([&lower[1], &upper[1]]) {
                    lanewise!(width, read[side, g], write[weighted], { weighted = side * g; });
                }
                self.add_mean(0.5 * share, cosine, [&weighted[0]; 2], [&weighted[1]; 2]);
            }
        }
        cosine
            .iter_mut()
            .zip(scattering)
            .for_each(|(cosine, scattering)| *cosine /= scattering.max(f64::MIN_POSITIVE));
        Ok(())
    }

    /// Adds `share` of the mean along x. Each cell has the sum of two lines on its lower side, and of
    /// two on its upper side.
    fn add_mean(&self, share: f64, out: &mut [f64], [a, b]: [&[f64]; 2], [c, d]: [&[f64]; 2]) {
        let width = self.points.grid().cells(0);
        if !self.location.is_on_face(0) {
            lanewise!(width, read[a, b], write[out], { out = out + share * (a + b); });
            return;
        }
        let inner = &mut out[1..];
        let (upper_a, upper_b) = (&a[1..], &b[1..]);
        if let [_, lower @ ..] = self.lower_shares {
            lanewise!(width - 1, read[upper_a, upper_b, c, d, lower], write[inner], {
                inner = inner + share * (lower * (c + d) + (1.0 - lower) * (upper_a + upper_b));
            });
        } else {
            lanewise!(width - 1, read[upper_a, upper_b, c, d], write[inner], {
                inner = inner + 0.5 * share * ((c + d) + (upper_a + upper_b));
            });
        }
        let (ends, lower) = (
            [a[0] + b[0], c[width - 1] + d[width - 1]],
            *self.lower_shares.first().unwrap_or(&0.5),
        );
        let ends = if self.points.is_periodic(0) {
            [(1.0 - lower) * ends[0] + lower * ends[1]; 2]
        } else {
            ends
        };
        out[0] += share * ends[0];
        out[width] += share * ends[1];
    }

    /// Writes the sums over some rows of the weighted temperatures, and of the weights.
    fn add_rows(&self, rows: &[usize], [sum, weight]: &mut [Aligned; 2]) {
        let (grid, CellTemperatures { values, weights }) = (self.points.grid(), self.temperature);
        for (index, pair) in rows.chunks(2).enumerate() {
            // A row that stands alone counts twice, which leaves the mean as it is.
            let pair = [pair[0], pair[pair.len() - 1]];
            let ([a, b], is_first) = (pair.map(|row| grid.row(values, row)), index == 0);
            let [of_a, of_b] =
                pair.map(|row| if weights.is_empty() { self.ones } else { grid.row(weights, row) });
            lanewise!(widely: a.len(), read[a, b, of_a, of_b], write[sum, weight], {
                let own = (a * of_a + b * of_b, of_a + of_b);
                (sum, weight) = if is_first { own } else { (sum + own.0, weight + own.1) };
            });
        }
    }

    /// Writes the weighted mean of T over the cells around each point.
    fn mean_temperature(&self, row: usize, rows: &[usize], scratch: &mut Scratch) {
        self.add_rows(rows, &mut scratch.sums);
        let (Scratch { temperature: out, sums: [sum, weight], .. }, width) =
            (scratch, self.points.grid().cells(0));
        if self.location.is_on_face(0) {
            let inner = &mut out[1..];
            lanewise!(widely: width - 1, read[sum, weight, next = &sum[1..], next_weight = &weight[1..]], write[inner], {
                inner = (sum + next) / (weight + next_weight);
            });
            let mean = |a: usize, b: usize| (sum[a] + sum[b]) / (weight[a] + weight[b]);
            let beyond = if self.points.is_periodic(0) { [width - 1, 0] } else { [0, width - 1] };
            (out[0], out[width]) = (mean(0, beyond[0]), mean(width - 1, beyond[1]));
        } else {
            lanewise!(widely: width, read[sum, weight], write[out], { out = sum / weight; });
        }
        let scaling = self.matter.medium().scaling();
        for side in self.location.normal().into_iter().flat_map(Side::pair) {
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
