//! Matter that moves, and walls that ablate, as a user runs them.

use radpn_figures::Result;

use crate::job::Job;
use crate::row;

/// The foil is stated by its thickness alone.
const GOLD: [&str; 3] = [
    "mesh={ lower = 0, upper = 6e-4, cells = 10 }",
    "boundary.x_min.temperature=0.1",
    "time.outputs=[]",
];
const AT_REST: [&str; 2] = ["boundary.r_max.ablates=false", "boundary.z_max.ablates=false"];

pub fn measure() -> Result<()> {
    let can = Job::as_stated("ablating-hohlraum").on(1, 2);
    let [gold, ablating, still] =
        Job::in_turns([&Job::as_stated("ablating-foil").with(&GOLD), &can, &can.with(&AT_REST)])?;
    row("Seconds for gold's ablation to 1 ns, by `auto`", gold, "on one thread");
    row("Seconds for `ablating-hohlraum`, by `auto`", ablating, "on two threads");
    row("That over the same with its walls at rest", ablating / still, "");
    Ok(())
}
