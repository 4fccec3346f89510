//! All the patches of a mesh, and which points belong to each.

use std::ops::Range;

use radpn_mesh::{End, Location};
use radpn_parallel::rows::{RowLoop, Rows};
use radpn_parallel::simd::{WIDEST_OF_ALL, fetch_values};
use radpn_tuning::TUNING;

use super::damping::{Damping, Point};
use super::patch::Patch;
use super::sampled::Sampler;
use super::surface::{Surface, damping_along_wall, resistance};
use crate::discretisation::{ByParity, Degrees, Discretisation, Parity};

/// Runs are fetched this far ahead of those of the present row.
const RUNS_AHEAD: usize = 4;

/// A point that a surface touches: its location, row and index along x, and that surface.
type Contact = (Location, usize, usize, usize);

/// The points of one patch in one row.
struct Run {
    row: usize,
    location: Location,
    /// Whether the patch is one of the faces, and which of those or of those of the higher moments.
    on_faces: bool,
    patch: usize,
    points: Range<usize>,
}

pub(crate) struct Patches {
    /// Those on faces, which hold the flux and so belong to the P1 system.
    pub(crate) faces: Vec<Patch>,
    /// The others, which hold only the higher moments.
    pub(crate) higher: ByParity<Vec<Patch>>,
    contacts: Vec<Contact>,
    /// In the order of the rows, and within one by location.
    runs: ByParity<Vec<Run>>,
    /// Where those of each row start.
    first_runs: ByParity<Vec<usize>>,
}

/// Runs `each` on every patch that has points, with its part of `data`, on several threads.
pub(crate) fn for_each_patch<D: Rows>(
    patches: &mut [Patch],
    data: D,
    each: impl Fn(&mut Patch, D) + Sync,
) {
    for_part_of_each_patch(patches, 1.0, data, each);
}

/// The same, for work on about a share of their points.
pub(crate) fn for_part_of_each_patch<D: Rows>(
    patches: &mut [Patch],
    share: f64,
    data: D,
    each: impl Fn(&mut Patch, D) + Sync,
) {
    if let Some(values) = patches.iter().map(|patch| patch.len() * patch.damping.modes.len()).max()
    {
        RowLoop::new(patches.len(), (4.0 * share * values as f64) as usize).for_each(
            (patches, data),
            |_, (patch, data)| {
                if patch[0].len() > 0 {
                    each(&mut patch[0], data);
                }
            },
        );
    }
}

/// The mean of the surfaces around one point.
#[derive(Clone, Copy)]
pub(super) struct Layer {
    weight: f64,
    clear_opacity: f64,
    least_opacity: f64,
    /// R along each axis.
    depths: [f64; 3],
}

impl Layer {
    const NONE: Self =
        Self { weight: 0.0, clear_opacity: 0.0, least_opacity: 0.0, depths: [0.0; 3] };

    fn of(
        location: Location,
        walls: [Option<End>; 3],
        touching: impl Iterator<Item = Surface>,
    ) -> Self {
        let mut layer =
            Self { clear_opacity: f64::INFINITY, least_opacity: f64::INFINITY, ..Self::NONE };
        for Surface { axis, weight, clear_opacity, least_opacity, depth, .. } in touching {
            let parallel_faces =
                1 << location.axes().filter(|&k| k != axis && walls[k].is_none()).count();
            layer.weight = layer.weight.max(weight);
            layer.clear_opacity = layer.clear_opacity.min(clear_opacity);
            layer.least_opacity = layer.least_opacity.min(least_opacity);
            layer.depths[axis] += weight * depth / f64::from(parallel_faces);
        }
        Self { depths: layer.depths.map(|depth| depth / layer.weight), ..layer }
    }

    fn normals(&self, location: Location) -> Location {
        let felt = self.depths.map(|depth| depth.min(1.0));
        let most = felt.into_iter().fold(0.0, f64::max);
        Location::of(|axis| {
            location.is_on_face(axis) && felt[axis] >= TUNING.minor_surface_share * most
        })
    }
}

impl Patch {
    /// Sets the rates of one point's modes: from its walls, the filter, and the surfaces around it.
    pub(super) fn set_rates(
        &mut self,
        discretisation: &Discretisation,
        point: usize,
        layer: &Layer,
    ) {
        self.survival.length = None;
        if self.lies_on_a_wall() {
            self.layers.resize(self.len(), Layer::NONE);
            self.layers[point] = *layer;
        }
        let Damping { location, modes, points, rates, .. } = &mut self.damping;
        let mut indices = discretisation.points.indices(points[point].row);
        indices[0] = points[point].i;
        let gaps = [0, 1, 2].map(|axis| discretisation.axes[axis].gap(indices[axis]));
        let wall_gaps = || (0..3).filter(|&axis| self.walls[axis].is_some()).map(|axis| gaps[axis]);
        let on_walls = wall_gaps().map(f64::recip).sum::<f64>() + points[point].mirroring;
        let mut opacity = layer.clear_opacity;
        if location.normal().is_none() {
            let gap = wall_gaps().fold(0.0, f64::max);
            opacity += damping_along_wall(discretisation, layer.least_opacity, gap);
        }
        points[point].plain_share = 1.0 - layer.weight;
        rates.resize(modes.len(), points.len());
        let rates = rates.at_mut(point);
        for (mode, rate) in rates.iter_mut().enumerate() {
            *rate = on_walls * modes.impedances[mode] + modes.filter[mode] + layer.weight * opacity;
        }
        for axis in (0..3).filter(|&axis| layer.depths[axis] > 0.0) {
            for (rate, &impedance) in rates.iter_mut().zip(&modes.impedances) {
                *rate += layer.weight / gaps[axis] * resistance(impedance, layer.depths[axis]);
            }
        }
    }

