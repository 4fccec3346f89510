//! Detectors and traced probes.

use std::f64::consts::PI;

use radpn::{Detector, Existing, Groups, Picture, Simulation, Solution, WarningKind};

use crate::support::{deviation, parse, relative_l1, run};

const GLOW: &str = r#"
    model = "linear"
    mesh = { lower = 0, upper = 1, cells = 16 }
    material = [{ absorption = 1, scattering = 1, source = 1 }]
    boundary = { all = "vacuum" }
    detector = [{ name = "eye", toward = [0.6, 0, 0.8] }]
    time = { end = "steady" }
"#;
const CAN: &str =
    "mesh={ geometry = 'cylindrical', lower = [0, 0], upper = [1, 1], cells = [8, 8] }";

fn last(solution: &Solution, column: &str) -> f64 {
    let history =
        [solution.detectors(), solution.probes(), solution.spectra()].map(|own| own.column(column));
    *history.into_iter().flatten().next().unwrap().last().unwrap()
}

#[test]
fn the_intensities_of_all_directions_add_up_to_the_outflow() {
    // Each case has the number of copies of its mesh in the device, or in one period of that, per unit length.
    let cases: [(&[&str], f64); 8] = [
        (&["material[0].anisotropy=0.7"], 1.0),
        (&["boundary.x_min=reflective", "epsilon=0.5"], 2.0),
        (
            &[
                "mesh.geometry=spherical",
                "beam={ at = 0, power = 9 }",
                "material=[{}, { box = [0.25, 1], absorption = 0.3, scattering = 1, anisotropy = 0.5 }]",
            ],
            1.0,
        ),
        (&["mesh.geometry=cylindrical"], 1.0),
        (&[CAN, "boundary.z_min=reflective"], 2.0),
        (&[CAN, "boundary.r_max=reflective"], 1.0),
        (
            &[
                "mesh={ lower = [0, 0], upper = [1, 0.5], cells = [12, 6] }",
                "boundary={ all = 'periodic', x_min = 'vacuum', x_max = 'vacuum' }",
                "material[0].source=1 + sin(4 * pi * y)^2",
            ],
            1.0,
        ),
        (
            &[
                "mesh={ lower = [0, 0, 0], upper = [1, 1, 1], cells = [6, 6, 6] }",
                "boundary.y_max=reflective",
            ],
            2.0,
        ),
    ];
    let rule = [
        (0.069_431_8, 0.173_927_4),
        (0.330_009_5, 0.326_072_6),
        (0.669_990_5, 0.326_072_6),
        (0.930_568_2, 0.173_927_4),
    ];
    // One octant stands for all, and the intensity is smooth within it.
    let angles = rule.iter().flat_map(|&(a, u)| {
        rule.map(|(b, v)| ([a, b].map(|own| 0.5 * PI * own), 2.0 * PI * PI * u * v))
    });
    let (tables, weights): (Vec<_>, Vec<_>) = angles
        .enumerate()
        .map(|(n, ([polar, azimuth], weight))| {
            let toward = [polar.sin() * azimuth.cos(), polar.sin() * azimuth.sin(), polar.cos()];
            (format!("{{ name = 'd{n}', toward = {toward:?} }}"), weight * polar.sin())
        })
        .unzip();
    for (settings, copies) in cases {
        let detectors = format!("detector=[{}]", tables.join(", "));
        let solution = run(
            GLOW,
            &[&["method={ scheme = 'sn', angular_order = 12 }", &detectors], settings].concat(),
        );
        let seen: f64 = weights
            .iter()
            .enumerate()
            .map(|(n, weight)| weight * last(&solution, &format!("intensity:d{n}")))
            .sum();
        let outflow = copies * solution.summary().power.as_ref().unwrap().outflow;
        assert!((seen / outflow - 1.0).abs() < 0.012, "{settings:?}: {seen} {outflow}");
    }
}

