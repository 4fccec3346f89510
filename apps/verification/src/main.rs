//! Runs `staggered` and `sn` on published benchmarks, and draws and measures each.

mod crooked_pipe;
mod enclosures;
mod estimates;
mod foam;
mod groups;
mod hohlraum;
mod kobayashi;
mod moving;
mod pulses;
mod round_pipe;
mod round_waves;
mod schemes;
mod slabs;

use radpn_figures::{Colour, Curve, Mark, Profile, Run};

fn main() -> std::process::ExitCode {
    radpn_figures::make_each(&[
        ("verify-pulses", &pulses::against_ganapol),
        ("verify-order-and-filter", &pulses::order_and_filter),
        ("verify-su-olson", &slabs::su_olson),
        ("verify-reed", &slabs::reed),
        ("verify-hohlraum", &hohlraum::linear),
        ("verify-thermal-hohlraum", &hohlraum::thermal),
        ("verify-kobayashi", &kobayashi::dog_leg),
        ("verify-crooked-pipe", &crooked_pipe::crooked_pipe),
        ("verify-round-pulses", &pulses::in_round_meshes),
        ("verify-round-pipe", &round_pipe::histories),
        ("verify-round-waves", &round_waves::converging_and_in_foam),
        ("verify-groups-slabs", &groups::slabs),
        ("verify-groups-lattice", &groups::lattice),
        ("verify-enclosures", &enclosures::heat_transfer),
        ("verify-foam", &foam::against_back),
        ("verify-flow", &moving::flows),
        ("verify-estimates", &estimates::beside_true_errors),
        ("verify-schemes", &schemes::error_against_time),
    ])
}

/// A built-in problem by `staggered` at P_N.
fn staggered(problem: &'static str, order: usize) -> Run {
    Run::staggered(problem).imex(order, 2)
}

/// The same with a Lanczos filter.
fn filtered(run: &Run, strength: f64) -> Run {
    run.set("method.filter.kind", "lanczos").set("method.filter.strength", strength)
}

fn line(label: impl Into<String>, profile: &Profile) -> Curve {
    Curve::new(label, &profile.x, &profile.y)
}

fn published(profile: &Profile) -> Curve {
    line("published", profile).scattered(Mark::Circle).colour(Colour::BLACK)
}
