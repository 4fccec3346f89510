//! Tables of numbers as spreadsheets, instruments and Fortran programs write them.

use super::values::Column;

/// Why a table cannot be read, and the byte at which its line starts.
#[derive(Debug, PartialEq)]
pub(crate) struct TableError {
    pub(crate) offset: Option<usize>,
    pub(crate) cause: String,
}

/// The cells of a line. Semicolons, tabs or bars separate them if there are any, and otherwise
/// commas, unless spaces already separate numbers that have decimal commas.
fn cells(line: &str) -> Vec<String> {
    let words: Vec<_> = line.split_whitespace().collect();
    let spaced = words.len() > 1
        && !words
            .iter()
            .any(|word| word.starts_with(',') || word.ends_with(',') || word.contains("\","));
    let comma = (line.contains(',') && !spaced).then_some(b',');
    let delimiter =
        [b';', b'|'].into_iter().find(|&byte| line.as_bytes().contains(&byte)).or(comma);
    let mut cells: Vec<String> = match delimiter {
        None => words.into_iter().map(String::from).collect(),
        Some(delimiter) => {
            let mut reader = csv::ReaderBuilder::new()
                .delimiter(delimiter)
                .has_headers(false)
                .from_reader(line.as_bytes());
            reader.records().flatten().next().iter().flatten().map(String::from).collect()
        }
    };
    cells
        .iter_mut()
        .for_each(|cell| *cell = cell.trim().trim_matches(['"', '\'']).trim().replace('−', "-"));
    let end = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
    cells.truncate(end);
    cells
}

fn number(cell: &str) -> Option<f64> {
    cell.replace(['d', 'D'], "e")
        .replace(',', ".")
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
}

/// Whether a comma in a number might separate thousands, as in `1,234`.
fn might_be_thousands(cell: &str) -> bool {
    let digits = |part: &str, lengths: std::ops::RangeInclusive<usize>| {
        lengths.contains(&part.len()) && part.bytes().all(|b| b.is_ascii_digit())
    };
    cell.trim_start_matches('-').split_once(',').is_some_and(|(whole, rest)| {
        digits(whole, 1..=3) && !whole.starts_with('0') && digits(rest, 3..=3)
    })
}

struct Row {
    offset: usize,
    cells: [String; 2],
    values: [f64; 2],
}

fn refuse<T>(offset: usize, cause: impl Into<String>) -> Result<T, TableError> {
    Err(TableError { offset: Some(offset), cause: cause.into() })
}

/// A line without its remark. What a spreadsheet writes for a failed cell is no remark.
fn without_remark(line: &str) -> &str {
    let failed = ["#DIV/0", "#N/A", "#NAME?", "#NULL", "#NUM", "#REF", "#VALUE"];
    let has_failed = failed.iter().any(|mark| line.trim_start().starts_with(mark));
    if has_failed { line } else { line.split(['#', '!']).next().unwrap_or_default() }.trim()
}

/// Why the line just above the first row may not be a mere heading.
fn doubt_about_heading(name: &str, [first, second]: &[String; 2], picked: bool) -> Option<String> {
    let names_table = |cell: &str| cell.split([' ', '(', '[']).next() == Some(name);
    if number(second).is_some() {
        Some(format!("`{first:.40}` is not a number; if this line is a title, put a # before it"))
    } else {
        (!picked && names_table(first) && !second.is_empty() && !names_table(second)).then(|| {
            format!("`{name}` heads the first column, which is the argument; write `columns = [2, 1]` to swap them, or [1, 2] to keep them")
        })
    }
}

/// Whether a line that is taken for a title is mostly numbers, like a row with a stray word in it.
fn looks_like_a_row(line: &str) -> bool {
    let words =
        || line.split([' ', '\t', ',', ';', '|', '"', '=', ':']).filter(|word| !word.is_empty());
    let is_number =
        |word: &&str| number(word.trim_matches(|c: char| "~≈<>*?()".contains(c))).is_some();
    let numbers = words().filter(is_number).count();
    numbers >= 2 && 2 * numbers >= words().count()
}

