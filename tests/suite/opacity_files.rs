//! What opacity files say of energies, of emission and of their own limits.

use radpn::{Simulation, Solution};

/// An IONMIX table of two groups at two temperatures in eV. It has two like densities.
fn ionmix(temperatures: [f64; 2], energies: [f64; 2], emission: f64) -> String {
    let block = |values: &[f64]| {
        let line = |part: &[f64]| part.iter().map(|own| format!("{own:12.5E}")).collect::<String>();
        values.chunks(4).map(|part| line(part) + "\n").collect::<String>()
    };
    let state = (0..12).map(|table| block(&if table == 6 { energies } else { [0.0; 2] }.repeat(2)));
    [
        "2 2\n atomic #s of gases: 6\n relative fractions: 1\n2\n".into(),
        block(&temperatures),
        block(&[5e20, 5e23]),
        state.collect(),
        block(&[0.01, 10.0, 4e4]),
        block(&[1.0; 8]).repeat(2),
        block(&[emission; 8]),
    ]
    .concat()
}

/// A cell of 1 cm and 1 g/cm³ between mirrors, made of the material of a file.
fn cell(name: &str, table: &str, settings: &[&str]) -> Solution {
    let folder = tempfile::tempdir().unwrap();
    let problem = format!(
        "model = 'multigroup'
        constants.units = 'cm-ns-keV'
        opacities.own.file = '{name}'
        mesh = {{ lower = 0, upper = 1, cells = 1 }}
        material = [{{ opacity = 'own', density = 1 }}]
        initial = {{ temperature = 0.002, radiation_energy = 0 }}
        boundary.all = 'reflective'
        time.end = 1e-5"
    );
    std::fs::write(folder.path().join(name), table).unwrap();
    std::fs::write(folder.path().join("cell.toml"), problem).unwrap();
    let simulation = Simulation::load(folder.path().join("cell.toml"), settings);
    simulation.and_then(Simulation::solve).unwrap_or_else(|error| panic!("{settings:?}: {error}"))
}

fn warns(solution: &Solution, words: &str) -> bool {
    solution.summary().warnings.iter().any(|warning| warning.contains(words))
}

#[test]
fn the_energies_of_a_table_hold_at_its_points() {
    // Ionisation makes the second table's first slope far steeper than its first energy.
    for (temperatures, energies) in [([0.0, 2.0], [0.0, 1.085e5]), ([2.0, 4.0], [1.085e5, 9e5])] {
        let held = cell("gas.cn4", &ionmix(temperatures, energies, 1.0), &[]).summary().energy;
        assert!((held.initial / 1.085e-4 - 1.0).abs() < 1e-9, "{temperatures:?}: {held:?}");
    }
}

#[test]
fn the_table_for_emission_is_pointed_out_and_may_be_chosen() {
    let table = |emission| ionmix([1.0, 4.0], [1e5, 4e5], emission);
    let [same, by_absorption] = [1.0, 0.04].map(|emission| cell("gas.cn4", &table(emission), &[]));
    let by_emission = cell("gas.cn4", &table(0.04), &["opacities.own.planck=emission"]);
    let [full, faint] = [&by_absorption, &by_emission].map(|own| own.last().radiation_energy()[0]);
    assert!((faint / full - 0.04).abs() < 1e-4, "{faint} {full}");
    assert!(warns(&by_absorption, "planck = \"emission\"") && !warns(&same, "emission"));
}

#[test]
fn a_point_where_tops_left_its_tables_warns_only_if_it_is_used() {
    let mut table = " Number of T = 2 Number of rho = 3 Number of materials = 1
Temperature grid used the following 2 points\n1e-3 1e-2
Density grid used the following 3 points\n0.1 1 10
Photon grid used the following 2 points\n1e-4 1e-2
These went off table boundaries\nTemp Den Req Den Used\n1e-3 10 3
Multigroup opacities\n"
        .to_owned();
    let row = "1.0000E+00 2.0000E+00";
    for temperature in [1e-3, 1e-2] {
        for density in [0.1, 1.0, 10.0] {
            table += &format!(
                "Energy Ross mg Planck mg for T, density = {temperature} {density}\n1.0000E-04 {row}\n1.0000E-02 {row}\n"
            );
        }
    }
    for (density, is_used) in [(0.5, false), (5.0, true)] {
        let material =
            format!("material=[{{ opacity = 'own', density = {density}, heat_capacity = 1 }}]");
        let solution = cell("metal.txt", &table, &[&material]);
        assert_eq!(warns(&solution, "values are those of 3.0000e0 g/cm³"), is_used, "{density}");
    }
}