    pub(super) fn lies_on_a_wall(&self) -> bool {
        self.walls != [None; 3]
    }
}

impl Patches {
    /// The points on open walls, which are there for good. Those that also lie on a mirror stay zero.
    pub(crate) fn on_walls(discretisation: &Discretisation) -> Self {
        let mut patches = Self {
            faces: Vec::new(),
            higher: ByParity::from_fn(|_| Vec::new()),
            contacts: Vec::new(),
            runs: ByParity::from_fn(|_| Vec::new()),
            first_runs: ByParity::from_fn(|_| vec![0; discretisation.points.rows() + 1]),
        };
        let (points, axes) = (&discretisation.points, &discretisation.axes);
        for location in points.locations() {
            let choices = |axis: usize| {
                let ends = [End::Lower, End::Upper].into_iter();
                [None].into_iter().chain(
                    ends.filter(move |&end| location.is_on_face(axis) && axes[axis].is_open(end))
                        .map(Some),
                )
            };
            let placements = choices(2)
                .flat_map(|z| choices(1).flat_map(move |y| choices(0).map(move |x| [x, y, z])));
            for walls in placements.skip(1) {
                let normals = Location::of(|axis| walls[axis].is_some());
                let Some(patch) = patches.patch(discretisation, location, normals, walls) else {
                    continue;
                };
                let range = |axis: usize| match walls[axis] {
                    Some(end) => axes[axis].face_at(end)..axes[axis].face_at(end) + 1,
                    None if location.is_on_face(axis) => axes[axis].inner_faces(),
                    None => 0..points.grid().cells(axis),
                };
                let rows = range(2).flat_map(|k| range(1).map(move |j| points.row([0, j, k])));
                patch.damping.points.extend(rows.flat_map(|row| {
                    range(0).map(move |i| Point::plain(discretisation, location, row, i))
                }));
                (0..patch.len())
                    .for_each(|point| patch.set_rates(discretisation, point, &Layer::NONE));
            }
        }
        patches
    }

    /// The patch of one kind, which is made if there is none yet.
    fn patch(
        &mut self,
        discretisation: &Discretisation,
        location: Location,
        normals: Location,
        walls: [Option<End>; 3],
    ) -> Option<&mut Patch> {
        let list = if location.normal().is_some() {
            &mut self.faces
        } else {
            &mut self.higher[Parity::at(location)]
        };
        let is_wanted = |patch: &Patch| {
            (patch.damping.location, patch.normals, patch.walls) == (location, normals, walls)
        };
        match list.iter().position(is_wanted) {
            Some(index) => list.get_mut(index),
            None => Some(list.push_mut(Patch::new(discretisation, location, normals, walls)?)),
        }
    }

    /// Gives a place in a patch to every point that lies on a surface.
    pub(crate) fn place(&mut self, discretisation: &Discretisation, surfaces: &[Surface]) {
        let Self { faces, higher: ByParity { even, odd }, .. } = self;
        for patch in faces.iter_mut().chain(even).chain(odd) {
            if !patch.lies_on_a_wall() {
                patch.damping.points.clear();
            }
            for point in 0..patch.len() {
                let own = &mut patch.damping.points[point];
                if own.plain_share < 1.0 {
                    (own.surface, own.surface_opacity) = (None, 0.0);
                    patch.set_rates(discretisation, point, &Layer::NONE);
                }
            }
        }
        let mut contacts = std::mem::take(&mut self.contacts);
        find_contacts(discretisation, surfaces, &mut contacts);
        for touching in contacts.chunk_by(|a, b| (a.0, a.1, a.2) == (b.0, b.1, b.2)) {
            let (location, row, i, surface) = touching[0];
            let mut indices = discretisation.points.indices(row);
            indices[0] = i;
            let walls = [0, 1, 2].map(|axis| {
                discretisation.axes[axis]
                    .wall_at(indices[axis])
                    .filter(|_| location.is_on_face(axis))
            });
            let layer =
                Layer::of(location, walls, touching.iter().map(|contact| surfaces[contact.3]));
            let normals = if walls == [None; 3] {
                layer.normals(location)
            } else {
                Location::of(|axis| walls[axis].is_some())
            };
            let Some(patch) = self.patch(discretisation, location, normals, walls) else {
                continue;
            };
            let points = &mut patch.damping.points;
            let point = points.partition_point(|point| (point.row, point.i) < (row, i));
            if point == points.len() {
                points.push(Point::plain(discretisation, location, row, i));
            }
            points[point].surface = location.normal().map(|_| surface);
            patch.set_rates(discretisation, point, &layer);
        }
        self.contacts = contacts;
        self.find_runs();
        self.update_flux_resistance(discretisation, surfaces);
    }