/// The numbers of two columns. Headings are looked for above the first row, in remarks too, and need
/// not be given with their units.
pub(crate) fn find_columns(text: &str, columns: &[Column; 2]) -> Result<[usize; 2], TableError> {
    let is_row =
        |cells: &Vec<String>| cells.iter().filter(|cell| number(cell).is_some()).count() >= 2;
    let rows = || text.lines().map(|line| cells(without_remark(line)));
    let (first, width) =
        rows().enumerate().find(|row| is_row(&row.1)).map_or((0, 0), |row| (row.0, row.1.len()));
    // A heading with a space before its unit may be split at the spaces or at the commas.
    let headings = |line: &str| {
        let line = line.trim_start_matches(['#', '!', ' ', '\t']);
        let mut spaced = cells(line);
        spaced.retain(|cell| !cell.starts_with(['(', '[']));
        let at_commas = line.split(',').map(|cell| cell.trim().trim_matches('"').into()).collect();
        [at_commas, spaced].into_iter().find(|cells: &Vec<String>| cells.len() == width)
    };
    let lines: Vec<_> = text.lines().take(first).filter_map(headings).collect();
    let find = |column: &Column| {
        let name = match column {
            Column::Number(number) => return Ok(*number),
            Column::Heading(name) => name,
        };
        let is_named = |cell: &String| {
            cell == name || cell.split(['(', '[']).next().map(str::trim) == Some(name)
        };
        let line = lines.iter().rfind(|line| line.iter().any(is_named));
        let places: Vec<_> =
            line.into_iter().flatten().zip(1..).filter(|cell| is_named(cell.0)).collect();
        let cause = match (&places[..], lines.last()) {
            ([(_, place)], _) => return Ok(*place),
            ([], Some(line)) => format!(
                "no column is headed `{name:.40}`; the headings are {:.200}",
                line.join(", ")
            ),
            ([], None) => format!(
                "no line above the rows has a heading for each of their {width} columns; give `columns` as numbers"
            ),
            _ => format!(
                "several columns are headed `{name:.40}`; give the heading with its unit, or its number"
            ),
        };
        Err(TableError { offset: None, cause })
    };
    Ok([find(&columns[0])?, find(&columns[1])?])
}

/// The rows of the table `name`, by rising argument. `columns` picks two, counted from 1; without it there
/// must be just two. `log` says which of them must be positive.
pub(crate) fn parse(
    name: &str,
    text: &str,
    columns: Option<[usize; 2]>,
    log: [bool; 2],
) -> Result<Vec<[f64; 2]>, TableError> {
    let rows = read_rows(name, text, columns)?;
    if rows.len() < 2 {
        return Err(TableError {
            offset: None,
            cause: "needs at least two rows of numbers".into(),
        });
    }
    check_decimal_marks(&rows)?;
    let falling = rows[0].values[0] > rows[rows.len() - 1].values[0];
    for (index, row) in rows.iter().enumerate() {
        if let Some(k) = (0..2).find(|&k| log[k] && row.values[k] <= 0.0) {
            return refuse(
                row.offset,
                format!("`{:.40}` has no logarithm; choose another interpolation", row.cells[k]),
            );
        }
        let earlier = |back: usize| index.checked_sub(back).map(|index| rows[index].values[0]);
        if earlier(1)
            .is_some_and(|last| if falling { row.values[0] > last } else { row.values[0] < last })
        {
            return refuse(
                row.offset,
                "the first column must rise all the way, or fall all the way",
            );
        }
        if earlier(2) == Some(row.values[0]) {
            return refuse(row.offset, "a third row with this argument; two make a jump");
        }
    }
    let values = rows.iter().map(|row| row.values);
    Ok(if falling { values.rev().collect() } else { values.collect() })
}

