//! The communicator over MPI. This is the only file that makes MPI calls during a run.

use mpi::collective::SystemOperation;
use mpi::point_to_point::send_receive_into;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Source};
use radpn_parallel::ranks::Communicator;

/// Some processes that were started together.
pub(crate) struct World(pub(crate) SimpleCommunicator);

// SAFETY: a communicator is a handle, which MPI lets any thread use. One thread of a run makes all its calls,
// and `Threads` keeps that the caller's own unless MPI allows another.
#[allow(unsafe_code)]
unsafe impl Sync for World {}

/// MPI counts values with 32 bits, and some of its transports count bytes so.
const LONGEST_MESSAGE: usize = 1 << 27;

/// Lets a panic on one rank end all. Otherwise it would wait in `MPI_Finalize`, and they for it.
pub(crate) fn abort_on_panic() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        if !mpi::environment::is_finalized() {
            SimpleCommunicator::world().abort(101);
        }
    }));
}

fn reduce(world: &SimpleCommunicator, values: &mut [f64], operation: SystemOperation) {
    // Most reductions are of a few numbers, and a step allocates nothing.
    let (mut few, many) = ([0.0; 8], if values.len() > 8 { values.to_vec() } else { Vec::new() });
    let own = match few.get_mut(..values.len()) {
        Some(few) => {
            few.copy_from_slice(values);
            &*few
        }
        None => &many,
    };
    world.all_reduce_into(own, values, operation);
}

impl Communicator for World {
    fn rank(&self) -> usize {
        self.0.rank() as usize
    }

    fn ranks(&self) -> usize {
        self.0.size() as usize
    }

    fn shift(&self, send: Option<(usize, &[f64])>, receive: Option<(usize, &mut [f64])>) {
        let process = |rank: usize| self.0.process_at_rank(rank as i32);
        let mut sent = send
            .into_iter()
            .flat_map(|(to, values)| values.chunks(LONGEST_MESSAGE).map(move |part| (to, part)));
        let mut received = receive.into_iter().flat_map(|(from, room)| {
            room.chunks_mut(LONGEST_MESSAGE).map(move |part| (from, part))
        });
        loop {
            match (sent.next(), received.next()) {
                (Some((to, values)), Some((from, room))) => {
                    _ = send_receive_into(values, &process(to), room, &process(from))
                }
                (Some((to, values)), None) => process(to).send(values),
                (None, Some((from, room))) => _ = process(from).receive_into(room),
                (None, None) => return,
            }
        }
    }

    fn allows_other_threads(&self) -> bool {
        mpi::environment::threading_support() >= mpi::Threading::Serialized
    }

    fn sum(&self, values: &mut [f64]) {
        values
            .chunks_mut(LONGEST_MESSAGE)
            .for_each(|part| reduce(&self.0, part, SystemOperation::sum()));
    }

    fn max(&self, values: &mut [f64]) {
        values
            .chunks_mut(LONGEST_MESSAGE)
            .for_each(|part| reduce(&self.0, part, SystemOperation::max()));
    }
}
