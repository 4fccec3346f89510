//! A pulse in a scattering slab (section 6.2 of the paper).

use radpn_figures::{Profile, Result, Run, Session};

/// The variance of the initial Gaussian, as in the built-in problem.
pub const VARIANCE: f64 = 1.28e-3;

/// The runs to one time at one ε.
pub struct Pulse<'a> {
    session: &'a Session,
    base: Run,
}

impl<'a> Pulse<'a> {
    /// The problem on the paper's 1200 cells.
    pub fn new(session: &'a Session, epsilon: f64, end: f64) -> Self {
        let base = Run::of("plane-source")
            .set("mesh.cells", session.pick(1200, 400))
            .set("epsilon", epsilon);
        Self { session, base: base.set("time.end", end).set("time.outputs", [0.0; 0]) }
    }

    fn profile(&self, run: &Run) -> Result<Profile> {
        Ok(self.session.energy(run)?.profile())
    }

    /// The start and the end by second-order `imex-im` at P_59.
    pub fn imex(&self) -> Result<[Profile; 2]> {
        let run = self.base.imex(self.session.pick(59, 31), 2);
        let start =
            radpn_figures::Field::of(&self.session.solve(&run)?.snapshots()[0], "radiation_energy");
        Ok([start.profile(), self.profile(&run)?])
    }

    /// Discrete ordinates, with the directions divided by `fewer`.
    pub fn ordinates(&self, fewer: usize) -> Result<Profile> {
        let run = self.base.ordinates(self.session.pick(128, 64) / fewer);
        self.profile(&run.set("time.tolerance", self.session.pick(1e-4, 1e-3)))
    }

    /// The diffusion limit.
    pub fn diffusion(&self) -> Result<Profile> {
        self.profile(&self.base.diffusion())
    }
}
