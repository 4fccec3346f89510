//! Ganapol's pulses in one, two and three dimensions.

use radpn_figures::{Claim, Field, Panel, Profile, Report, Result, Role, Run, Session};
use radpn_reference::ganapol::GaussianPulse;

use crate::{filtered, line, staggered};

/// Every cell of a field against its distance from the origin, beside the exact value there.
/// Returns the distance between the two in relative L1.
fn radial_error(field: &Field, exact: &Profile) -> f64 {
    let radius = |cell: usize| field.grid.position(cell).iter().map(|q| q * q).sum::<f64>().sqrt();
    let pairs =
        field.values.iter().enumerate().map(|(cell, value)| (value, exact.at(radius(cell))));
    let [distance, size] = pairs.fold([0.0; 2], |[distance, size], (value, exact)| {
        [distance + (value - exact).abs(), size + exact]
    });
    distance / size
}

pub fn tabulated(reach: f64, function: impl Fn(f64) -> f64) -> Profile {
    Profile::of(
        &(0..800).map(|i| (f64::from(i) + 0.5) * reach / 800.0).collect::<Vec<_>>(),
        function,
    )
}

fn line_source() -> Profile {
    let pulse = GaussianPulse::new(3.2e-4, 0.5);
    tabulated(0.85, |radius| pulse.line(radius))
}

/// To t = 1. By t = 5 the 60 waves of P_59 have parted, and their ripple of 0.5 % hides the mesh's error.
pub fn plane_source() -> Run {
    staggered("plane-source", 59).set("time.end", 1.0).set("time.outputs", [0.0; 0])
}

pub fn against_ganapol(session: &Session) -> Result<Report> {
    let plane = session.energy(&plane_source().set("mesh.cells", 2400))?;
    let in_plane = staggered("line-source", 39).set("mesh.cells", [session.pick(256, 128); 2]);
    let in_plane = session.energy(&in_plane)?;
    let volume = session
        .energy(&staggered("point-source", 15).set("mesh.cells", [session.pick(64, 24); 3]))?;
    let diagonal = (0..volume.grid.cells(0))
        .map(|i| i * (1 + volume.grid.cells(0) * (1 + volume.grid.cells(1))));
    let (x, y) = diagonal
        .map(|cell| (3_f64.sqrt() * volume.grid.position(cell)[0], volume.values[cell]))
        .unzip();

    let (slab, point) = (GaussianPulse::new(1.28e-3, 1.0), GaussianPulse::new(4e-3, 0.6));
    let cases = [
        (
            "Plane source, t = 1",
            &plane,
            plane.profile(),
            tabulated(1.5, |x| slab.plane(x)),
            1.5,
            0.005,
        ),
        (
            "Line source, t = 0.5",
            &in_plane,
            in_plane.cut(0, 0.0),
            line_source(),
            0.6,
            session.pick(0.03, 0.1),
        ),
        (
            "Point source, t = 0.6",
            &volume,
            Profile { x, y },
            tabulated(1.75, |r| point.point(r)),
            1.0,
            session.pick(0.02, 0.1),
        ),
    ];
    let (mut panels, mut claims) = (Vec::new(), Vec::new());
    for (title, field, cut, exact, reach, bound) in cases {
        let curves = [line("staggered", &cut), Role::Other("Ganapol").curve(&exact)];
        panels.push(Panel::new(title, "distance", "E").x_range([0.0, reach]).curves(curves));
        claims.push(Claim::at_most(
            format!("{title}, to Ganapol"),
            radial_error(field, &exact),
            bound,
        ));
    }
    Ok(Report::figure("Ganapol's pulses", 3, panels).claims(claims))
}

/// The point and the line source where the mesh has their symmetry.
pub fn in_round_meshes(session: &Session) -> Result<Report> {
    let pulse = GaussianPulse::new(4e-3, 0.6);
    let (point, line_source) = (tabulated(1.75, |r| pulse.point(r)), line_source());
    let in_plane = Run::staggered("point-source-rz").set("mesh.cells", [session.pick(128, 48); 2]);
    let by_s_n = Run::staggered("point-source-sphere").ordinates(128).set("time.tolerance", 1e-4);
    let cases = [
        ("Point source in a sphere, P31", Run::staggered("point-source-sphere"), &point, 0.002),
        ("The same by S_N", by_s_n, &point, 0.005),
        ("Point source in r and z, P23", in_plane, &point, session.pick(0.005, 0.03)),
        (
            "Line source in a cylinder, P59",
            Run::staggered("line-source-cylinder"),
            &line_source,
            0.005,
        ),
    ];
    let (mut panels, mut claims) = (Vec::new(), Vec::new());
    for (title, run, exact, bound) in cases {
        let solution = session.solve(&run)?;
        let (mesh, energy) = (solution.last().mesh(), solution.last().radiation_energy());
        let sums = mesh.volumes().into_iter().enumerate().fold(
            [0.0; 2],
            |[distance, size], (cell, volume)| {
                let [r, z, _] = mesh.position(cell);
                let exact = exact.at(r.hypot(z));
                [distance + (energy[cell] - exact).abs() * volume, size + exact * volume]
            },
        );
        let (radii, reach) = (mesh.centres(0), mesh.grid().upper(0));
        let mut curves =
            vec![line("along r", &Profile { y: energy[..radii.len()].to_vec(), x: radii })];
        if mesh.dimension() == 2 {
            curves
                .push(line("along z", &Field::of(solution.last(), "radiation_energy").cut(0, 0.0)));
        }
        curves.push(Role::Other("Ganapol").curve(exact));
        panels.push(Panel::new(title, "distance", "E").x_range([0.0, reach]).curves(curves));
        claims.push(Claim::at_most(format!("{title}, to Ganapol"), sums[0] / sums[1], bound));
    }
    Ok(Report::figure("Ganapol's pulses on round meshes", 2, panels).claims(claims))
}

/// The line source is the hardest case for P_N: it rings, and goes negative.
pub fn order_and_filter(session: &Session) -> Result<Report> {
    let exact = line_source();
    let mut panels = ["Without a filter", "With a Lanczos filter of strength 20"]
        .map(|title| Panel::new(title, "distance", "E").x_range([0.0, 0.6]).y_range([-3.0, 8.0]));
    let (mut claims, mut last) = (Vec::new(), [None; 2]);
    for order in [7, 15, 31] {
        let plain = staggered("line-source", order).set("mesh.cells", [session.pick(256, 96); 2]);
        for (index, (name, run)) in
            [("", plain.clone()), (" filtered", filtered(&plain, 20.0))].into_iter().enumerate()
        {
            let field = session.energy(&run)?;
            panels[index] =
                panels[index].clone().curve(line(format!("P_{{{order}}}"), &field.cut(0, 0.0)));
            let error = radial_error(&field, &exact);
            let what = format!("P{order}{name} to Ganapol");
            claims.push(match last[index].replace(error) {
                Some(last) => {
                    Claim::at_most(format!("{what}, below the last order's"), error, last)
                }
                None => Claim::measured(what, error),
            });
            claims.push(Claim::measured(format!("P{order}{name}, smallest E"), field.smallest()));
        }
    }
    Ok(Report::figure(
        "The line source by order and filter",
        2,
        panels.map(|panel| panel.curve(Role::Other("Ganapol").curve(&exact))),
    )
    .claims(claims))
}
