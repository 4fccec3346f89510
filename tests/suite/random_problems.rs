//! The default's own steps on random problems, against very short steps and against `sn`.

use std::cell::{Cell, RefCell};

use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use radpn::{
    Filter, FilterKind, Material, Method, Model, Problem, Schedule, Scheme, Side, Solution, Wall,
};

use crate::support::*;

#[derive(Clone, Copy, Debug)]
enum Kind {
    Void,
    Thin { scattering: f64, absorption: f64 },
    Opaque { absorption: f64, power: i32 },
    Scatterer { scattering: f64, absorption: f64 },
}

#[derive(Clone, Debug)]
struct Region {
    /// In tenths of the mesh, so that every mesh holds it exactly.
    edges: [[u8; 2]; 2],
    kind: Kind,
    heat_capacity: f64,
}

#[derive(Clone, Debug)]
struct Case {
    is_thermal: bool,
    /// The first fills the mesh.
    regions: Vec<Region>,
    has_mirrors: bool,
    end: f64,
    /// The drive changes at this share of the run, suddenly or not, by this factor.
    change: (f64, bool, f64),
}

fn decades(from: f64, to: f64) -> impl Strategy<Value = f64> {
    (from..to).prop_map(|exponent| 10_f64.powf(exponent))
}

fn region() -> impl Strategy<Value = Region> {
    let kind = prop_oneof![
        Just(Kind::Void),
        (decades(-1.5, 0.5), decades(-2.0, 0.0))
            .prop_map(|(scattering, absorption)| Kind::Thin { scattering, absorption }),
        (decades(1.0, 3.5), 0..4)
            .prop_map(|(absorption, power)| Kind::Opaque { absorption, power }),
        (decades(1.0, 3.0), decades(-1.0, 1.0))
            .prop_map(|(scattering, absorption)| Kind::Scatterer { scattering, absorption }),
    ];
    let edges = || (1..9_u8, 2..6_u8).prop_map(|(from, width)| [from, (from + width).min(10)]);
    ([edges(), edges()], kind, decades(-1.0, 1.5)).prop_map(|(edges, kind, heat_capacity)| Region {
        edges,
        kind,
        heat_capacity,
    })
}

fn case(longest: f64) -> impl Strategy<Value = Case> {
    let change = (0.3..0.85, any::<bool>(), prop_oneof![Just(0.5), Just(2.0)]);
    (
        any::<bool>(),
        prop::collection::vec(region(), 2..5),
        any::<bool>(),
        decades(1.0, longest),
        change,
    )
        .prop_map(|(is_thermal, regions, has_mirrors, end, change)| Case {
            is_thermal,
            regions,
            has_mirrors,
            end,
            change,
        })
}

impl Case {
    fn material(&self, region: &Region) -> Material {
        let material = match region.kind {
            Kind::Void => Material::new(),
            Kind::Thin { scattering, absorption } | Kind::Scatterer { scattering, absorption } => {
                Material::new().scattering(scattering).absorption(absorption)
            }
            Kind::Opaque { absorption, power } if self.is_thermal => {
                Material::new().absorption(formula(&format!("{absorption} / T^{power}")))
            }
            Kind::Opaque { absorption, .. } => Material::new().absorption(absorption),
        };
        if self.is_thermal { material.heat_capacity(region.heat_capacity) } else { material }
    }

