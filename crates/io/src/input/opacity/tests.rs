//! Both readers, on files that are written here, whole and damaged.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// A table of some size, whose values have few digits and all differ.
fn table([temperatures, densities, groups]: [usize; 3], scale: f64) -> OpacityData {
    let grid =
        |count: usize, first: f64| (0..count).map(|i| first * 2.0_f64.powi(i as i32)).collect();
    let values = |count: usize, first: f64| {
        (0..count).map(|i| scale * (first + i as f64)).collect::<Vec<_>>()
    };
    let points = temperatures * densities;
    OpacityData {
        temperatures: grid(temperatures, 0.005),
        densities: grid(densities, 0.25),
        edges: grid(groups + 1, 0.01),
        by_group: [1.0, 500.0].map(|first| values(points * groups, first)),
        gray: [3.0, 70.0].map(|first| values(points, first)),
        energy: values(points, 9.0),
        emission: values(points * groups, 800.0),
        off_table: Vec::new(),
    }
}

fn tops_row(values: &[f64]) -> String {
    let word = |value: &f64| {
        let text = format!("{value:.4E}");
        let (digits, exponent) = text.split_once('E').unwrap();
        format!("  {digits}E{:+03}", exponent.parse::<i32>().unwrap())
    };
    values.chunks(6).map(|line| line.iter().map(word).collect::<String>() + "\n").collect()
}

fn tops(data: &OpacityData) -> String {
    let lower = &data.edges[..data.edges.len() - 1];
    let mut text = String::from(
        "A page\n Number of T =  1  Number of rho = 1\n WARNING - off the table\n 5.0000E-04  3.2179E+01  3.0926E+01\n",
    );
    for (name, grid) in
        [("Temperature", &data.temperatures[..]), ("Density", &data.densities), ("Photon", lower)]
    {
        text +=
            &format!("{name} grid used the following {:3} points\n{}", grid.len(), tops_row(grid));
    }
    let places = || {
        data.temperatures
            .iter()
            .flat_map(|&t| data.densities.iter().map(move |&d| (t, d)))
            .enumerate()
    };
    for (point, (temperature, density)) in places() {
        if density == data.densities[0] {
            text += &format!(
                "Rosseland and Planck opacities and free electrons\n Density  Ross opa  T={}",
                tops_row(&[temperature])
            );
        }
        text += &tops_row(&[density, data.gray[1][point], data.gray[0][point], 1.0, 1.0]);
    }
    text += "Multigroup opacities\n";
    for (point, (temperature, density)) in places() {
        text += &format!(
            "  Energy  Ross mg  Planck mg  for T, density = {}",
            tops_row(&[temperature, density])
        );
        for (at, edge) in (point * lower.len()..).zip(lower) {
            text += &tops_row(&[*edge, data.by_group[1][at], data.by_group[0][at]]);
        }
    }
    text
}

fn ionmix_block(values: impl IntoIterator<Item = f64>) -> String {
    let word = |value: f64| {
        let text = format!("{:.5E}", value.abs());
        let (digits, exponent) = text.split_once('E').unwrap();
        let (exponent, sign) =
            (exponent.parse::<i32>().unwrap() + 1, if value < 0.0 { '-' } else { '0' });
        format!(
            "{sign}.{}{}{exponent:+03}",
            digits.replace('.', ""),
            if exponent.abs() < 100 { "E" } else { "" }
        )
    };
    values
        .into_iter()
        .map(word)
        .collect::<Vec<_>>()
        .chunks(4)
        .map(|line| line.concat() + "\n")
        .collect()
}

/// For a mixture of hydrogen and carbon.
fn ionmix(data: &OpacityData, state_tables: usize) -> String {
    let (rows, columns) = (data.temperatures.len(), data.densities.len());
    let transposed = |table: &[f64]| {
        let groups = table.len() / (rows * columns);
        (0..table.len())
            .map(|i| {
                table[(i % rows * columns + i / rows % columns) * groups + i / (rows * columns)]
            })
            .collect::<Vec<_>>()
    };
    let mut text = format!(
        "{rows:10}{columns:10}\n atomic #s of gases:  1  6\n relative fractions:  5.0E-01  5.0E-01\n{:12}\n",
        data.edges.len() - 1
    );
    text += &ionmix_block(data.temperatures.iter().map(|t| 1e3 * t));
    text += &ionmix_block(data.densities.iter().map(|density| density * 6.022_140_76e23 / 6.5095));
    for index in 0..state_tables {
        text += &ionmix_block(
            transposed(&data.energy)
                .into_iter()
                .map(|energy| if index / 2 == 3 { 0.5 * energy } else { -1.0 }),
        );
    }
    text += &ionmix_block(data.edges.iter().map(|edge| 1e3 * edge));
    [&data.by_group[1], &data.by_group[0], &data.emission]
        .into_iter()
        .fold(text, |text, table| text + &ionmix_block(transposed(table)))
}

fn assert_close(read: &OpacityData, written: &OpacityData) {
    let lists = |data: &OpacityData| {
        [
            &[
                data.temperatures.clone(),
                data.densities.clone(),
                data.edges.clone(),
                data.energy.clone(),
                data.emission.clone(),
            ][..],
            &data.by_group,
            &data.gray,
        ]
        .concat()
    };
    for (a, b) in lists(read).iter().zip(lists(written)) {
        assert!(
            a.len() == b.len() && a.iter().zip(&b).all(|(a, b)| (a / b - 1.0).abs() < 1e-5),
            "{a:?} for {b:?}"
        );
    }
}

