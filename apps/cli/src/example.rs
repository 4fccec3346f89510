//! `radpn example`.

use radpn::BuiltIn;

use crate::{Stop, print};

pub fn show(name: Option<&str>) -> Result<(), Stop> {
    let line = |problem: &BuiltIn| format!("  {:23}{}\n", problem.name(), problem.description());
    let section = |alike: &[BuiltIn]| {
        format!("{}\n{}", alike[0].topic(), alike.iter().map(line).collect::<String>())
    };
    match name.map(|name| BuiltIn::named(name).ok_or(name)) {
        None => print(
            &BuiltIn::ALL
                .chunk_by(|a, b| a.topic() == b.topic())
                .map(section)
                .collect::<Vec<_>>()
                .join("\n"),
        ),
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
