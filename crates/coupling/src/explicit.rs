//! The coupling in an explicit step, which needs no iteration.

use radpn_physics::Fault;
use radpn_transport::{Flow, Phase, State, Streaming};

/// Advances φ and the material of one group through a half of the step, with the present flux. Its own outflow is left to the transport.
pub fn exchange_explicitly(
    state: &mut State,
    streaming: &dyn Streaming,
    is_first: bool,
) -> Result<Flow, Fault> {
    if !is_first {
        state.refresh_beams()?;
    }
    let (h, State { matter, source, phi, .. }) = (0.5 * state.step.duration, &mut *state);
    let (length, source) = (matter.medium().scaling().speed * h, source.as_ref());
    let exchange = matter.exchange_fitted(h, &mut phi.groups_mut()[0], &|row, out| {
        let before = streaming.stream_row(row, length, out);
        source.inspect(|source| source.add_row(row, length, out));
        before
    })?;
    state.accounts.counts.solves += 1;
    state.accounts.lap(Phase::Assembly);
    let mut flow =
        Flow { source: h * state.source_power(), absorbed: exchange.absorbed, ..Flow::default() };
    flow.add(1.0, state.end_stage_of_beams(is_first, 0.5));
    Ok(flow)
}
