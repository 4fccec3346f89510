//! The threads of one run.

use radpn_parallel::ranks::Communicator;
use radpn_physics::Refusal;

/// More threads than any machine has.
const MOST_THREADS: usize = 4096;

/// A pool, or for one thread the caller's own, which saves handing the work over at every call.
pub(crate) struct Threads(Option<rayon::ThreadPool>);

impl Threads {
    /// `wanted` is the user's choice, and `can_share` says whether the problem has work for several.
    pub(crate) fn new(
        wanted: Option<usize>,
        can_share: bool,
        ranks: &dyn Communicator,
    ) -> Result<Self, Refusal> {
        let refuse = |cause: String| Refusal::new("threads", cause);
        if wanted.is_some_and(|threads| !(1..=MOST_THREADS).contains(&threads)) {
            return Err(refuse(format!("must be from 1 to {MOST_THREADS}")));
        }
        let count = if can_share { wanted.unwrap_or(usize::from(ranks.ranks() > 1)) } else { 1 };
        // Within a pool of the caller's, loops would spread over its threads.
        if count == 1 && rayon::current_thread_index().is_none() {
            return Ok(Self(None));
        }
        if !ranks.allows_other_threads() {
            return Err(refuse(
                "several need MPI to be started with at least `Threading::Serialized`".into(),
            ));
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(count).build();
        pool.map(|pool| Self(Some(pool)))
            .map_err(|error| refuse(format!("cannot be started: {error}")))
    }

    pub(crate) fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match &self.0 {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}
