//! The processes of a run that `mpirun` or `srun` started.

use radpn_io::InputError;
use radpn_parallel::ranks::{Communicator, Serial};
use radpn_physics::Refusal;

/// Variables in which launchers give the number of processes.
const SIZE_VARIABLES: [&str; 4] =
    ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];

const TO_OPT_OUT: &str = "for runs that are independent, use --alone";

/// Refuses ranks that were given different things to do, as independent runs under one launcher are.
pub(crate) fn check_same_task(ranks: &dyn Communicator, task: &str) -> Result<(), Refusal> {
    let own = f64::from(crc32fast::hash(task.as_bytes()));
    let mut extremes = [own, -own];
    ranks.max(&mut extremes);
    let cause = format!("the ranks were given different problems or folders; {TO_OPT_OUT}");
    if extremes[0] == -extremes[1] { Ok(()) } else { Err(Refusal::new("", cause)) }
}

/// Runs a check on the first rank, which gets its result. All ranks get its refusal.
pub(crate) fn check_on_first<T>(
    ranks: &dyn Communicator,
    check: impl FnOnce() -> Result<T, InputError>,
) -> Result<Option<T>, InputError> {
    let found = (ranks.rank() == 0).then(check).transpose();
    match ranks.first_message(found.as_ref().err().map(InputError::to_string)) {
        Some(cause) => Err(Refusal::new("", cause).into()),
        None => found,
    }
}

/// This process among those that were started together. Keep it until the last run has ended.
pub struct Ranks {
    pub(crate) communicator: &'static dyn Communicator,
    /// Ends MPI when it is dropped.
    #[cfg(feature = "mpi")]
    _universe: Option<mpi::environment::Universe>,
}

impl Ranks {
    /// Joins the other processes, if a launcher started several. Without the cargo feature `mpi`
    /// that is refused, since each would solve the whole problem into the same folder.
    pub fn join() -> Result<Self, InputError> {
        let size = SIZE_VARIABLES
            .iter()
            .find_map(|name| std::env::var(name).ok()?.parse().ok())
            .unwrap_or(1_usize);
        Self::start(size).map_err(|cause| {
            Refusal::new("", format!("this is one of {size} ranks, but {cause}; {TO_OPT_OUT}"))
                .into()
        })
    }

    /// This process by itself, even if a launcher started several. Each can then solve its own problem.
    pub fn alone() -> Self {
        Self {
            communicator: &Serial,
            #[cfg(feature = "mpi")]
            _universe: None,
        }
    }

    #[cfg(not(feature = "mpi"))]
    fn start(size: usize) -> Result<Self, &'static str> {
        (size <= 1)
            .then(Self::alone)
            .ok_or("radpn was built without MPI; build it with --features mpi")
    }

    #[cfg(feature = "mpi")]
    fn start(size: usize) -> Result<Self, &'static str> {
        if size <= 1 {
            return Ok(Self::alone());
        }
        // One thread of each run makes all its calls, but that is not the main thread.
        let (universe, threading) = mpi::initialize_with_threading(mpi::Threading::Serialized)
            .ok_or("MPI was already started")?;
        let world = Box::leak(Box::new(crate::world::World(universe.world())));
        if threading < mpi::Threading::Serialized || world.ranks() != size {
            return Err("MPI does not see the others, or has no support for threads");
        }
        crate::world::abort_on_panic();
        Ok(Self { communicator: world, _universe: Some(universe) })
    }

    /// The processes of a communicator that a host program has set up. All of them must call this together, and the
    /// host ends MPI itself. Messages go through a duplicate, which is never freed, so make this once.
    ///
    /// With one thread, the default across ranks, every MPI call is made on the caller's thread. More
    /// threads need [`mpi::Threading::Serialized`].
    #[cfg(feature = "mpi")]
    pub fn of(communicator: &impl mpi::traits::Communicator) -> Self {
        Self {
            communicator: Box::leak(Box::new(crate::world::World(communicator.duplicate()))),
            _universe: None,
        }
    }

    /// The number of processes.
    pub fn count(&self) -> usize {
        self.communicator.ranks()
    }

    /// Whether this is the process that writes results and talks to the user.
    pub fn is_first(&self) -> bool {
        self.communicator.rank() == 0
    }

    /// The message of the first process that has one. All must call this together.
    pub fn first_message(&self, own: Option<String>) -> Option<String> {
        self.communicator.first_message(own)
    }
}
