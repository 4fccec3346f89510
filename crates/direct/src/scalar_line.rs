//! Elimination along a line of cells with one unknown each, which are linked by conductances.
//!
//! Removing a cell shares its mass and its links out among its neighbours. Nothing is subtracted, so a
//! mass that is tiny beside the conductances is not lost.
//!
//! Each removal waits for the division of the one before. So the line is cut into runs, whose cells are removed side by side.
//! The first cell of each stays. Those form a small ring, which is then a single run.

/// The runs of a line.
const RUNS: usize = 4;

/// One cell as it was removed: one over its pivot, and its links over that pivot.
#[derive(Clone, Copy, Default)]
struct Removed {
    inverse_pivot: f64,
    to_first: f64,
    to_next: f64,
}

/// What the cells that one chain has removed leave to the next: a mass, and a link to the first.
#[derive(Clone, Copy)]
struct Chain {
    mass: f64,
    to_first: f64,
    /// The mass that they have left to the first.
    given: f64,
}

impl Chain {
    #[inline(always)]
    fn remove(&mut self, own_mass: f64, to_next: f64) -> Removed {
        let mass = own_mass + self.mass;
        let inverse_pivot = 1.0 / (mass + (self.to_first + to_next));
        let [to_first, share] = [self.to_first, to_next].map(|link| link * inverse_pivot);
        self.given += to_first * mass;
        (self.mass, self.to_first) = (share * mass, flushed(share * self.to_first));
        Removed { inverse_pivot, to_first, to_next: share }
    }
}

/// A ring of at least `N` cells in `N` runs. The last takes the cells that are left over.
#[derive(Default)]
struct Runs<const N: usize> {
    /// By cell. The first of each run is not used.
    removed: Vec<Removed>,
}

impl<const N: usize> Runs<N> {
    /// Returns the masses and the links of the ring that the first cells form.
    fn factor(&mut self, masses: &[f64], links: &[f64]) -> [[f64; N]; 2] {
        let (count, length) = (masses.len(), masses.len() / N);
        self.removed.resize(count, Removed::default());
        let (removed, links) = (&mut self.removed[..count], &links[..count]);
        let after = |cell: usize| links[if cell + 1 == count { 0 } else { cell + 1 }];
        let mut chains: [Chain; N] = std::array::from_fn(|run| Chain {
            mass: 0.0,
            to_first: after(run * length),
            given: 0.0,
        });
        for step in 1..length {
            for (run, chain) in chains.iter_mut().enumerate() {
                let cell = run * length + step;
                removed[cell] = chain.remove(masses[cell], after(cell));
            }
        }
        for cell in N * length..count {
            removed[cell] = chains[N - 1].remove(masses[cell], after(cell));
        }
        let before = |run: usize| chains[(run + N - 1) % N];
        [
            std::array::from_fn(|run| masses[run * length] + chains[run].given + before(run).mass),
            std::array::from_fn(|run| before(run).to_first),
        ]
    }

    /// Turns a right-hand side into the solution, given what does so for that ring.
    fn solve(&self, x: &mut [f64], of_ring: impl FnOnce(&mut [f64; N])) {
        let (count, length, removed) = (x.len(), x.len() / N, &self.removed[..x.len()]);
        // Of each run: what is carried to its next cell, and what has been given to its first.
        let mut sums = [[0.0; 2]; N];
        let mut forward = |run: usize, cell: usize| {
            let [carried, given] = &mut sums[run];
            x[cell] += *carried;
            (*carried, *given) =
                (removed[cell].to_next * x[cell], *given + removed[cell].to_first * x[cell]);
        };
        (1..length).for_each(|step| (0..N).for_each(|run| forward(run, run * length + step)));
        (N * length..count).for_each(|cell| forward(N - 1, cell));

        let mut firsts =
            std::array::from_fn(|run| x[run * length] + sums[run][1] + sums[(run + N - 1) % N][0]);
        of_ring(&mut firsts);
        (0..N).for_each(|run| x[run * length] = firsts[run]);

        let mut next: [f64; N] = std::array::from_fn(|run| firsts[(run + 1) % N]);
        let mut back = |run: usize, cell: usize| {
            let Removed { inverse_pivot, to_first, to_next } = removed[cell];
            next[run] = (inverse_pivot * x[cell] + to_first * firsts[run]) + to_next * next[run];
            x[cell] = next[run];
        };
        (N * length..count).rev().for_each(|cell| back(N - 1, cell));
        (1..length).rev().for_each(|step| (0..N).for_each(|run| back(run, run * length + step)));
    }
}

#[derive(Default)]
pub(crate) struct ScalarLine {
    runs: Runs<RUNS>,
    ring: Runs<1>,
    /// That of the one cell which is left.
    last_mass: f64,
}

impl ScalarLine {
    /// `links[i]` joins cell i to the one before, and `links[0]` the first to the last.
    pub(crate) fn factor(&mut self, masses: &[f64], links: &[f64]) {
        [[self.last_mass], _] = if masses.len() < RUNS {
            self.ring.factor(masses, links)
        } else {
            let [masses, links] = self.runs.factor(masses, links);
            self.ring.factor(&masses, &links)
        };
    }

    /// Turns a right-hand side into the solution.
    pub(crate) fn solve(&mut self, x: &mut [f64]) {
        let of_ring = |x: &mut [f64]| self.ring.solve(x, |[last]| *last /= self.last_mass);
        if x.len() < RUNS { of_ring(x) } else { self.runs.solve(x, |firsts| of_ring(firsts)) }
    }
}

/// The link to the first cell dies away along the line, and arithmetic on denormals is very slow.
#[inline]
fn flushed(link: f64) -> f64 {
    if link < 1e-150 { 0.0 } else { link }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_and_rings_of_any_length_are_solved() {
        for (count, is_ring) in (1..20).flat_map(|count| [(count, false), (count, count > 1)]) {
            let wave =
                |k: f64| (0..count).map(|i| 1.5 + (k * (i + 1) as f64).sin()).collect::<Vec<_>>();
            let [masses, mut links, exact] = [1.0, 2.0, 3.0].map(wave);
            links[0] *= f64::from(is_ring);
            let row = |i: usize| {
                let (before, after) = ((i + count - 1) % count, (i + 1) % count);
                masses[i] * exact[i]
                    + links[i] * (exact[i] - exact[before])
                    + links[after] * (exact[i] - exact[after])
            };
            let (mut x, mut line) =
                ((0..count).map(row).collect::<Vec<_>>(), ScalarLine::default());
            line.factor(&masses, &links);
            line.solve(&mut x);
            assert!(x.iter().zip(exact).all(|(a, b)| (a - b).abs() < 1e-13), "{count} {is_ring}");
        }
    }
}
