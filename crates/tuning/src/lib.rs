//! Every threshold that steers the steps of a run, with its reason.
//!
//! With the feature `override`, `RADPN_TUNING="first_step=1 surface_contrasts=2,8"` replaces some of them. That is
//! how `benchmarks/ablation.py` measures what each one buys.

#[cfg(feature = "override")]
mod overrides;

/// The thresholds in force.
#[cfg(not(feature = "override"))]
pub const TUNING: Tuning = Tuning::CHOSEN;
#[cfg(feature = "override")]
pub use overrides::TUNING;

macro_rules! thresholds {
    ($($(#[$doc:meta])* $name:ident: $type:ty = $value:expr,)*) => {
        /// The thresholds. An allowance is a multiple of `time.tolerance`.
        #[derive(Clone, Copy, Debug)]
        pub struct Tuning {
            $($(#[$doc])* pub $name: $type,)*
        }

        impl Tuning {
            const CHOSEN: Self = Self { $($name: $value,)* };

            #[cfg(feature = "override")]
            fn set(&mut self, name: &str, value: &str) -> Option<()> {
                match name {
                    $(stringify!($name) => self.$name = overrides::Value::parse(value)?,)*
                    _ => return None,
                }
                Some(())
            }
        }
    };
}

thresholds! {
    // The length of a step.

    /// The first step, in light crossings of a cell. Nothing is known of the time scales yet.
    first_step: f64 = 0.01,
    /// A step within this share of the ideal one is kept, so that its matrix is too.
    step_dead_band: f64 = 0.05,
    /// A step is taken again beyond this allowance. The controller aims at 1, so few are lost.
    rejection_allowance: f64 = 3.0,
    /// An estimate that does not fall though the step is cut by this factor comes from a jump, and is accepted.
    cut_at_jump: f64 = 1e-6,
    /// A step whose iteration fails is retried until it has been cut by this factor.
    deepest_cut: f64 = 1e-10,
    /// Within this many steps of a stop, the steps are equal. Further off, counting back would cost the time its digits.
    equal_steps: f64 = 1e6,
    /// A run is unstable when its energy, counted without signs, exceeds the most that it held by this
    /// factor. The oscillations of P_N stay below 3.
    runaway: f64 = 100.0,

    // Matter that moves.

    /// A step is at most this many of the flow's substeps, or else this share of the time so far. Without light nothing else
    /// would bound it, and histories would have no rows.
    longest_flow_step: [f64; 2] = [16.0, 0.02],
    /// Light is not followed closely below this share of a flow's flux of energy. Between mirrors it would ring for ever.
    idle_light_share: f64 = 1e-5,
    /// Behind a thick wall, at a tolerance of 1e-3: the free paths at 100 eV in the first cell, and the share by which cells grow.
    column_grading: [f64; 2] = [0.02, 0.2],

    // Steady states.

    /// The range of a step's growth toward one, where only the iteration on T limits it.
    steady_growth: [f64; 2] = [2.0, 1e4],
    /// A step is endless beyond this many times the bound on the slowest time scale. It leaves that share of any error.
    /// The second is for a transport that solves steady states, so that one step will do.
    endless_factors: [f64; 2] = [1e3, 1e9],
    /// The residuals to reach: the change of the fields in an endless step, and the imbalance of the powers.
    steady_residuals: [f64; 2] = [1e-7, 1e-9],
    /// Round-off can keep them above that. Once they fall no more, this share of the tolerance will do.
    steady_allowance: f64 = 0.1,
    /// A field has died away once it is this share of the most that it held. Steps of `auto` do not follow it further.
    extinct_share: f64 = 1e-9,
    /// The search makes no headway if its residual has not halved in this many endless steps,
    most_idle_steps: f64 = 30.0,
    /// or if this many steps have failed while the longest has not grown tenfold,
    most_steady_failures: f64 = 30.0,
    /// or, where steps cannot grow, if it has not halved while the time grew 32-fold to this many steps.
    longest_idle_march: f64 = 1e5,

    // The estimate of its error.

    /// The allowance of the radiation alone. E goes as T⁴, so this leaves the tolerance to its temperature.
    radiation_allowance: f64 = 4.0,
    /// Its allowance in one tile, so that a bright place cannot hide the error of a dim one.
    tile_allowance: f64 = 30.0,
    /// A tile counts as holding at least this share of the whole, or darkness would set the step.
    dimmest_tile: f64 = 1e-6,
    /// Light that has entered by less than this share of a cell is negligible: the mesh does not resolve it either.
    entering_share: f64 = 0.1,
    /// The allowance of negative material energy at the start of a second stage. Beyond it backward Euler ends the step.
    negative_energy_allowance: f64 = 1.0,

    // The kind of step.

    /// How far a step may exceed the stability limit, which has a margin, at the opacities of its start and of its end.
    limit_margins: [f64; 2] = [1.03, 1.1],
    /// An explicit step lags the opacities, so it gives way to an IMEX step if one changes by this share.
    explicit_opacity_change: f64 = 0.1,
    /// The allowance at the stability limit. What is left there comes from waves that the mesh does not resolve.
    allowance_at_limit: f64 = 10.0,
    /// P_N can ring without end in a void, which holds the estimate up. An implicit step is tried all
    /// the same once light has crossed the mesh this often,
    trial_crossings: f64 = 3.0,
    /// and once the steps since the last one have cost this many implicit ones.
    trial_spacing: f64 = 8.0,
    /// Each implicit step that does not pay doubles the wait for the next, up to this factor. Without that, the
    /// thermal lattice rejects twice as many.
    longest_backoff: f64 = 64.0,
    /// Implicit steps go on down to this share of the length that pays, so that the kinds do not alternate.
    implicit_hysteresis: f64 = 0.7,

    // The iteration on T.

    /// The relative error of a stage's solution, over the tolerance. It must not show in the estimate.
    precision_share: f64 = 1e-3,
    /// The range of that error: round-off, and what keeps the estimate smooth.
    precisions: [f64; 2] = [1e-10, 3e-5],
    /// That error on the way to a steady state that the last step solves exactly.
    rough_precision: f64 = 1e-5,
    /// Once the mean error is within its bound, a single cell may be off by this share of the tolerance.
    cell_precision_share: f64 = 0.3,
    /// An iteration may be the last if the change before it was within this many times what is allowed.
    closing_factor: f64 = 4.0,
    /// That error in a step whose length is not chosen by a tolerance.
    fixed_precision: f64 = 1e-8,
    /// T converges only this far before the higher moments have been corrected, which moves it again.
    provisional_precision: f64 = 1e-3,
    /// A front needs an iteration for each cell that it crosses, so a stage may take this many.
    most_iterations: usize = 200,
    /// The outer iterations between T and the higher moments after which a stage fails.
    most_outer_iterations: usize = 40,
    /// Aitken's estimate is used where changes shrink by at least this factor. Slower ones say too little of their limit.
    aitken_rate: f64 = 0.3,
    /// Oscillations are left undamped for this many iterations, in which a front may still arrive.
    aitken_delay: usize = 5,
    /// A change that is this many times the last is no oscillation either. Damping it would freeze the cell.
    aitken_swing: f64 = 5.0,

    // Opacities that jump with T.

    /// Jumps are looked for from this iteration on, since most stages have converged by then.
    jump_search_delay: usize = 8,
    /// At a jump the opacity changes by this share of itself,
    jump_height: f64 = 0.05,
    /// within this share of T.
    jump_width: f64 = 1e-4,
    /// A cell whose opacity changes by this share in a step is looked at for a jump.
    steep_change: f64 = 0.3,

    // Several groups.

    /// T converges to this many times the precision, since each group's solve leaves that much noise.
    group_precision_factor: f64 = 10.0,
    /// Opacities, and so the groups' matrices, stand while T is within this many times the precision of where they were taken.
    opacity_precision_factor: f64 = 1000.0,
    /// After this many renewals in a stage that distance grows, so that a face whose T straddles a jump cannot keep the stage from ending.
    opacity_renewals: usize = 6,
    /// It grows by this factor with each further one.
    opacity_distance_growth: f64 = 1.3,
    /// A cell whose heat is below this share of aT⁴ at the highest T has converged. Near T = 0, noise would move its T for ever.
    negligible_heat: f64 = 1e-12,
    /// The earlier iterates that Anderson's method mixes. Older ones mislead it in long steps.
    anderson_depth: usize = 4,
    /// An iteration lowers or raises a cell's T by at most half of it and these shares of the highest. In a long step a thin
    /// cold cell would overshoot, since it does not yet glow, and then swing ever further about zero.
    longest_moves: [f64; 2] = [1e-3, 0.05],
    /// The tolerance of the gray correction. The next iteration removes what it leaves.
    gray_correction_tolerance: f64 = 1e-4,
    /// Where nothing absorbs, this part of the correction's spectrum makes it that of the light that is there.
    passing_share: f64 = 1e-6,
    /// A wave number gets a correction of its own if the others leave more than this share of its error.
    ripple_shortfall: f64 = 0.85,
    /// A group's error counts against its own light and this share of all, so that an empty group costs no iterations.
    faint_group_share: f64 = 1e-3,

    // P_N: its solves.

    /// The least optical depth of the whole mesh. A true void would leave the flux undetermined in an endless step.
    least_depth: f64 = 1e-6,
    /// The same where only its square determines modes that do not stream: at an even order outside slabs, and
    /// across a void that has made the iteration slow. There it is at most the tolerance.
    standing_mode_depth: f64 = 1e-3,
    /// Beyond this many light crossings of a cell the P1 system is refined, since its flux magnifies round-off.
    stiff_crossings: f64 = 2.0,
    /// The range by which one solve of that refinement cuts its residual.
    refinement_reductions: [f64; 2] = [1e-8, 1e-2],
    /// A solve that leaves this share of the residual has met round-off.
    refinement_stall: f64 = 0.5,
    /// The error of the higher moments in a fixed step or a steady state, where no later step covers it.
    final_moment_error: f64 = 1e-7,
    /// In any other step it is at most this share of the change of φ.
    moment_error_share: f64 = 0.5,
    /// An outer iteration that leaves this share of that error has met round-off, and the tolerance will do.
    outer_stall: f64 = 0.9,
    /// The first of those errors is given up for the tolerance if a factor 10 takes more iterations than this, as in a void.
    slow_iterations: u64 = 50,
    /// The iterations on the even-parity system after which a stage fails.
    most_even_parity_iterations: u64 = 5000,
    /// While each iteration halves the error, they go on to this share of the tolerance. That is cheap, and
    /// removes the preconditioner's bias between the axes.
    even_parity_polish: f64 = 1e-3,
    /// One tile may have this many times the error of the whole mesh in them.
    even_parity_tile_factor: f64 = 10.0,

    // P_N: opacities between cells, and opaque surfaces.

    /// A cell that absorbs less than this share of the light counts less in the T of its faces. Nothing ties down a void's T.
    coupled_depth: f64 = 0.01,
    /// A face becomes a surface as the share of light that the mean opacity would wrongly reflect goes through this range,
    surface_reflections: [f64; 2] = [0.002, 0.008],
    /// and the ratio of its two opacities through this one. Ramps keep the result continuous in the opacities.
    surface_contrasts: [f64; 2] = [2.0, 4.0],
    /// Light along the inside of an open wall is damped as its half cells' depth goes through this range,
    /// beyond which the stability limit counts on that.
    thick_wall: [f64; 2] = [0.25, 0.5],
    /// The half cell behind a surface adapts to its light in this many of its diffusion times,
    adaptation_time: f64 = 700.0,
    /// and no longer counts as filled with heat as its lag goes through this share of the heat wave's height.
    adapted_lags: [f64; 2] = [0.25, 0.75],
    /// Surfaces follow T in this many iterations of a stage. Their resistance can be too steep in T to converge.
    surface_iterations: usize = 12,
    /// Where surfaces meet, one with less than this share of the other's depth does not shape the modes.
    minor_surface_share: f64 = 0.25,

    // S_N.

    /// Sweeps, and T with them, end with a change of this many times the precision. That saves a quarter of them.
    sweep_precision_factor: f64 = 10.0,
    /// A gray material moves after every sweep for this many iterations, which saves a sixth of the sweeps.
    joint_iterations: usize = 20,
    /// After those, and with groups, it moves when the correction has fallen by this factor.
    provisional_sweep_reduction: f64 = 0.1,
    /// Groups that together carry no more than this share of the energy are not swept while T is far from its limit.
    resting_share: f64 = 0.01,
    /// The earlier sweeps that Anderson's method mixes.
    sweep_depth: usize = 6,
    /// The sweeps for one T after which a stage fails.
    most_sweeps: usize = 500,
    /// The optical depth that the correcting diffusion adds to the whole mesh, since a void does not conduct without limit.
    void_depth: f64 = 4.0,
    /// The tolerance of that diffusion. The next sweep removes what it leaves.
    vertex_tolerance: f64 = 0.1,
    /// It is made anew, and earlier sweeps are forgotten, once a coefficient has changed by this share.
    stale_coefficients: f64 = 0.1,
    /// Whether a sweep raises negative intensities. Without that, shadows have negative light to be paid for elsewhere.
    fixes_negative_light: bool = true,
    /// It is given up for a stage if this many sweeps at one T have not been enough. In thick cells at a front it can keep them from converging.
    most_fixed_up_sweeps: usize = 12,
    /// Whether it spares those of the diffusive flux. Without that, a Marshak wave takes fourteen times the sweeps.
    spares_diffusive_flux: bool = true,

    // `auto`: its transport.

    /// Whether slabs have P_N.
    slabs_take_harmonics: bool = true,
    /// So has a mesh that would have this optical depth if it were all as clear as its clearest cell,
    opaque_depth: f64 = 10.0,
    /// and one whose narrowest cell light crosses no more than this many times for each cell of its longest axis.
    pulse_crossings: f64 = 10.0,
    /// P_N gives way to S_N if this order is too low. The second is for those pulses.
    highest_harmonics: [f64; 2] = [7.0, 127.0],
    /// The filter has this optical depth over the distance that light travels.
    filter_depth: f64 = 4.0,

    // `auto`: its cells.

    /// With one axis and with more: the mean free paths in the first cell behind a surface,
    first_depths: [f64; 2] = [0.2, 1.0],
    /// and the factor by which cells grow from there.
    layer_growths: [f64; 2] = [1.2, 1.7],
    /// Those paths are taken at this share of the highest temperature, which a wall seldom reaches.
    layer_warmth: f64 = 0.7,
    /// Before a surface the first cell is this share of the stated one.
    cell_before_surface: f64 = 0.25,
    /// The fewest cells across a box, and along a slanted surface.
    cells_across_shapes: [f64; 2] = [4.0, 12.0],

    // `auto`: its search.

    /// The tolerance of the steps on the first cells, unless one is stated, and that of long steps.
    first_tolerances: [f64; 2] = [3e-3, 2.7e-2],
    /// Those are taken if they move a coarse run by at most this share of the promise. That has three times their tolerance.
    long_step_share: f64 = 0.2,
    /// The shares of the promised error that the order, and the cells with the steps, may leave.
    error_shares: [f64; 2] = [0.4, 0.6],
    /// S_N also gets more directions while the mean relative error of E exceeds this. Rays in dim places hardly count in L1.
    dim_light_error: f64 = 0.04,
    /// No run is begun that would take over so many seconds of one core, and over this many times one of order 8 on the first cells.
    budget: [f64; 2] = [40.0, 5.0],
    /// A run of up to so many seconds is made for a third of the promised error, and one of up to the second for minor
    /// energies and powers, and for an estimate that is unsure. Without the first, two coarse runs that agree by chance can hide an error of 5 %.
    slight_works: [f64; 2] = [0.03, 1.0],

    // Conduction.

    /// The relative residual of the systems of its correction.
    conduction_tolerance: f64 = 1e-4,
    /// The earlier iterates of T that are mixed with one group.
    conduction_depth: usize = 5,
    /// The last correction is not taken, so it must be within this share of the precision. With 1, sweeps miss steady states.
    last_conducted_share: f64 = 0.1,

    // Rays.

    /// The rays of a beam are so close that a cell's light is off by at most this share.
    ray_noise: f64 = 0.02,
    /// But a beam has no more segments than this many times the cells, or this many in all.
    ray_segments: [f64; 2] = [24.0, 4e5],
    /// While a change of a beam's power is on its way, a step passes this share of the way, times the root of the tolerance.
    beam_stride: f64 = 0.63,
    /// That holds for this many crossings of the mesh. Light between mirrors has spread by then.
    followed_crossings: f64 = 4.0,
    /// In a step toward a steady state, beams give a cell at most this many times its energy. T loses that many times the round-off.
    most_turnovers: f64 = 1e7,
    /// Light that has collided counts as at least this share of that which has not.
    uncollided_share: f64 = 0.01,
    /// The estimated error of a detector's or a traced probe's value, which is several times the true one, and the
    /// rays that each may add for it.
    sight_tolerance: f64 = 5e-3,
    /// See [`Tuning::sight_tolerance`].
    sight_rays: [f64; 2] = [2e4, 6e4],

    // The choice of a linear solver.

    /// Above this condition number, multigrid is the faster preconditioner of a scalar system.
    stiff_for_multigrid: f64 = 40.0,
    /// Above this one, factoring a coupled system is faster than iterating on it.
    stiff_for_factors: f64 = 100.0,
}