    fn solve(&self, cells: &[usize], step: Option<f64>, method: Method) -> Solution {
        let model = if self.is_thermal { Model::Gray } else { Model::Linear };
        let mut problem =
            Problem::new(model, cube([0.0, 1.0], cells)).material(self.material(&self.regions[0]));
        for region in &self.regions[1..] {
            let edges = region.edges.map(|range| range.map(|tenths| f64::from(tenths) / 10.0));
            problem = problem.material(self.material(region).in_box(&edges[..cells.len()]));
        }
        // The light enters through a gas.
        let kind = Kind::Thin { scattering: 0.3, absorption: 0.1 };
        let gas = self.material(&Region { kind, ..self.regions[0] });
        problem = problem.material(gas.wherever(formula("x < 0.1")));
        if self.is_thermal {
            problem = problem.initial_temperature(0.1);
        }
        let (share, is_sudden, factor) = self.change;
        let (when, width) = (share * self.end, 0.03 * self.end);
        let changed = match is_sudden {
            true => format!("if(t < {when}, 0, 1)"),
            false => format!("(1 + tanh((t - {when}) / {width})) / 2"),
        };
        let problem = problem
            .walls(if self.has_mirrors { Wall::Reflective } else { Wall::Vacuum })
            .wall(Side::X_MIN, Wall::lit(formula(&format!("1 + ({factor} - 1) * {changed}"))));
        let schedule = Schedule::until(self.end);
        let solution =
            solve(problem, step.map_or(schedule.clone(), |step| schedule.step(step)), method);
        assert!(solution.summary().energy.imbalance() < 1e-7);
        solution
    }
}

/// The relative L1 distance in E, as means over tenths of the mesh. Those hide the ripples from cell to
/// cell that a sudden drive leaves in a void.
fn distance(own: &Solution, reference: &Solution) -> f64 {
    let [own, reference] = [own, reference].map(|solution| {
        let (mesh, energy) = (solution.last().mesh(), solution.last().radiation_energy());
        radpn_mesh::Remap::new(mesh, &cube([0.0, 1.0], &vec![10; mesh.dimension()]).into())
            .means_of_steps(energy)
    });
    relative_l1(&own, &reference)
}

/// For each of some seeded cases: its distances from very short steps and from `sn`. Most must have taken implicit steps.
fn distances(count: u32, longest: f64, runs: impl Fn(&Case) -> [Solution; 3]) -> [Vec<f64>; 2] {
    let (found, implicit) = (RefCell::new(Vec::new()), Cell::new(0));
    let ran = TestRunner::new(ProptestConfig { max_shrink_iters: 0, ..seeded(count) }).run(
        &case(longest),
        |case| {
            let [own, short, s_n] = runs(&case);
            implicit.set(implicit.get() + u32::from(own.summary().iterations["long_steps"] > 0));
            found.borrow_mut().push((distance(&own, &short), distance(&own, &s_n)));
            Ok(())
        },
    );
    assert!(ran.is_ok() && 2 * implicit.get() > count, "{implicit:?} took implicit steps: {ran:?}");
    let (to_short, to_s_n) = found.into_inner().into_iter().unzip();
    [to_short, to_s_n]
}

/// Asserts bounds on the median and on the largest.
fn assert_within(mut distances: Vec<f64>, [median, largest]: [f64; 2]) {
    distances.sort_by(f64::total_cmp);
    let found = [distances[distances.len() / 2], distances[distances.len() - 1]];
    assert!(found[0] < median && found[1] < largest, "{distances:?}");
}

#[test]
fn slabs_agree_with_short_steps_and_with_discrete_ordinates() {
    let [to_short, to_s_n] = distances(30, 2.3, |case| {
        let [own, short] = [None, Some(0.005)].map(|step| case.solve(&[80], step, staggered(7)));
        [own, short, case.solve(&[160], None, p_n(Scheme::Sn, 8))]
    });
    assert_within(to_short, [1e-3, 0.01]);
    assert_within(to_s_n, [0.01, 0.05]);
}

/// Across a true void in a plane, P_N needs a weak filter to approach transport. On so few cells and directions
/// the two methods can still be far apart, so the median says more than the largest.
#[test]
fn planes_agree_with_short_steps_and_with_discrete_ordinates() {
    let method = staggered(7).filter(Filter::new(FilterKind::Lanczos, 2.0));
    let [to_short, to_s_n] = distances(10, 1.8, |case| {
        let [own, short] = [None, Some(0.015)].map(|step| case.solve(&[20, 20], step, method));
        [own, short, case.solve(&[20, 20], None, p_n(Scheme::Sn, 6))]
    });
    assert_within(to_short, [1e-3, 0.01]);
    assert_within(to_s_n, [0.06, 0.2]);
}
