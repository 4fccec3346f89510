//! The estimates of `radpn converge`, beside the true errors of the built-in problems that have an exact answer.

use radpn::{Simulation, Solution, Study};
use radpn_figures::{
    Claim, Curve, Field, Mark, Panel, Profile, Report, Result, Role, Run, Session,
};
use radpn_reference::ganapol::GaussianPulse;

use crate::{groups, pulses, round_waves, slabs};

/// The factor within which an estimate is to agree with the true error.
const AGREEMENT: f64 = 2.5;

/// The relative L1 distance of a field from the cell means of a function of the distance to the origin.
fn distance(solution: &Solution, field: &str, exact: &Profile) -> f64 {
    let (mesh, fine) = (solution.last().mesh(), solution.last().mesh().subdivided(3));
    let mut energies = vec![0.0; mesh.grid().cell_count()];
    for (cell, volume) in fine.volumes().into_iter().enumerate() {
        let radius =
            fine.position(cell)[..mesh.dimension()].iter().map(|q| q * q).sum::<f64>().sqrt();
        energies[fine.grid().coarse_cell(mesh.grid(), cell)] += volume * exact.at(radius);
    }
    let own = solution.last().field(field).unwrap_or_default().iter().zip(mesh.volumes());
    own.zip(&energies).map(|((value, volume), exact)| (value * volume - exact).abs()).sum::<f64>()
        / energies.iter().sum::<f64>()
}

type Truth<'a> = Box<dyn Fn(&Solution) -> Result<f64> + 'a>;

fn radial(field: &'static str, reach: f64, exact: impl Fn(f64) -> f64) -> Truth<'static> {
    let exact = pulses::tabulated(reach, exact);
    Box::new(move |solution| Ok(distance(solution, field, &exact)))
}

/// Where only a table is published, the true error is that at its points.
fn at_points(field: &'static str, known: Profile) -> Truth<'static> {
    Box::new(move |solution| Ok(known.distance(&Field::of(solution.last(), field).profile())))
}

/// Where the published answer is itself of a low order, 128 ordinates on a finer mesh stand for the exact one.
fn by_ordinates<'a>(session: &'a Session, problem: &'static str) -> Truth<'a> {
    Box::new(move |solution| {
        let resolved =
            session.energy(&Run::staggered(problem).ordinates(128).set("mesh.split", 3))?;
        Ok(distance(solution, "radiation_energy", &resolved.profile()))
    })
}

pub fn beside_true_errors(session: &Session) -> Result<Report> {
    const E: &str = "radiation_energy";
    let (line, point) = (GaussianPulse::new(3.2e-4, 0.5), GaussianPulse::new(4e-3, 0.6));
    let (plane, spread) = (GaussianPulse::new(1.28e-3, 5.0), 3.2e-4 + 2.0 * 0.5 / 3.0);
    let gaussian = |r: f64| (-r * r / (2.0 * spread)).exp() / (2.0 * std::f64::consts::PI * spread);
    let (low, by_default) =
        (&["method.angular_order=3"][..], &["method={ angular_order = 7 }"][..]);
    let (paper, staggered) = (&["method.scheme=imex-im"][..], &["method.scheme=staggered"][..]);
    let wave = || radial("temperature", 0.05, round_waves::similarity);
    // The quick form takes the first five.
    let cases: Vec<(&str, &[&str], &str, Truth<'_>)> = vec![
        ("point-source-sphere", staggered, E, radial(E, 1.75, |r| point.point(r))),
        ("converging-wave", &["mesh.cells=25", "method.scheme=staggered"], "temperature", wave()),
        ("su-olson", low, E, at_points(E, slabs::su_olson_at_the_end(0))),
        ("picket-fence", low, E, at_points(E, groups::picket_fence_at_the_end())),
        ("line-source", by_default, E, radial(E, 0.85, |r| line.line(r))),
        ("su-olson-scattering", low, E, at_points(E, slabs::su_olson_at_the_end(1))),
        ("reed", staggered, E, by_ordinates(session, "reed")),
        ("plane-source", paper, E, radial(E, 6.0, |x| plane.plane(x))),
        ("line-source", paper, E, radial(E, 0.85, |r| line.line(r))),
        ("line-source-cylinder", staggered, E, radial(E, 0.85, |r| line.line(r))),
        ("line-source-diffusive", paper, E, radial(E, 2.9, gaussian)),
        ("point-source-rz", staggered, E, radial(E, 1.75, |r| point.point(r))),
        ("point-source", staggered, E, radial(E, 1.75, |r| point.point(r))),
    ];
    let (mut claims, mut points) = (Vec::new(), [const { (Vec::new(), Vec::new()) }; 2]);
    for (name, settings, field, truth) in cases.into_iter().take(session.pick(usize::MAX, 5)) {
        let found = Simulation::load(name, settings)?.converge(Study::new())?;
        let (estimate, true_error) =
            (found.estimate(field).ok_or("the field is missing")?, truth(found.solution())?);
        let what = format!(
            "{}: estimated {:.2e}, true {true_error:.2e}",
            [&[name], settings].concat().join(" "),
            estimate.total()
        );
        let factor = (estimate.total() / true_error).ln().abs().exp();
        claims.push(match estimate.is_reliable() {
            true => Claim::at_most(format!("{what}, their factor"), factor, AGREEMENT),
            false => Claim::measured(
                format!("{what}, and it says that it cannot tell; their factor"),
                factor,
            ),
        });
        let (x, y) = &mut points[usize::from(!estimate.is_reliable())];
        x.push(true_error);
        y.push(estimate.total());
    }
    // The similarity solution is one of diffusion, and a fit. As stated, the wave is closer to transport than it is.
    let resolved = Run::staggered("converging-wave")
        .set("mesh.split", session.pick(8, 2))
        .set("time.tolerance", 1e-4);
    claims.push(Claim::measured(
        "converging-wave, resolved, to the similarity solution",
        wave()(&session.solve(&resolved)?)?,
    ));
    let diagonal = |factor: f64| Profile::of(&[1e-4, 4.0], |error| factor * error);
    let bounds = [1.0 / AGREEMENT, AGREEMENT]
        .map(|factor| Role::Other("a factor 2.5").curve(&diagonal(factor)));
    let kinds =
        [("with an order", Mark::Circle), ("cannot tell", Mark::Triangle)].into_iter().zip(&points);
    let marks = kinds.map(|((label, mark), (x, y))| Curve::new(label, x, y).scattered(mark));
    let panel = Panel::new("", "true error", "estimated error")
        .log_x(true)
        .log_y(true)
        .curves(marks)
        .curves(bounds);
    Ok(Report::figure("Estimated and true errors", 1, [panel]).claims(claims))
}