/// If the source function is a + bτ, the intensity is a + bμ.
#[test]
fn a_flash_of_a_thousandth_of_the_run_is_not_missed() {
    let flash = r#"
        model = "gray"
        constants = { c = 1e6, a = 1e-6 }
        mesh = { lower = 0, upper = 1, cells = 4 }
        material = [{ absorption = 100, temperature = "exp(-((t - 0.6125) / 1e-3)^2 / 4)" }]
        boundary = { all = "vacuum" }
        detector = [{ name = "eye", toward = [1, 0, 0] }]
        time = { end = 1 }
    "#;
    let solution = run(flash, &[]);
    let [times, radiances] =
        ["time", "radiance:eye"].map(|name| solution.detectors().column(name).unwrap());
    let spans = times.windows(2).zip(radiances.windows(2));
    let fluence: f64 = spans.map(|(t, own)| 0.5 * (t[1] - t[0]) * (own[0] + own[1])).sum();
    let exact = 1e-3 * PI.sqrt() / (4.0 * PI);
    assert!((fluence / exact - 1.0).abs() < 0.01, "{fluence} against {exact}");
}

#[test]
fn a_thick_cell_shows_its_surface() {
    let wall =
        ["mesh.cells=5", "material[0]={ absorption = 50, source = '50 * (1 + 50 * (1 - x))' }"];
    let found = last(&run(GLOW, &wall), "radiance:eye");
    assert!((4.0 * PI * found / 1.6 - 1.0).abs() < 1e-6, "{found}");
    // In Milne's problem the radiance is √3 H(μ)/4π times the flux, and H(0.6) = 2.19413.
    let deep =
        ["mesh.cells=5", "material[0]={ scattering = 50 }", "boundary.x_min={ temperature = 1 }"];
    for scheme in ["method.scheme=staggered", "method.scheme=sn"] {
        let solution = run(GLOW, &[&deep[..], &[scheme]].concat());
        let exact = 3.0_f64.sqrt() * 2.19413 / (4.0 * PI)
            * solution.summary().power.as_ref().unwrap().outflow_by_side["x_max"];
        assert!(
            (last(&solution, "radiance:eye") / exact - 1.0).abs() < 0.06,
            "{scheme}: {} {exact}",
            last(&solution, "radiance:eye")
        );
    }
}

#[test]
fn an_image_has_z_upward_and_misses_no_speck() {
    let speck = "material=[{}, { box = [[0.5, 0.501], [0.7, 0.701], [0.2, 0.201]], source = 4e9 }]";
    let mesh = "mesh={ edges = [[0, 0.5, 0.501, 1], [0, 0.7, 0.701, 1], [0, 0.2, 0.201, 1]] }";
    let solution = run(
        GLOW,
        &[
            mesh,
            speck,
            "method.scheme=sn",
            "detector[0]={ name = 'eye', toward = [1, 0, 0], pixels = [4, 8] }",
        ],
    );
    let image = solution.last().image("eye").unwrap();
    // From +x, y runs to the right.
    let lit: Vec<_> = (0..32).filter(|&pixel| image.radiances[pixel] > 0.0).collect();
    assert_eq!((lit, image.pixels(), image.edges[0][0]), (vec![2 + 4], [4, 8], -0.5));
    assert!(
        deviation(&[image.radiances[6] / 32.0, last(&solution, "intensity:eye")], 1.0 / PI) < 5e-3
    );

    let ring = "material=[{}, { box = [[0.7, 0.705], [0.5, 0.505]], source = 1 }]";
    let solution = run(
        GLOW,
        &[
            "mesh={ geometry = 'cylindrical', edges = [[0, 0.7, 0.705, 1], [0, 0.5, 0.505, 1]] }",
            ring,
            "method.scheme=sn",
        ],
    );
    assert!(
        (4.0 * PI * last(&solution, "intensity:eye")
            / solution.summary().power.as_ref().unwrap().source
            - 1.0)
            .abs()
            < 0.01
    );
}

