//! The parts of changing opacities that depend on position alone, worked out once for every cell.

use std::sync::Arc;

use radpn_formula::{Formula, Line, Variable};
use radpn_mesh::Metric;

use crate::Material;

/// No more parts are kept, since each takes as much memory as a field.
const MOST_PARTS: usize = 8;

pub(crate) fn keep_samples<'a>(materials: impl Iterator<Item = &'a mut Material>, metric: &Metric) {
    let (mut known, x) = (Vec::<(Formula, Arc<[f64]>)>::new(), &metric.axis(0).centres);
    let mut sample = |part: Formula| {
        if known.len() < MOST_PARTS && known.iter().all(|entry| entry.0 != part) {
            let mut values = vec![0.0; metric.grid().cell_count()];
            for (row, values) in values.chunks_exact_mut(x.len()).enumerate() {
                let [_, y, z] = metric.position(row * x.len());
                part.evaluate(&Line { x, y, z, ..Line::default() }, values);
            }
            known.push((part.clone(), values.into()));
        }
        known.iter().find(|entry| entry.0 == part).map(|entry| entry.1.clone())
    };
    for Material { absorption, rosseland, scattering, .. } in materials {
        let opacities = [absorption, scattering].into_iter().chain(rosseland);
        let changing = opacities.filter(|opacity| {
            [Variable::Time, Variable::Temperature].iter().any(|&v| opacity.varies_with(v))
        });
        changing.for_each(|opacity| opacity.keep_samples(&mut sample));
    }
}
