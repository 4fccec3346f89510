//! The coupling in an explicit step, which needs no iteration.

use radpn_physics::Fault;
use radpn_transport::{Flow, Phase, State, Streaming};

/// Advances φ and the material of one group by a time `h`, with the present flux. The outflow is left to the transport.
pub fn exchange_explicitly(
    state: &mut State,
    streaming: &dyn Streaming,
    h: f64,
) -> Result<Flow, Fault> {
    let State { matter, source, phi, .. } = state;
    let (length, source) = (matter.medium().scaling().speed * h, source.as_ref());
    let exchange = matter.exchange_fitted(h, &mut phi.groups_mut()[0], &|row, out| {
        let before = streaming.stream_row(row, length, out);
        source.inspect(|source| source.add_row(row, length, out));
        before
    })?;
    state.accounts.counts.solves += 1;
    state.accounts.lap(Phase::Assembly);
    Ok(Flow { source: h * state.source_power(), absorbed: exchange.absorbed, ..Flow::default() })
}
