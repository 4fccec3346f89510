//! Pictures of the histories at the probes and the detectors, and of the ledger.

use radpn_io::{Folder, Summary, Units};
use radpn_plot::{Curve, Panel};

use super::labels::{with_unit, words};
use super::{Picture, refuse};
use crate::Error;

/// The quantity of those columns of the ledger that have no place.
const TOTALS: &str = "totals";

/// The quantity of a column, and its place.
fn parts(column: &str) -> Option<(&str, &str)> {
    let is_total = matches!(column, "source" | "absorbed" | "kinetic" | "work");
    column.split_once(':').or(is_total.then_some((TOTALS, column)))
}

/// The title and the label of a quantity in the ledger.
fn ledger_words(quantity: &str, units: Units) -> (String, String) {
    let title = match quantity {
        TOTALS => "Totals so far",
        "outflow" => "Net outflow so far",
        "material" => "Energy of each material",
        _ => "Radiation in each material",
    };
    (title.into(), with_unit("energy", units.energy()))
}

impl Picture {
    /// A panel for each quantity of a file, with a curve for each of its columns `QUANTITY:NAME`.
    pub(super) fn history_panels(
        &self,
        file: &str,
        runs: &[(Folder, Summary)],
    ) -> Result<Vec<Panel>, Error> {
        let histories =
            runs.iter().map(|run| run.0.read_history(file)).collect::<Result<Vec<_>, _>>()?;
        let names = histories.iter().flat_map(|history| history.all_names());
        let mut known: Vec<_> = names.filter_map(|name| Some(parts(name)?.0)).collect();
        known.sort_unstable();
        known.dedup();
        let (is_ledger, units) = (file == Folder::LEDGER, runs[0].1.units());
        if known.is_empty() {
            let hint = match file {
                Folder::LEDGER => "run it again",
                Folder::DETECTORS => "add a [[detector]] to its problem, or use `radpn look`",
                _ => "add a [[probe]] to its problem",
            };
            return Err(refuse(format!(
                "the run has no {}; {hint}",
                file.trim_end_matches(".csv")
            )));
        }
        let is_idle = |name: &str| {
            let mut values = histories.iter().flat_map(|own| own.column(name)).flatten();
            is_ledger && self.field.is_none() && values.all(|own| own == 0.0)
        };
        let panel = |quantity: &str| {
            let (title, symbol) =
                if is_ledger { ledger_words(quantity, units) } else { words(quantity, units) };
            let mut panel =
                Panel::new(title, &with_unit("t", units.time()), &symbol).log_y(self.log);
            for (history, (folder, _)) in histories.iter().zip(runs) {
                let column = |name: &str| history.column(name).unwrap_or_default();
                for name in history.all_names() {
                    let Some((_, own)) =
                        parts(name).filter(|own| own.0 == quantity && !is_idle(name))
                    else {
                        continue;
                    };
                    let run = if runs.len() > 1 {
                        folder.file("").display().to_string()
                    } else {
                        String::new()
                    };
                    panel = panel.curve(Curve::new(run + own, &column("time"), &column(name)));
                }
            }
            panel
        };
        let shown = match (file, &self.field) {
            (Folder::LEDGER, None) => {
                let names = || histories.iter().flat_map(|history| history.all_names());
                let busy = || names().filter(|own| !is_idle(own)).filter_map(|own| parts(own));
                known.retain(|quantity| {
                    *quantity == "radiation" || busy().any(|own| own.0 == *quantity)
                });
                known
            }
            (Folder::DETECTORS, None) => vec!["intensity", "brightness_temperature"],
            _ => self.fields(&known)?,
        };
        Ok(shown.into_iter().map(panel).collect())
    }
}
