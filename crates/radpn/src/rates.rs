//! The rates at which energy comes and goes at one time, in the user's units.

use radpn_io::Power;
use radpn_mesh::{Metric, Side};
use radpn_rays::{Beams, Passage};
use radpn_transport::WallFace;

use crate::run::Run;

impl Run {
    /// The faces of a side that this rank owns, each with its area and the net flux of a group out through it.
    fn wall_faces(&self, side: Side, group: usize) -> impl Iterator<Item = (WallFace, f64, f64)> {
        let state = self.state();
        let (owned, metric) = (state.grid().owned_cells(), state.matter.medium().metric());
        let faces = state.wall_faces(side, group).filter(move |face| owned.contains(&face.cell));
        faces.map(move |face| (face, metric.area(face.cell, side), self.net_flux(group, face)))
    }

    /// That of a group out through a face, without the beams.
    pub(crate) fn net_flux(&self, group: usize, face: WallFace) -> f64 {
        match self.integrator.radiation().wall_flux(self.state(), group, face) {
            // No flux has been solved for yet, and the light on both sides is isotropic.
            0.0 if self.integrator.tally().steps == 0 => {
                face.response.net_flux(self.state().phi.groups()[group][face.cell])
            }
            solved => solved,
        }
    }

    /// Where the rays of beams pass a side, or without one where they start at points. It is the same on all ranks.
    fn passages(&self, side: Option<Side>) -> impl Iterator<Item = Passage> {
        self.state().beams.iter().flat_map(Beams::passages).filter(move |own| own.side == side)
    }

    /// For each group: the net power out through a side, and the power that shines in.
    pub(crate) fn through(&self, side: Side) -> Vec<[f64; 2]> {
        let mut sums = self.through_by_colour(side);
        sums.pop();
        sums
    }

    /// The same with one more entry, for lasers.
    fn through_by_colour(&self, side: Side) -> Vec<[f64; 2]> {
        let of_group = |group| {
            let add = |[net, incoming]: [f64; 2], (face, area, flux): (WallFace, f64, f64)| {
                [
                    net + flux * area,
                    incoming + 0.25 * (face.response.emitted - face.response.of_beams) * area,
                ]
            };
            self.wall_faces(side, group)
                .fold([0.0; 2], add)
                .map(|scaled| self.ledger.energy(scaled))
        };
        let mut sums: Vec<_> = (0..self.state().phi.groups().len()).map(of_group).collect();
        self.state().grid().partition().communicator().sum(sums.as_flattened_mut());
        sums.push([0.0; 2]);
        for Passage { colour, powers, .. } in self.passages(Some(side)) {
            let [entering, leaving] = powers.map(|own| self.ledger.energy(own));
            sums[colour] = [sums[colour][0] + leaving - entering, sums[colour][1] + entering];
        }
        sums
    }

    /// For each face of a side of the whole mesh: the sum over the groups of a function of the face and of its net flux.
    fn on_faces(&self, side: Side, value: impl Fn(WallFace, f64) -> f64) -> Vec<f64> {
        let (grid, groups) = (self.state().grid(), 0..self.state().phi.groups().len());
        let mut sums = vec![0.0; grid.whole().wall_cells(side).len()];
        for (face, _, flux) in groups.flat_map(|group| self.wall_faces(side, group)) {
            sums[grid.whole().wall_face(side, grid.global_cell(face.cell))] += value(face, flux);
        }
        grid.partition().communicator().sum(&mut sums);
        sums
    }

    /// The scaled flux that leaves through each, without the beams.
    pub(crate) fn leaving_flux(&self, side: Side) -> Vec<f64> {
        self.on_faces(side, |face, net| net + 0.25 * face.response.emitted)
    }

    /// The net flux out through each face of a side of the user's mesh.
    pub(crate) fn wall_flux(&self, side: Side) -> Vec<f64> {
        let (state, epsilon) = (self.state(), self.state().matter.medium().scaling().epsilon);
        let mut fluxes = self.on_faces(side, |_, net| net / epsilon);
        let own = state.matter.medium().metric();
        let whole = if own.has_moved() { own.clone() } else { Metric::from(own.mesh()) };
        for Passage { cell, powers: [entering, leaving], .. } in self.passages(Some(side)) {
            fluxes[whole.grid().wall_face(side, cell)] +=
                (leaving - entering) / (epsilon * whole.area(cell, side));
        }
        self.remap().map(|remap| remap.means_on(side, &fluxes)).unwrap_or(fluxes)
    }

    /// The net power per volume that the radiation gives to each cell that this rank holds.
    pub(crate) fn heating(&self) -> Vec<f64> {
        let (state, radiation) = (self.state(), self.integrator.radiation());
        let epsilon = state.matter.medium().scaling().epsilon;
        let of_beams =
            |cell| state.beams.as_ref().map_or(0.0, |beams| beams.heating(&state.matter, cell));
        (0..state.grid().cell_count())
            .map(|cell| (radiation.heating(state, cell) + of_beams(cell)) / epsilon)
            .collect()
    }

    pub(crate) fn power(&self) -> Power {
        let (state, conducted, mut power) =
            (self.state(), self.integrator.conducted(), Power::default());
        power.source = self.ledger.energy(
            state.source_power()
                + conducted.source
                + self.passages(None).map(|own| own.powers[0]).sum::<f64>(),
        );
        if !state.matter.is_thermal() {
            let metric = state.matter.medium().metric();
            power.absorbed = metric.unit_volume()
                * state.grid().partition().total(metric.sums(&self.heating())[0]);
        }
        for side in self.problem.open_sides() {
            let (name, mut groups) =
                (self.problem.mesh().side_name(side), self.through_by_colour(side));
            let [net, incoming] = [0, 1].map(|k| groups.iter().map(|own| own[k]).sum::<f64>());
            let net = net + self.ledger.energy(conducted.outflow[side.index()]);
            (power.outflow, power.incoming) = (power.outflow + net, power.incoming + incoming);
            power.outflow_by_side.insert(name.clone(), net);
            groups.pop();
            if groups.len() > 1 {
                power
                    .leaving_by_side
                    .insert(name, groups.iter().map(|own| own[0] + own[1]).collect());
            }
        }
        power
    }
}
