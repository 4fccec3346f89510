//! The T that a stage starts its iteration from.

use radpn_parallel::{Aligned, lanewise};
use radpn_physics::Matter;
use radpn_transport::{Archive, Stage, State};

/// A guess lowers T by at most this share, so that it keeps its sign.
const DEEPEST_FALL: f64 = 0.3;

pub(crate) struct Forecast {
    /// dT/dt in the last step, if that was of second order.
    warming: Aligned,
    /// Whether that is so of this step, and of the last.
    is_second_order: bool,
    is_warming: bool,
}

impl Forecast {
    pub(crate) fn new(matter: &Matter) -> Self {
        Self {
            warming: Aligned::zeros(matter.temperature().len(), 0),
            is_second_order: false,
            is_warming: false,
        }
    }

    /// T is extrapolated: from the last step for the first stage, and from the first for the second.
    pub(crate) fn write(&mut self, state: &State, stage: Stage, guess: &mut [f64]) {
        self.is_second_order = stage.is_second_order();
        let (ahead, further) = match stage.is_first() {
            true => (stage.duration, 0.0),
            false => (0.0, if stage.is_second_order() { 1.0 / stage.share - 1.0 } else { 0.0 }),
        };
        let (now, start) = (state.matter.temperature(), &state.start.temperature);
        lanewise!(now.len(), read[now, start, warming = &self.warming], write[guess], {
            guess = now + (ahead * warming + further * (now - start)).max(-DEEPEST_FALL * now.abs());
        });
    }

    pub(crate) fn commit(&mut self, state: &State) {
        let is_second_order = std::mem::take(&mut self.is_second_order);
        // Explicit steps have no stages, and should not pay for this.
        if !std::mem::replace(&mut self.is_warming, is_second_order) && !is_second_order {
            return;
        }
        let rate = if is_second_order { 1.0 / state.step.duration } else { 0.0 };
        let (now, start, warming) =
            (state.matter.temperature(), &state.start.temperature, &mut self.warming);
        lanewise!(now.len(), read[now, start], write[warming], { warming = rate * (now - start); });
    }

    pub(crate) fn persist(&mut self, state: &State, archive: &mut dyn Archive) {
        archive.cells("warming", state.grid(), &mut self.warming);
        self.is_warming = true;
    }
}

/// Moves T to a guess. That conserves no energy, which the next exchange makes good.
pub(crate) fn take_guess(matter: &mut Matter, guess: &mut [f64]) {
    // Round-off must not move a cell off a latent heat.
    lanewise!(guess.len(), read[now = matter.temperature()], write[guess], {
        guess = (1e-12 * now.abs()).if_below((guess - now).abs(), guess, now);
    });
    matter.set_temperature(guess);
}
