//! The streaming into one of the P1 system's moments, along a row of cells.

use radpn_mesh::Location;
use radpn_parallel::lanewise;
use radpn_transport::Streaming;

use crate::discretisation::{Component, Discretisation};
use crate::state::{Field, GroupMoments, Moments};

impl Streaming for Field {
    fn stream_row(&self, row: usize, length: f64, out: &mut [f64]) -> &[f64] {
        let (discretisation, GroupMoments { even, odd }) = (&self.discretisation, &self.moments[0]);
        let (component, phi) = (&discretisation.components.even[0], even.phi_in_turn(row));
        if !discretisation.axes[0].is_uniform {
            out.copy_from_slice(phi);
            add_streaming(discretisation, component, odd, row, length, out);
            return phi;
        }
        let points = discretisation.points.row_of_cells(row);
        let (sides, slopes) = (
            odd.layout.sides(Location::CENTRE, points),
            discretisation.slopes(Location::CENTRE, points),
        );
        let (mut ends, mut weights) = ([[phi; 2]; 3], [0.0; 3]);
        for term in &component.terms {
            odd.fetch_ahead(row, term.offset);
            ends[term.axis] = term.ends(&sides).map(|start| &odd.values[start..]);
            weights[term.axis] = length * term.weight * slopes[term.axis];
        }
        let [[east, west], [north, south], [top, bottom]] = ends;
        lanewise!(out.len(), read[phi, east, west, north, south, top, bottom], write[out], {
        out = (top - bottom).mul_add(weights[2], (north - south).mul_add(weights[1], (east - west).mul_add(weights[0], phi)));
        });
        phi
    }
}

/// Adds τ times a component's streaming from the other parity, but for that from φ.
pub(crate) fn add_streaming(
    discretisation: &Discretisation,
    component: &Component,
    other: &Moments,
    row: usize,
    length: f64,
    out: &mut [f64],
) {
    let (location, points) = (component.location, discretisation.points.row_of_cells(row));
    let (sides, slopes) =
        (other.layout.sides(location, points), discretisation.slopes(location, points));
    for term in component.higher_terms() {
        let ([upper, lower], weight) =
            (term.ends(&sides).map(|start| &other.values[start..]), length * term.weight);
        other.fetch_ahead(row, term.offset);
        if term.axis == 0 && !discretisation.axes[0].is_uniform {
            let stencil = discretisation.axes[0].stencil(term.coupling, location.is_on_face(0));
            lanewise!(out.len(), read[upper, lower, slope = &stencil.slope, skew = &stencil.skew], write[out], {
                out = lower.mul_add(skew, (upper - lower) * slope).mul_add(weight, out);
            });
            continue;
        }
        let weight = weight * slopes[term.axis];
        lanewise!(out.len(), read[upper, lower], write[out], { out = (upper - lower).mul_add(weight, out); });
    }
}
