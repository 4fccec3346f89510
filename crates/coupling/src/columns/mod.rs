//! Walls of a substance, within the iteration on T.
//!
//! Each face of such a side has a column of matter behind it. For the light that falls on it in one iteration, a column finds
//! what it gives back and how that would change: an emission and an albedo, which the transport takes as a gray wall. With
//! groups the wall is black, since it gives back another spectrum than it takes, and Anderson's method mixes its glows.

mod column;

use radpn_linear::Layout;
use radpn_mesh::Side;
use radpn_parallel::ranks::Partition;
use radpn_parallel::rows::RowLoop;
use radpn_physics::{Drive, Fault, Setup, WallMatter};
use radpn_transport::{Archive, Stage, StageEquations, State};
use radpn_tuning::TUNING;

use crate::Anderson;
use column::{Column, Wall};

/// A wall without a thickness is this many free paths deep at 100 eV. A drive of 300 eV would need 10 µs to heat that much gold.
const THICK: f64 = 1e4;
/// A thin wall has at least this many cells, at the usual tolerance.
const FEWEST_CELLS: f64 = 12.0;
/// The laws are evaluated at no less than this share of 100 eV.
const COLDEST: f64 = 1e-10;
/// The nanoseconds that a column takes, roughly.
const WORK: usize = 2000;

/// The extremes that the wall on one side has reached.
#[derive(Clone, Copy, Default)]
pub struct WallRecord {
    /// The highest T.
    pub hottest: f64,
    /// How far its visible surface has come into the cavity.
    pub blow_off: f64,
    /// If it has no stated thickness: the flux out of its back, over that which it takes up.
    pub leak: f64,
}

/// A face that is not all hole.
struct Face {
    column: Column,
    /// Its number on its side, its cell, and the area that is no hole.
    index: usize,
    cell: usize,
    area: f64,
    /// The albedo and the emission that the transport has been given.
    albedo: f64,
    emitted: f64,
}

struct ThickSide {
    side: Side,
    wall: Wall,
    faces: Vec<Face>,
    record: WallRecord,
}

/// Those of all sides.
pub struct Columns {
    sides: Vec<ThickSide>,
    anderson: Anderson,
}

/// Widths that grow from the surface. They are finer at a finer tolerance, so that whatever refines the steps measures their error too.
fn zoned(matter: &WallMatter, tolerance: f64) -> Vec<f64> {
    let law = matter.opacity;
    let path = 1.0
        / (law.factor
            * matter.typical_temperature.powf(law.temperature)
            * matter.density.powf(law.density));
    let (fineness, thickness) =
        ((tolerance / 1e-3).sqrt().clamp(0.1, 2.0), matter.thickness.unwrap_or(THICK * path));
    let [first, rise] = TUNING.column_grading.map(|own| own * fineness);
    let count = ((rise * thickness / (first * path)).ln_1p() / rise.ln_1p())
        .max(FEWEST_CELLS / fineness)
        .min(1e3)
        .ceil();
    let first = thickness * rise / (count * rise.ln_1p()).exp_m1();
    (0..count as i32).map(|index| first * (1.0 + rise).powi(index)).collect()
}

impl ThickSide {
    fn row_loop(&self) -> RowLoop {
        RowLoop::new(self.faces.len(), WORK)
    }

    fn solve(&mut self, drive: &Drive, duration: f64, precision: f64) {
        let (each, wall) = (self.row_loop(), &self.wall);
        each.for_each(&mut self.faces[..], |_, faces| {
            faces.iter_mut().for_each(|own| {
                own.column.solve(wall, [duration, drive.landed(own.index), precision])
            });
        });
    }
}

