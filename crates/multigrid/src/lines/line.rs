//! The tridiagonal equations along one line of points. `links[i]` joins point i to the one before.

use super::batch::{Batch, Stored};

/// Turns the part of the diagonal that is not from `links` into one over the pivots. Nothing is
/// subtracted, so a mass that is tiny beside the links survives single precision.
#[inline(always)]
pub(super) fn factor<T: Stored>(links: &[T], diagonal: &mut [T]) {
    let (links, mut carried) = (&links[..diagonal.len()], Batch::<T>::splat(0.0));
    for i in 0..diagonal.len() {
        let (own, upper) = (
            Batch(diagonal[i]) + carried,
            links.get(i + 1).map_or(Batch::<T>::splat(0.0), |&link| Batch(link)),
        );
        let inverse = Batch::<T>::splat(1.0) / (own + upper);
        (diagonal[i], carried) = (inverse.0, own * (upper * inverse));
    }
}

/// Turns a right-hand side into the solution, but for the link that wraps round.
#[inline(always)]
pub(super) fn substitute<T: Stored>(links: &[T], inverse_pivots: &[T], x: &mut [T]) {
    let (count, mut last) = (x.len(), Batch(x[0]));
    let (links, inverses) = (&links[..count], &inverse_pivots[..count]);
    // Each point waits for the one before, so two go at a time.
    let factor = |i: usize| Batch(links[i]) * Batch(inverses[i - 1]);
    for i in (2..count).step_by(2) {
        let (first, second, own) = (factor(i - 1), factor(i), Batch(x[i - 1]));
        x[i - 1] = (own + first * last).0;
        last = (Batch(x[i]) + second * own) + (second * first) * last;
        x[i] = last.0;
    }
    if count.is_multiple_of(2) {
        last = Batch(x[count - 1]) + factor(count - 1) * last;
    }
    last = last * Batch(inverses[count - 1]);
    x[count - 1] = last.0;
    let mut i = count - 1;
    while i >= 2 {
        let (first, second, own) =
            (factor(i), factor(i - 1), Batch(x[i - 1]) * Batch(inverses[i - 1]));
        x[i - 1] = (own + first * last).0;
        last = (Batch(x[i - 2]) * Batch(inverses[i - 2]) + second * own) + (second * first) * last;
        x[i - 2] = last.0;
        i -= 2;
    }
    if i == 1 {
        x[0] = (Batch(x[0]) * Batch(inverses[0]) + factor(1) * last).0;
    }
}

/// Writes how the solution answers to its own jump across the link that wraps round, by the formula
/// of Sherman and Morrison.
#[inline(always)]
pub(super) fn find_wrap<T: Stored>(links: &[T], inverse_pivots: &[T], wrap: &mut [T]) {
    let (last, link) = (wrap.len() - 1, Batch(links[0]));
    wrap.fill(Batch::<T>::splat(0.0).0);
    (wrap[0], wrap[last]) = (Batch::<T>::splat(1.0).0, Batch::<T>::splat(-1.0).0);
    substitute(links, inverse_pivots, wrap);
    let weight = link / (Batch::<T>::splat(1.0) + link * (Batch(wrap[0]) - Batch(wrap[last])));
    wrap.iter_mut().for_each(|value| *value = (Batch(*value) * weight).0);
}

/// Completes [`substitute`] on a line that wraps round.
#[inline(always)]
pub(super) fn close<T: Stored>(wrap: &[T], x: &mut [T]) {
    let jump = Batch(x[0]) - Batch(x[x.len() - 1]);
    x.iter_mut().zip(wrap).for_each(|(x, &wrap)| *x = (Batch(*x) - Batch(wrap) * jump).0);
}