    fn find_runs(&mut self) {
        let Self { faces, higher: ByParity { even, odd }, runs, first_runs, .. } = self;
        runs.even.clear();
        runs.odd.clear();
        for (patches, on_faces) in [(faces, true), (even, false), (odd, false)] {
            for (index, patch) in patches.iter_mut().enumerate() {
                patch.fit();
                let (Damping { location, points, .. }, mut first) = (&patch.damping, 0);
                for run in points.chunk_by(|a, b| a.row == b.row) {
                    let points = first..first + run.len();
                    first = points.end;
                    runs[Parity::at(*location)].push(Run {
                        row: run[0].row,
                        location: *location,
                        on_faces,
                        patch: index,
                        points,
                    });
                }
            }
        }
        for parity in [Parity::Even, Parity::Odd] {
            let (runs, mut first) = (&mut runs[parity], 0);
            runs.sort_unstable_by_key(|run| (run.row, run.location));
            for (row, out) in first_runs[parity].iter_mut().enumerate() {
                first += runs[first..].iter().take_while(|run| run.row < row).count();
                *out = first;
            }
        }
    }

    /// Those of one parity's higher moments, and if asked those of the faces.
    pub(crate) fn of_parity(&mut self, parity: Parity, with_faces: bool) -> [&mut [Patch]; 2] {
        [&mut self.higher[parity], if with_faces { &mut self.faces } else { &mut [] }]
    }

    /// The most that have points in one row: for each location, those on its two walls along x, and one for each set of normals.
    pub(crate) const MOST_IN_ROW: usize = Location::MOST / 2 * (2 + Location::MOST - 1);

    /// The patches that have points in a row, location by location. Faces go with the P1 system's degrees.
    pub(crate) fn in_row(
        &self,
        parity: Parity,
        degrees: Degrees,
        row: usize,
    ) -> impl Iterator<Item = (Location, Sampler<'_>)> {
        let first = &self.first_runs[parity];
        // The stencil update has driven these out of the cache since the last step.
        fetch_values(first, row + WIDEST_OF_ALL, 1);
        fetch_values(&self.runs[parity], first[row + 1] + RUNS_AHEAD, first[row + 1] - first[row]);
        let runs = self.runs[parity][first[row]..first[row + 1]].iter();
        runs.filter(move |run| degrees == Degrees::All || !run.on_faces).map(move |run| {
            let patches = if run.on_faces { &self.faces } else { &self.higher[parity] };
            (run.location, Sampler::new(&patches[run.patch], run.points.clone()))
        })
    }

    /// Takes over what has changed in the surfaces on faces.
    pub(crate) fn update_flux_resistance(
        &mut self,
        discretisation: &Discretisation,
        surfaces: &[Surface],
    ) {
        for patch in &mut self.faces {
            for point in 0..patch.len() {
                let Some(surface) =
                    patch.damping.points[point].surface.map(|index| surfaces[index])
                else {
                    continue;
                };
                let gap = discretisation.axes[surface.axis].gap(surface.face[surface.axis]);
                patch.damping.points[point].surface_opacity =
                    surface.weight * surface.flux_resistance / gap;
                patch.damping.resists_flux |= surface.flux_resistance != 0.0;
                let layer = Layer::of(patch.damping.location, patch.walls, [surface].into_iter());
                patch.set_rates(discretisation, point, &layer);
            }
        }
    }
}

/// Lists each surface with its face and the edges and corners of that, point by point. Points on
/// mirrors are left out.
fn find_contacts(
    discretisation: &Discretisation,
    surfaces: &[Surface],
    contacts: &mut Vec<Contact>,
) {
    let (points, axes) = (&discretisation.points, &discretisation.axes);
    contacts.clear();
    for (index, &Surface { axis, face, .. }) in surfaces.iter().enumerate() {
        for location in points.locations().filter(|location| location.is_on_face(axis)) {
            // The axes along which a point lies on the face's upper border.
            let shifts = points
                .locations()
                .filter(|shift| shift.axes().all(|k| k != axis && location.is_on_face(k)));
            for shift in shifts {
                let indices = [0, 1, 2].map(|k| {
                    if shift.is_on_face(k) { axes[k].upper_face(face[k]) } else { face[k] }
                });
                if !location.axes().any(|k| axes[k].is_mirror(indices[k])) {
                    contacts.push((location, points.row(indices), indices[0], index));
                }
            }
        }
    }
    contacts.sort_unstable();
}