impl Columns {
    pub(crate) fn new(setup: &Setup, tolerance: f64) -> Option<Self> {
        let of_side = |(side, matter): (Side, &Option<WallMatter>)| {
            let (matter, solid) =
                (matter.clone()?, setup.drives[side.index()].as_ref()?.solid_shares()?);
            let wall = Wall {
                widths: zoned(&matter, tolerance),
                emission: setup.matter.medium().scaling().emission,
                coldest: (COLDEST * matter.typical_temperature).ln(),
                matter,
            };
            let of_face = |(index, cell): (usize, usize)| {
                let column = Column::new(&wall, wall.matter.temperatures[index]);
                let area = solid[index] * setup.metric().area(cell, side);
                Face { albedo: 0.0, emitted: column.now.glow, column, index, cell, area }
            };
            let faces: Vec<_> = setup
                .grid()
                .wall_cells(side)
                .enumerate()
                .filter(|own| solid[own.0] > 0.0)
                .map(of_face)
                .collect();
            (!faces.is_empty()).then_some(ThickSide {
                side,
                wall,
                faces,
                record: WallRecord::default(),
            })
        };
        let sides: Vec<_> =
            setup.grid().sides().zip(&setup.thick_walls).filter_map(of_side).collect();
        (!sides.is_empty()).then(|| Self { sides, anderson: Anderson::new(TUNING.anderson_depth) })
    }

    fn faces(&self) -> impl Iterator<Item = &Face> {
        self.sides.iter().flat_map(|own| &own.faces)
    }

    fn faces_mut(&mut self) -> impl Iterator<Item = &mut Face> {
        self.sides.iter_mut().flat_map(|own| &mut own.faces)
    }

    /// Gives the walls of the transport the albedos and emissions that the faces hold.
    pub(crate) fn shine(&self, State { drives, matter, .. }: &mut State) {
        for ThickSide { side, faces, .. } in &self.sides {
            let Some(drive) = &mut drives[side.index()] else { continue };
            faces
                .iter()
                .for_each(|own| drive.glow(matter.medium(), own.index, own.albedo, own.emitted));
        }
    }

    /// Moves the columns to the time of a stage, and solves it for the light that has last fallen on them.
    pub(crate) fn begin_stage(
        &mut self,
        state: &mut State,
        stage: Stage,
        precision: f64,
    ) -> Result<(), Fault> {
        let duration = state.step.duration;
        let times = [stage.start_share(), stage.end_share(), 1.0].map(|share| share * duration);
        for own in &mut self.sides {
            let (each, wall) = (own.row_loop(), &own.wall);
            each.try_each(&mut own.faces[..], |_, faces| {
                faces.iter_mut().try_for_each(|Face { column, cell, .. }| {
                    let fault = |_| {
                        Fault::new(
                            *cell,
                            format!("a cell of the wall {} would turn inside out", wall.matter.key),
                        )
                    };
                    column.begin_stage(wall, stage.extrapolation, times).map_err(fault)
                })
            })?;
            state.drives[own.side.index()]
                .iter()
                .for_each(|drive| own.solve(drive, stage.duration, precision));
        }
        let albedo = f64::from(state.phi.groups().len() == 1);
        self.faces_mut().for_each(|own| own.albedo = albedo * own.column.albedo);
        self.anderson.forget();
        self.respond(state);
        Ok(())
    }

    /// Lets the walls give back what the columns do.
    fn respond(&mut self, state: &mut State) {
        for Face { column, albedo, emitted, .. } in self.faces_mut() {
            // Where the glow rises faster than the light, its tangent would need a negative emission.
            *albedo = albedo.min(column.now.glow / column.now.incident);
            *emitted = (column.now.glow - *albedo * column.now.incident).max(0.0);
        }
        self.shine(state);
    }

