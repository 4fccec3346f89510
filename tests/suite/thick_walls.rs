//! Sides that are walls of a substance.

use radpn::{Error, Existing, Side, Simulation, Solution, WarningKind};

use crate::support::{deviation, run};

/// An empty slab between a black body and a wall of gold.
const LIT: &str = "
model = 'gray'
constants = { units = 'cm-ns-keV' }
mesh = { lower = 0, upper = 1e-4, cells = 2 }
material = [{}]
initial = { temperature = 1e-4 }
boundary = { x_min = { temperature = '0.15 * min(t / 0.3, 1)^0.25' }, x_max = { substance = 'gold' } }
time = { end = 1 }
method = { scheme = 'sn', angular_order = 32 }
";

const CAN: [&str; 4] = [
    "mesh={ geometry = 'cylindrical', lower = [0, 0], upper = [0.08, 0.1], cells = [4, 5] }",
    "boundary={ r_max = { substance = 'gold' }, z_max = { substance = 'gold', open = 'r < 0.04' }, z_min = 'reflective' }",
    "beam={ side = 'z_max', direction = [0.766, 0, -0.643], flux = 'if(r < 0.03, 1e-3, 0)', laser = true }",
    "method.angular_order=4",
];

fn taken_up(solution: &Solution) -> f64 {
    solution.summary().outflow_by_side["x_max"]
}

fn warns(solution: &Solution, kind: WarningKind) -> bool {
    solution.summary().warnings_with_kinds().iter().any(|own| own.kind == kind)
}

#[test]
fn a_column_takes_up_what_the_same_wall_does_as_a_slab() {
    for (substance, thickness, ablates) in [
        ("gold", 6e-4, true),
        ("gold", 6e-4, false),
        ("gold", 3e-5, true),
        ("beryllium", 1e-2, true),
        ("SiO2", 0.3, false),
    ] {
        let wall = format!(
            "boundary.x_max={{ substance = '{substance}', thickness = {thickness}, ablates = {ablates} }}"
        );
        let mesh = format!(
            "mesh={{ lower = 0, upper = {thickness}, cells = 150, refine = [{{ axis = 'x', at = 0, width = {}, growth = 1.05 }}] }}",
            1e-4 * thickness
        );
        let slab = [
            &*mesh,
            &format!("material=[{{ substance = '{substance}' }}]"),
            "boundary.x_max=vacuum",
            "flow={ x_min = 'free', x_max = 'free' }",
        ];
        let slab = run(LIT, &slab[..3 + usize::from(ablates)]);
        let error = taken_up(&run(LIT, &[&wall])) / -slab.summary().outflow_by_side["x_min"] - 1.0;
        assert!(error.abs() < 0.03, "{wall}: {error}");
    }
}

#[test]
fn groups_take_up_as_much_and_get_a_black_body_s_spectrum_back() {
    let hard = [
        "model=multigroup",
        "groups={ edges = [0, 0.3, 0.6, 2, 30] }",
        "boundary.x_min={ flux = [0, 0, 0, 5e-5] }",
        "method.angular_order=8",
    ];
    let (groups, gray) = (run(LIT, &hard), run(LIT, &["boundary.x_min={ flux = 5e-5 }", hard[3]]));
    assert!(deviation(&[taken_up(&groups)], taken_up(&gray)) < 2e-3);
    let leaving = &groups.summary().leaving_by_side["x_min"];
    assert!(leaving[3] < 1e-3 * leaving[1], "{leaving:?}");
}

#[test]
fn a_closed_box_in_equilibrium_stays_so() {
    let settings = [
        "mesh={ lower = [0, 0, 0], upper = [0.1, 0.2, 0.1], cells = [2, 2, 2] }",
        "boundary={ all = { substance = 'gold', ablates = false } }",
        "initial.temperature=0.15",
        CAN[3],
    ];
    let solution = run(LIT, &settings);
    assert!(deviation(solution.last().field("radiation_temperature").unwrap(), 0.15) < 1e-9);
    assert!(deviation(solution.last().wall_temperature(Side::Z_MAX).unwrap(), 0.15) < 1e-9);
}