/// The numbers of a file with one on each line, below any titles.
pub(crate) fn parse_column(text: &str) -> Result<Vec<f64>, TableError> {
    let (mut rows, mut next) = (Vec::new(), 0);
    for line in text.split_inclusive('\n') {
        let (offset, cell) =
            (next, without_remark(line).trim_matches([',', ';', '"', '\'', ' ']).replace('−', "-"));
        next += line.len();
        let is_title = rows.is_empty()
            && !cell.contains(|c: char| c.is_ascii_digit())
            && cell.parse::<f64>().is_err();
        match number(&cell) {
            Some(value) => {
                rows.push(Row { offset, cells: [cell, String::new()], values: [value; 2] })
            }
            None if cell.is_empty() || is_title => {}
            None => {
                let hint = "give one on each line, and put a # before a title or a remark";
                return refuse(offset, format!("`{cell:.40}` is not one number; {hint}"));
            }
        }
    }
    check_decimal_marks(&rows)?;
    // Two columns of whole numbers would pass for decimal commas.
    if rows.iter().zip(0..).all(|(row, index)| {
        [index, index + 1].iter().any(|number| row.cells[0].starts_with(&format!("{number},")))
    }) && rows.len() > 2
    {
        return refuse(
            rows[0].offset,
            "these look like numbered rows; give one number on each line",
        );
    }
    Ok(rows.iter().map(|row| row.values[0]).collect())
}

fn read_rows(name: &str, text: &str, columns: Option<[usize; 2]>) -> Result<Vec<Row>, TableError> {
    let (mut rows, mut next, mut doubt, mut stray) = (Vec::new(), 0, None, None);
    for line in text.split_inclusive('\n') {
        let (offset, line) = (next, line);
        next += line.len();
        let mut cells = cells(without_remark(line));
        if columns.is_none() {
            cells.drain(..cells.iter().take_while(|cell| cell.is_empty()).count());
        }
        let [first, second] = columns
            .unwrap_or([1, 2])
            .map(|column| cells.get(column.wrapping_sub(1)).cloned().unwrap_or_default());
        // Titles come first. A line that starts like a number is never taken for one.
        let starts_like_number =
            first.trim_start_matches(['+', '-', '.']).starts_with(|c: char| c.is_ascii_digit());
        let is_number_word = first.parse::<f64>().is_ok();
        if cells.is_empty() || rows.is_empty() && !starts_like_number && !is_number_word {
            if !cells.is_empty() {
                stray = looks_like_a_row(without_remark(line)).then_some(offset);
            }
            doubt = doubt_about_heading(name, &[first, second], columns.is_some())
                .map(|cause| (offset, cause));
            continue;
        }
        if let Some((offset, cause)) = doubt {
            return refuse(offset, cause);
        }
        if let Some(offset) = stray {
            return refuse(
                offset,
                "this looks like a row with a word in it; if it is a title, put a # before it",
            );
        }
        if columns.is_none() && cells.len() > 2 {
            let hint = "pick two with `columns`, or if the commas are decimal, separate the columns with semicolons";
            return refuse(
                offset,
                format!(
                    "this row has {} columns; {hint}; a title needs a # before it",
                    cells.len()
                ),
            );
        }
        let cells = [first, second];
        match cells.each_ref().map(|cell| number(cell)) {
            [Some(argument), Some(value)] => {
                rows.push(Row { offset, cells, values: [argument, value] })
            }
            [argument, _] => {
                return match &cells[usize::from(argument.is_some())] {
                    cell if cell.is_empty() => refuse(offset, "a number is missing in this row"),
                    cell => refuse(
                        offset,
                        format!("`{cell:.40}` is not a number; a remark needs a # before it"),
                    ),
                };
            }
        }
    }
    Ok(rows)
}