    /// Takes the light that the transport has found. Unless the walls that it was given were right to a precision, it gives it
    /// others, and returns the cell where they were furthest off.
    pub(crate) fn follow(
        &mut self,
        state: &mut State,
        equations: &dyn StageEquations,
        stage: Stage,
        precision: f64,
    ) -> Option<usize> {
        let groups = state.phi.groups().len();
        for own in &mut self.sides {
            let Some(drive) = &state.drives[own.side.index()] else { continue };
            for Face { column, index, .. } in &mut own.faces {
                let of_group = |group: usize| {
                    let response = drive.response(group, *index);
                    (4.0 * equations.wall_fluxes(group, own.side)[*index] + response.emitted)
                        / response.emissivity
                };
                column.now.incident = (0..groups).map(of_group).sum::<f64>().max(0.0);
            }
            own.solve(drive, stage.duration, precision);
        }
        let excess =
            |own: &Face| own.column.now.glow - (own.albedo * own.column.now.incident + own.emitted);
        let [distance, size] = self.faces().fold([0.0; 2], |sums, own| {
            let light =
                own.column.now.incident + own.column.now.glow + state.step.accuracy.negligible;
            [sums[0] + own.area * excess(own).abs(), sums[1] + own.area * light]
        });
        tracing::trace!("the glow of the walls is off by {:.1e}", distance / size);
        if distance <= precision * size && self.faces().all(|own| own.column.is_solved) {
            return None;
        }
        let worst = self
            .faces()
            .max_by(|a, b| excess(a).abs().total_cmp(&excess(b).abs()))
            .map(|own| own.cell);
        if groups == 1 {
            self.respond(state);
            return worst;
        }
        let (given, mut step): (Vec<_>, Vec<_>) =
            self.faces().map(|own| (own.emitted, excess(own))).unzip();
        self.anderson.mix(Layout::new(1, given.len(), Partition::whole(1)), &given, &mut step);
        self.faces_mut()
            .zip(step)
            .for_each(|(own, step)| own.emitted = (own.emitted + step).max(0.1 * own.emitted));
        self.shine(state);
        worst
    }

    /// At the end of a step: the distance of the energy in the walls from its extrapolation, and that energy.
    pub fn error(&self) -> [f64; 2] {
        self.faces().fold([0.0; 2], |sums, own| {
            let [distance, size] = own.column.error();
            [sums[0] + own.area * distance, sums[1] + own.area * size]
        })
    }

    pub(crate) fn commit(&mut self, state: &State) {
        for ThickSide { wall, faces, record, .. } in &mut self.sides {
            for Face { column, albedo, emitted, .. } in faces {
                column.now.response = [*albedo, *emitted];
                column.commit(state.step.duration);
                record.hottest = record
                    .hottest
                    .max(state.matter.medium().scaling().temperature_of(column.brightest()));
                record.blow_off = record.blow_off.max(column.blow_off());
                if wall.matter.thickness.is_none() {
                    let taken =
                        (column.now.incident - column.now.glow).abs().max(column.now.glow / THICK);
                    record.leak = record.leak.max(4.0 * column.leak / taken);
                }
            }
        }
    }

    pub(crate) fn roll_back(&mut self, state: &mut State) {
        for Face { column, albedo, emitted, .. } in self.faces_mut() {
            column.now.clone_from(&column.kept);
            [*albedo, *emitted] = column.kept.response;
        }
        self.shine(state);
    }

    /// The extremes of a side, if it has columns.
    pub fn record(&self, side: Side) -> Option<WallRecord> {
        self.sides.iter().find(|own| own.side == side).map(|own| own.record)
    }

    /// The number of each face of a side that is not all hole, with the φ that it gives back.
    pub fn glows(&self, side: Side) -> impl Iterator<Item = (usize, f64)> {
        let faces =
            self.sides.iter().filter(move |own| own.side == side).flat_map(|own| &own.faces);
        faces.map(|own| (own.index, own.column.now.glow))
    }

    pub(crate) fn persist(&mut self, state: &mut State, archive: &mut dyn Archive) {
        for ThickSide { wall, faces, record, .. } in &mut self.sides {
            // A run that goes on with another tolerance keeps its cells.
            let mut widths = wall.widths.clone();
            archive.list("wall cells", &mut widths);
            if widths != wall.widths && !widths.is_empty() {
                wall.widths = widths;
                faces.iter_mut().for_each(|own| {
                    own.column = Column::new(wall, wall.matter.temperatures[own.index])
                });
            }
            let numbers = faces.iter_mut().flat_map(|own| own.column.kept.numbers());
            let extremes = [&mut record.hottest, &mut record.blow_off, &mut record.leak];
            archive.numbers("wall columns", &mut numbers.chain(extremes).collect::<Vec<_>>());
        }
        if archive.is_restoring() {
            self.roll_back(state);
        }
    }
}