#[test]
fn a_part_of_a_sphere_is_seen_as_its_image_shows_it() {
    let view = "detector[0]={ name = 'eye', toward = [0, 0, -1], centre = [0.5, 0.3, 7], size = [1.4, 0.5], pixels = [28, 10] }";
    let solution = run(
        GLOW,
        &["mesh.geometry=spherical", "material[0]={ source = 1 }", "method.scheme=sn", view],
    );
    let chord = |x: f64, y: f64| (1.0 - x * x - y * y).max(0.0).sqrt() / (2.0 * PI);
    let of_pixel = |pixel: usize| {
        let [x, y] = [-0.2 + 0.05 * (pixel % 28) as f64, 0.55 - 0.05 * (pixel / 28 + 1) as f64];
        (0..100)
            .map(|n| {
                chord(x + 0.005 * (f64::from(n % 10) + 0.5), y + 0.005 * (f64::from(n / 10) + 0.5))
            })
            .sum::<f64>()
            / 100.0
    };
    let exact: Vec<_> = (0..280).map(of_pixel).collect();
    assert!(relative_l1(&solution.last().images()[0].radiances, &exact) < 1e-3);
    assert!((last(&solution, "radiance:eye") / crate::support::mean(&exact) - 1.0).abs() < 1e-3);
}

#[test]
fn a_filtered_channel_reads_the_temperature_of_a_black_body() {
    let settings = [
        "model=multigroup",
        "groups.edges=[0.01, 2, 4, 40]",
        "material[0]={ absorption = [0, 0, 1], heat_capacity = 1e12 }",
        "initial.temperature=0",
        "constants.c=1e4",
        "boundary.x_min={ temperature = 1.5 }",
        "time.end=1",
        "detector=[{ name = 'eye', toward = [1, 0, 0], response = 'if(2 < nu < 3, 1, 0)' }, { name = 'all', toward = [1, 0, 0] }]",
    ];
    let solution = run(GLOW, &settings);
    let band =
        |edges: [f64; 2]| Groups::planck_share(edges, 1.5) * 1e4 * 1.5_f64.powi(4) / (4.0 * PI);
    assert!((last(&solution, "radiance:eye") / (0.5 * band([2.0, 4.0])) - 1.0).abs() < 1e-5);
    assert!(
        (last(&solution, "brightness_temperature:eye") - 1.5).abs() < 1e-5
            && last(&solution, "brightness_temperature:all") < 1.45
    );
    assert!(
        (last(&solution, "radiance_2:all") / band([4.0, f64::INFINITY]) - (-1.0_f64).exp()).abs()
            < 1e-5
    );
}

#[test]
fn a_traced_probe_sees_the_far_end_of_a_long_tube() {
    let tube = [
        "mesh={ geometry = 'cylindrical', lower = [0, 0], upper = [1, 200], cells = [4, 20] }",
        "material=[{}]",
        "boundary.z_min={ temperature = 1 }",
        "method={ scheme = 'sn', angular_order = 4 }",
        "probe=[{ name = 'axis', at = [0, 200], traced = true }, { name = 'off', at = [0.6, 150], traced = true }]",
    ];
    let solution = run(GLOW, &tube);
    for (name, distance) in [("axis", 200.0_f64), ("off", 150.0)] {
        let found =
            ["radiation_energy", "flux_z"].map(|field| last(&solution, &format!("{field}:{name}")));
        assert!(deviation(&found, 0.25 / distance.powi(2)) < 3e-3, "{name}: {found:?}");
    }
}

#[test]
fn a_traced_probe_agrees_with_a_plain_one_where_the_transport_is_right() {
    let probes =
        "probe=[{ name = 'plain', at = 0.4 }, { name = 'traced', at = 0.4, traced = true }]";
    let medium = ["material[0].anisotropy=0.6", "mesh.cells=50", "method.angular_order=15"];
    for (geometry, side, axis) in
        [("cartesian", "x_max", "x"), ("cylindrical", "r_max", "r"), ("spherical", "r_max", "r")]
    {
        let beam = format!("beam={{ side = '{side}', direction = [-0.6, 0.8, 0], flux = 1 }}");
        for scheme in ["method.scheme=staggered", "method.scheme=sn"] {
            let solution = run(
                GLOW,
                &[&medium[..], &[scheme, probes, &beam, &format!("mesh.geometry={geometry}")]]
                    .concat(),
            );
            let [plain, traced] = ["plain", "traced"].map(|name| {
                ["radiation_energy".into(), format!("flux_{axis}")]
                    .map(|field: String| last(&solution, &format!("{field}:{name}")))
            });
            assert!(
                (0..2).all(|k| (plain[k] - traced[k]).abs() < 0.01 * plain[0]),
                "{geometry} {scheme}: {plain:?} {traced:?}"
            );
        }
    }
}

