//! `radpn example`.

use std::io::IsTerminal;

use radpn::BuiltIn;

use crate::{Stop, print};

/// For a person: the problems under the headings of their topics.
fn sections() -> String {
    let line = |problem: &BuiltIn| format!("  {:23}{}\n", problem.name(), problem.description());
    let section = |alike: &[BuiltIn]| {
        format!("{}\n{}", alike[0].topic(), alike.iter().map(line).collect::<String>())
    };
    BuiltIn::ALL.chunk_by(|a, b| a.topic() == b.topic()).map(section).collect::<Vec<_>>().join("\n")
}

/// For a script, which relies on each line starting with a name.
fn lines() -> String {
    let line = |problem: &BuiltIn| {
        format!("{:23}{}: {}\n", problem.name(), problem.topic(), problem.description())
    };
    BuiltIn::ALL.iter().map(line).collect()
}

pub fn show(name: Option<&str>) -> Result<(), Stop> {
    match name.map(|name| BuiltIn::named(name).ok_or(name)) {
        None if std::io::stdout().is_terminal() => print(&sections()),
        None => print(&lines()),
        Some(Ok(problem)) => print(problem.text()),
        Some(Err(name)) => {
            let names: Vec<_> = BuiltIn::ALL.iter().map(|problem| problem.name()).collect();
            Err(Stop::Refused(format!(
                "`{name}` is not a built-in problem; those are {}",
                names.join(", ")
            )))
        }
    }
}