/// Nearly all of a steady laser comes back as light, once the wall is hot.
#[test]
fn a_laser_heats_a_wall_that_a_detector_sees() {
    let laser = [
        "boundary.x_min=vacuum",
        "beam={ side = 'x_min', direction = [1, 0, 0], flux = 1e-4, laser = true }",
        "detector={ name = 'eye', toward = [-1, 0, 0] }",
    ];
    let solution = run(LIT, &laser);
    let (last, seen) =
        (solution.last(), solution.detectors().column("brightness_temperature:eye").unwrap());
    let (temperature, taken) =
        (last.wall_temperature(Side::X_MAX).unwrap()[0], last.wall_flux(Side::X_MAX).unwrap()[0]);
    assert!(deviation(&seen[seen.len() - 1..], temperature) < 1e-4);
    assert!(
        deviation(&[0.25 * 0.013_720_2 * 29.979_245_8 * temperature.powi(4) + taken], 1e-4) < 2e-3,
        "{temperature} {taken}"
    );
    assert!((0.1..0.3).contains(&(taken / 1e-4)), "{taken}");
}

#[test]
fn a_can_resumes_to_the_bit_on_any_threads() {
    let folder = tempfile::tempdir().unwrap();
    let can = |more: &[&str]| {
        Simulation::parse(
            LIT,
            &[&CAN[..], &["time={ end = 0.2, outputs = [0.1] }", "output.formats=[]"], more]
                .concat(),
        )
        .unwrap()
    };
    let whole = can(&[]).threads(1).solve().unwrap();
    can(&["time.end=0.1"]).solve_into(folder.path(), Existing::Refuse).unwrap();
    can(&[]).threads(3).solve_into(folder.path(), Existing::Resume).unwrap();
    assert_eq!(whole.last(), Solution::open(folder.path()).unwrap().last());
    assert!(
        whole.summary().energy.imbalance() < 1e-12 && whole.summary().warnings.is_empty(),
        "{:?}",
        whole.summary()
    );
    let ends = whole.last().wall_temperature(Side::Y_MAX).unwrap();
    assert!(ends[..2] == [0.0; 2] && ends[2] > 0.1, "{ends:?}");
}

#[test]
fn blow_off_and_heat_that_gets_through_are_warned_of() {
    let wall = |settings: &[&str]| run(LIT, &[&["method.angular_order=2"], settings].concat());
    assert!(
        warns(&wall(&["mesh.upper=0.01"]), WarningKind::BlowOff)
            && !warns(&wall(&["mesh.upper=0.3"]), WarningKind::BlowOff)
    );
    let still =
        |end: &str| warns(&wall(&["boundary.x_max.ablates=false", end]), WarningKind::BurnThrough);
    assert_eq!(["time.end=10", "time.end=1e9"].map(still), [false, true]);
}

#[test]
fn a_wall_that_cannot_be_is_refused_by_name() {
    for (setting, words) in [
        ("boundary.x_max.substance=gld", "did you mean `gold`"),
        ("boundary.x_max.substance=SiO2", "`ablates = false`"),
        ("boundary.x_max.density=-1", "boundary.x_max.density"),
        ("boundary.x_max.thickness='x'", "boundary.x_max.thickness"),
        ("boundary.x_max.emissivity=0.5", "boundary.x_max.emissivity"),
        ("boundary.x_max.temperature=1", "boundary.x_max"),
        ("boundary.x_min.ablates=true", "needs a `substance`"),
        ("constants={ c = 30 }", "constants.units"),
        ("method.scheme=staggered", "boundary.x_max.substance"),
        ("flow={}", "matter that moves"),
    ] {
        let error = Simulation::parse(LIT, &[setting]).err().unwrap_or_else(|| panic!("{setting}"));
        assert!(
            matches!(error, Error::Refused(_)) && error.to_string().contains(words),
            "{words}: {error}"
        );
    }
}