#[test]
fn a_finished_run_is_seen_from_a_new_angle_as_it_would_have_been() {
    let (folder, name) = (tempfile::tempdir().unwrap(), "=SUM(A1), \"x\"/../y.npy");
    let common = [
        CAN,
        "constants.c=100",
        "time={ end = 0.02, outputs = [0.01] }",
        "material[0].source=1 + 3 * z",
    ];
    let other =
        format!("detector[0]={{ name = '{name}', toward = [0, -1, 0.2], pixels = [5, 4] }}");
    parse(GLOW, &[&common[..], &[&other]].concat())
        .unwrap()
        .solve_into(&folder, Existing::Refuse)
        .unwrap();
    let direct = Solution::open(&folder).unwrap();
    assert!(
        direct
            .summary()
            .warnings_with_kinds()
            .iter()
            .any(|own| own.kind == WarningKind::ApproximateView)
    );
    for (picture, settings) in
        [(Picture::new().streak(), &[][..]), (Picture::new().detectors(), &["detector=[]"])]
    {
        let earlier = run(GLOW, &[&common[..], settings].concat());
        let seen = earlier.look(&Detector::new(name, [0.0, -1.0, 0.2]).pixels(5, 4)).unwrap();
        let column = format!("intensity:{name}");
        assert!((last(&seen, &column) / last(&direct, &column) - 1.0).abs() < 1e-9);
        for (own, other) in seen.snapshots().iter().zip(direct.snapshots()) {
            assert!(
                relative_l1(&own.images()[0].radiances, &other.image(name).unwrap().radiances)
                    < 1e-9
            );
        }
        assert_eq!(
            seen.summary().warnings.len() - earlier.summary().warnings.len(),
            settings.len()
        );
        assert!(picture.draw(&[&folder]).unwrap().starts_with(b"\x89PNG"));
    }
}

#[test]
fn a_bad_detector_is_refused_by_name() {
    let cases: [(&[&str], &str); 12] = [
        (&["detector[0].toward=[0, 0, 0]"], "detector[0].toward: must have three finite"),
        (&["detector[0].toward=[0, 1, 1]"], "detector[0].toward: no light leaves"),
        (&["boundary.all=reflective"], "detector[0].toward: no light leaves"),
        (
            &[CAN, "detector[0].centre=[0, 3, 0.5]", "detector[0].size=[1, 1]"],
            "detector[0].centre: the field of view misses",
        ),
        (
            &[
                "mesh.geometry=spherical",
                "detector[0]={ name = 'a', toward = [0, 0, 1], centre = [0.9, 0.9, 0], size = [0.1, 0.1] }",
            ],
            "misses",
        ),
        (&["detector[0].centre=[0, 1]"], "detector[0].centre: needs 3 numbers"),
        (&["detector[0].size=[1, 0]"], "detector[0].size: must be a positive"),
        (&["detector[0].pixels=[2000, 2000]"], "detector[0].pixels: must be from 1 to 1048576"),
        (&["detector[0].pixels=[0, 5]"], "detector[0].pixels"),
        (&["detector[0].response=nu"], "detector[0].response: `nu`, the photon energy, needs"),
        (&["detector[0].name=' '"], "detector[0].name"),
        (
            &["detector=[{ name = 'a', toward = [1, 0, 0] }, { name = 'a', toward = [1, 0, 0] }]"],
            "detector[1].name: is already",
        ),
    ];
    for (settings, words) in cases {
        let error = parse(GLOW, settings).and_then(Simulation::solve).unwrap_err();
        assert!(
            matches!(error, radpn::Error::Refused(_)) && error.to_string().contains(words),
            "{settings:?}: {error}"
        );
    }
}