fn check_decimal_marks(rows: &[Row]) -> Result<(), TableError> {
    let with = |mark: char| {
        rows.iter()
            .flat_map(|row| row.cells.iter().map(move |cell| (row.offset, cell)))
            .filter(move |cell| cell.1.contains(mark))
    };
    match (with(',').next(), with('.').next()) {
        (Some((offset, comma)), Some((_, point))) => refuse(
            offset,
            format!(
                "`{comma:.40}` has a comma and `{point:.40}` a point; use one decimal mark, and none for thousands"
            ),
        ),
        (Some((offset, cell)), None) if with(',').all(|cell| might_be_thousands(cell.1)) => refuse(
            offset,
            format!(
                "the comma in `{cell}` may be decimal or mark thousands; write a point, or leave it out"
            ),
        ),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn every_way_of_writing_gives_the_same_rows() {
        for text in [
            "T,kappa\n0.5,1.5e3\n2,-7\n",
            "Gold, 2024\n\nT kappa\n  0.5   1500  # cold\n\n2\t-7\n\n",
            "sep=;\nT;kappa;\n0,5;1,5E3;\n;;\n2;−7;",
            "2.0D0, -7.0d+00\n5.0D-1, 1.5D3",
            "\"0,5\",\"1500\"\n\"2\",\"-7\"",
            "0,5\t1500\n2\t-7",
            ",T,kappa\n,.5,1500\n,2,-7",
        ] {
            assert_eq!(
                parse("kappa", text, None, [false; 2]),
                Ok(vec![[0.5, 1500.0], [2.0, -7.0]]),
                "{text}"
            );
        }
        assert_eq!(
            parse("kappa", "a,b,c\nx,1,2\ny,3,4", Some([3, 2]), [true; 2]),
            Ok(vec![[2.0, 1.0], [4.0, 3.0]])
        );
    }

    #[test]
    fn columns_are_found_by_their_headings() {
        let find = |text: &str| {
            find_columns(text, &["T", "kappa"].map(|name| Column::Heading(name.into())))
        };
        for text in [
            "Gold\nkappa,rho,T\n5,1,2\n",
            "kappa (cm2/g);rho;T [keV]\n5;1;2\n",
            "# kappa (cm2/g)  rho  T (keV)\n\n5 1 2\n",
            "kappa,name,T\ncm2/g,-,keV\n5,gold,2\n",
        ] {
            assert_eq!(find(text), Ok([3, 1]), "{text}");
        }
        for (text, cause) in [
            ("T,k\n1,2", "are T, k"),
            ("T (K),T (eV),kappa\n1,2,3", "several"),
            ("T mean kappa\n1 2", "each of their 2"),
        ] {
            assert!(find(text).unwrap_err().cause.contains(cause), "{text}");
        }
    }

    #[test]
    fn what_is_doubtful_is_refused_at_its_line() {
        for (text, offset, cause) in [
            ("1,2\n0,5,3,5\n", 4, "4 columns"),
            ("1;1,234\n2;5,678\n", 0, "thousands"),
            ("1;1.234\n2;5,6\n", 8, "one decimal mark"),
            ("1.0e-,5\n2,3\n3,4", 0, "`1.0e-`"),
            ("nan,5\n2,3\n3,4", 0, "`nan`"),
            ("1,2\n2,3\nTotal,5", 8, "`Total`"),
            ("1,2\n2\n", 4, "missing"),
            ("T,k\nn/a,5\n2,3\n3,4", 4, "`n/a`"),
            ("T,k\nabout 0.005,4000\n2,3\n3,4", 4, "a word in it"),
            ("T k\nca. 1 5\n\n2 3\n3 4", 4, "a word in it"),
            ("1,2\n#DIV/0!,3\n3,4", 4, "`#DIV/0!`"),
            ("kappa (cm2/g),T\n5,1\n3,2", 0, "columns = [2, 1]"),
            ("1,2\n3,2\n2,2\n", 8, "rise"),
            ("1,2\n1,3\n1,4\n", 8, "third"),
            ("1,2\n2,0\n", 4, "logarithm"),
        ] {
            let error = parse("kappa", text, None, [true; 2]).unwrap_err();
            assert!(
                error.offset == Some(offset) && error.cause.contains(cause),
                "{text}: {error:?}"
            );
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 5000, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn no_text_panics_and_what_is_accepted_is_a_function(text in "([0-9]|[0-9],|[0-9]\n|[-.,;|eD\"' \t\n#é−]){0,30}") {
            match parse("kappa", &text, None, [false; 2]) {
                Ok(rows) => prop_assert!(rows.is_sorted_by_key(|row| row[0]) && rows.iter().flatten().all(|value| value.is_finite())),
                Err(error) => prop_assert!(error.offset.is_none_or(|offset| text.is_char_boundary(offset))),
            }
        }
    }
}
