//! Elimination along a line of cells with one unknown each, which are linked by conductances.
//!
//! Removing a cell shares its mass and its links out among its neighbours. Nothing is subtracted, so a
//! mass that is tiny beside the conductances is not lost. Cell 0 goes last, which closes a ring.
//!
//! Each removal waits for the division of the one before. So two chains run side by side, from both sides of cell 0 to the
//! cell opposite it.

/// One cell as it was removed: one over its pivot, and its links over that pivot.
#[derive(Clone, Copy, Default)]
struct Removed {
    inverse_pivot: f64,
    to_first: f64,
    to_next: f64,
}

/// What the cells that one chain has removed leave to the next: a mass, and a link to cell 0.
#[derive(Clone, Copy)]
struct Chain {
    mass: f64,
    to_first: f64,
    /// The mass that they have left to cell 0.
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

#[derive(Default)]
pub(crate) struct ScalarLine {
    /// The cells from 1 on, and the mass that they leave to cell 0.
    removed: Vec<Removed>,
    first_mass: f64,
}

/// The cells of the rising chain, the one or two that are left in the middle, and those of the falling chain.
fn split<T>(cells: &mut [T]) -> [&mut [T]; 3] {
    let (count, pairs) = (cells.len(), cells.len().saturating_sub(1) / 2);
    let (rising, rest) = cells.split_at_mut(pairs);
    let (middle, falling) = rest.split_at_mut(count - 2 * pairs);
    [rising, middle, falling]
}

impl ScalarLine {
    /// `links[i]` joins cell i to the one before, and `links[0]` the first to the last.
    pub(crate) fn factor(&mut self, masses: &[f64], links: &[f64]) {
        let last = masses.len() - 1;
        self.removed.resize(last, Removed::default());
        self.first_mass = masses[0];
        let [rising, middle, falling] = split(&mut self.removed);
        let Some((meeting, odd)) = middle.split_last_mut() else { return };
        let [mut up, mut down] =
            [links[1], links[0]].map(|to_first| Chain { mass: 0.0, to_first, given: 0.0 });
        for (k, (lower, upper)) in rising.iter_mut().zip(falling.iter_mut().rev()).enumerate() {
            *lower = up.remove(masses[k + 1], links[k + 2]);
            *upper = down.remove(masses[last - k], links[last - k]);
        }
        let cell = last - falling.len();
        odd.iter_mut().for_each(|own| *own = up.remove(masses[cell - 1], links[cell]));
        (up.mass, up.to_first) = (up.mass + down.mass, up.to_first + down.to_first);
        *meeting = up.remove(masses[cell], 0.0);
        self.first_mass += up.given + down.given;
    }

    /// Turns a right-hand side into the solution.
    pub(crate) fn solve(&mut self, x: &mut [f64]) {
        let Some((first, rest)) = x.split_first_mut() else { return };
        let ([rising, middle, falling], [lower, central, upper]) =
            (split(&mut self.removed), split(rest));
        // Of each chain: what is carried to its next cell, and what has been given to cell 0.
        let [mut up, mut down] = [[0.0; 2]; 2];
        let forward = |[carried, given]: &mut [f64; 2], (x, cell): (&mut f64, &Removed)| {
            *x += *carried;
            (*carried, *given) = (cell.to_next * *x, *given + cell.to_first * *x);
        };
        for (below, above) in
            lower.iter_mut().zip(&*rising).zip(upper.iter_mut().zip(&*falling).rev())
        {
            forward(&mut up, below);
            forward(&mut down, above);
        }
        central.last_mut().into_iter().for_each(|x| *x += down[0]);
        central.iter_mut().zip(&*middle).for_each(|own| forward(&mut up, own));
        *first = (*first + (up[1] + down[1])) / self.first_mass;
        let back = |next: &mut f64, (x, cell): (&mut f64, &Removed)| {
            *x = (cell.inverse_pivot * *x + cell.to_first * *first) + cell.to_next * *next;
            *next = *x;
        };
        let mut next_up = 0.0;
        central.iter_mut().zip(&*middle).rev().for_each(|own| back(&mut next_up, own));
        let mut next_down = central.last().copied().unwrap_or(0.0);
        for (below, above) in
            lower.iter_mut().zip(&*rising).rev().zip(upper.iter_mut().zip(&*falling))
        {
            back(&mut next_up, below);
            back(&mut next_down, above);
        }
    }
}

/// The link to cell 0 dies away along the line, and arithmetic on denormals is very slow.
#[inline]
fn flushed(link: f64) -> f64 {
    if link < 1e-150 { 0.0 } else { link }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_and_rings_of_any_length_are_solved() {
        for (count, is_ring) in (1..12).flat_map(|count| [(count, false), (count, count > 1)]) {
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