#[test]
fn the_older_ionmix_layout_is_read() {
    let data = table([4, 2, 3], 1.0);
    let newer = ionmix(&data, 12);
    let lines: Vec<_> = newer.lines().map(|line| format!("{line}\n")).collect();
    let logarithms = [2.0, 0.25 * 6.022_140_76e23 / 6.5095, 2.0, 5.0].map(f64::log10);
    let rule = ionmix_block(logarithms).replace('\n', "           3\n");
    // Tables of two lines each follow the two grids. Of these, the second is half of the energy.
    let read = parse(&[&lines[..3], &[rule], &lines[16..24], &lines[30..]].concat().concat(), None)
        .unwrap();
    assert!((read.densities[1] / 0.5 - 1.0).abs() < 2e-4, "{:?}", read.densities);
    let energy = data.energy.iter().map(|whole| 0.5 * whole).collect();
    assert_close(
        &read,
        &OpacityData {
            gray: Default::default(),
            densities: read.densities.clone(),
            energy,
            ..data
        },
    );
}

#[test]
fn a_tops_page_is_read_through_its_markup_with_the_points_that_are_off_its_tables() {
    let listed = "went off table boundaries\n Temp  Den Req  Den Used\n 1.0000E-02  5.0000E-01  3.0000E-01\n";
    let text = tops(&table([3, 2, 3], 1.0)).replace("off the table\n", listed);
    let plain = parse(&text, None).unwrap();
    assert_eq!(plain.off_table, [(3, 0.3)]);
    for line_break in ["\n<br/>", "<br>", "<BR />\r\n"] {
        let body = text.replace(' ', "&nbsp;").replace('\n', line_break);
        let page = format!("<html><body><code\nclass=\"a\">{body}</code></body></html>");
        assert_eq!(parse(&without_markup(page), None).unwrap(), plain);
    }
}

fn samples() -> [String; 2] {
    let data = table([3, 2, 3], 1.0);
    [tops(&data), ionmix(&data, 12)]
}

#[test]
fn a_file_that_is_cut_off_anywhere_is_refused() {
    for text in samples() {
        for end in 0..text.trim_end().len() {
            assert!(
                parse(&text[..end], None).is_err_and(|damage| damage.offset <= end),
                "{}",
                &text[..end]
            );
        }
    }
}

#[test]
fn a_lost_or_doubled_line_of_numbers_is_refused() {
    for (text, heading) in samples().into_iter().zip([4, 0]) {
        let all: Vec<_> = text.lines().collect();
        for index in (heading..all.len()).filter(|&index| !all[index].contains(char::is_lowercase))
        {
            let [lost, doubled] = [[index, index + 1], [index + 1, index]]
                .map(|[a, b]| [&all[..a], &all[b..]].concat().join("\n"));
            // What follows the last table of TOPS may be the rest of a page.
            let is_harmless = |text: &str| {
                parse(text, None).is_ok_and(|data| Some(data) == parse(&all.join("\n"), None).ok())
            };
            for text in [lost, doubled] {
                assert!(
                    parse(&text, None).is_err() || is_harmless(&text),
                    "line {index} of\n{text}"
                );
            }
        }
    }
}

#[test]
fn a_file_with_no_usable_opacity_is_refused() {
    let text = tops(&table([1, 1, 1], 1.0));
    assert!(parse(&text, None).is_ok_and(|data| data.edges.is_empty()));
    assert!(parse(&text.replace("Rosseland and", ""), None).is_err());
}

#[test]
fn damage_is_placed_on_its_line() {
    for (text, (good, bad)) in
        samples().into_iter().zip([("5.0700E+02", "5.07x0E+02"), ("0.507000E+03", "-.507000E+03")])
    {
        let damage = parse(&text.replacen(good, bad, 1), None).unwrap_err();
        assert_eq!(
            text[..damage.offset].matches('\n').count(),
            text[..text.find(good).unwrap()].matches('\n').count()
        );
    }
}

#[test]
fn the_flag_below_the_plasma_frequency_gives_way_to_the_next_group() {
    let mut data = table([2, 2, 3], 1.0);
    data.by_group.iter_mut().for_each(|means| means[3..5].fill(1e10));
    assert_eq!(parse(&tops(&data), None).unwrap().by_group[0][2..7], [3.0, 6.0, 6.0, 6.0, 7.0]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn what_is_written_is_read(sizes in [2..6_usize, 1..6_usize, 2..7_usize], exponent in -140..5, state_tables in 12..14_usize) {
        let data = table(sizes, 10.0_f64.powi(exponent));
        assert_close(&parse(&tops(&data), None).unwrap(), &OpacityData { energy: Vec::new(), emission: Vec::new(), ..data.clone() });
        assert_close(&parse(&ionmix(&data, state_tables), None).unwrap(), &OpacityData { gray: Default::default(), ..data });
    }

    #[test]
    fn no_damage_causes_a_panic(edits in prop::collection::vec((0.0..1.0, 0..30_usize, "[-+0-9.E= \\nµa]{0,9}"), 1..4)) {
        for mut text in samples() {
            for (place, length, new) in &edits {
                let start = text.floor_char_boundary((place * text.len() as f64) as usize);
                text.replace_range(start..text.floor_char_boundary(start + length), new);
            }
            match parse(&text, None) {
                Ok(data) => {
                    let size = data.temperatures.len() * data.densities.len() * data.edges.len().saturating_sub(1);
                    prop_assert!(data.by_group.iter().all(|means| means.len() == size && means.iter().all(|mean| (0.0..f64::INFINITY).contains(mean))));
                }
                Err(damage) => prop_assert!(text.is_char_boundary(damage.offset)),
            }
        }
    }
}
