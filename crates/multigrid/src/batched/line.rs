//! The tridiagonal equations along one line of points. `links[i]` joins point i to the one before.

use super::batch::{Batch, Stored};

/// Turns the part of the diagonal that is not from `links` into one over the pivots. Nothing is
/// subtracted, so a mass that is tiny beside the links survives single precision.
#[inline(always)]
pub(super) fn factor(links: &[Stored], diagonal: &mut [Stored]) {
    let (links, mut carried) = (&links[..diagonal.len()], Batch::ZERO);
    for i in 0..diagonal.len() {
        let (own, upper) = (
            Batch(diagonal[i]) + carried,
            links.get(i + 1).map_or(Batch::ZERO, |&link| Batch(link)),
        );
        let inverse = Batch::splat(1.0) / (own + upper);
        (diagonal[i], carried) = (inverse.0, own * (upper * inverse));
    }
}

/// Turns a right-hand side into the solution, but for the link that wraps round.
#[inline(always)]
pub(super) fn substitute(links: &[Stored], inverse_pivots: &[Stored], x: &mut [Stored]) {
    let (count, mut last) = (x.len(), Batch(x[0]));
    let (links, inverses) = (&links[..count], &inverse_pivots[..count]);
    for i in 1..count {
        last = Batch(x[i]) + (Batch(links[i]) * Batch(inverses[i - 1])) * last;
        x[i] = last.0;
    }
    last = last * Batch(inverses[count - 1]);
    x[count - 1] = last.0;
    for i in (1..count).rev() {
        let inverse = Batch(inverses[i - 1]);
        last = Batch(x[i - 1]) * inverse + (Batch(links[i]) * inverse) * last;
        x[i - 1] = last.0;
    }
}

/// Writes how the solution answers to its own jump across the link that wraps round, by the formula
/// of Sherman and Morrison.
#[inline(always)]
pub(super) fn find_wrap(links: &[Stored], inverse_pivots: &[Stored], wrap: &mut [Stored]) {
    let (last, link) = (wrap.len() - 1, Batch(links[0]));
    wrap.fill(Batch::ZERO.0);
    (wrap[0], wrap[last]) = (Batch::splat(1.0).0, Batch::splat(-1.0).0);
    substitute(links, inverse_pivots, wrap);
    let weight = link / (Batch::splat(1.0) + link * (Batch(wrap[0]) - Batch(wrap[last])));
    wrap.iter_mut().for_each(|value| *value = (Batch(*value) * weight).0);
}

/// Completes [`substitute`] on a line that wraps round.
#[inline(always)]
pub(super) fn close(wrap: &[Stored], x: &mut [Stored]) {
    let jump = Batch(x[0]) - Batch(x[x.len() - 1]);
    x.iter_mut().zip(wrap).for_each(|(x, &wrap)| *x = (Batch(*x) - Batch(wrap) * jump).0);
}
