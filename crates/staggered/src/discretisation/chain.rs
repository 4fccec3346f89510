//! The order in which a row is streamed: along chains of moments that differ only in degree.
//!
//! Degrees l and l + 2 of a chain take the same differences of degree l + 1, with other weights.
//! A link takes them once: it completes l, and carries their part of f on to l + 2. In a sphere each
//! degree has a stencil of its own, and so is a chain by itself.

use radpn_mesh::Location;

use super::Degrees;
use super::layout::{Component, Layout, Term};

/// A link asks for values at least this far ahead of the ones that it works on.
const FETCH_DISTANCE: usize = 1024;
/// A few rows of this many values fit in the second level of cache.
const SHORT_ROW: usize = 1 << 14;

/// The component that a link completes.
#[derive(Clone, Copy)]
pub(crate) struct Completed {
    pub(crate) component: usize,
    pub(crate) degree: usize,
}

/// The differences of one degree, within one chain.
pub(crate) struct Link {
    /// The first link of a chain completes none.
    pub(crate) completes: Option<Completed>,
    /// Each with its weight for the next component of the chain. Those along x come first.
    pub(crate) terms: Vec<(Term, f64)>,
    pub(crate) along_x: usize,
    /// The lines that it fetches for later links, from the start of the present row: one of its own
    /// parity, and those of the other that no recent row has read.
    pub(crate) fetches: (usize, [isize; 2]),
}

pub(crate) struct Chain {
    pub(crate) location: Location,
    pub(crate) links: Vec<Link>,
}

impl Link {
    fn new(completes: Option<Completed>, terms: Vec<(Term, f64)>) -> Self {
        let along_x = terms.iter().filter(|(term, _)| term.axis == 0).count();
        Self { completes, along_x, terms, fetches: (0, [0; 2]) }
    }
}

impl Chain {
    /// The chains of some degrees of one parity, in the order of its components.
    pub(super) fn all(
        [components, others]: [&[Component]; 2],
        other: &Layout,
        degrees: Degrees,
    ) -> Vec<Self> {
        let is_swept = |(_, c): &(usize, &Component)| c.degree >= 2 || degrees == Degrees::All;
        let swept: Vec<_> = components.iter().enumerate().filter(is_swept).collect();
        let members = swept.chunk_by(|(_, a), (_, b)| {
            (a.location, a.azimuthal_order) == (b.location, b.azimuthal_order)
                && a.degree + 2 == b.degree
        });
        let mut chains: Vec<_> = members.map(Self::new).collect();

        // The links share the other parity's components evenly, far enough ahead of the one that reads furthest.
        let count: usize = chains.iter().map(|chain| chain.links.len()).sum();
        let share = |link: usize| link * others.len() / count;
        let furthest = |(index, link): (usize, &Link)| {
            link.terms.iter().map(|(term, _)| term.component.saturating_sub(share(index))).max()
        };
        let links = chains.iter().flat_map(|chain| &chain.links).enumerate();
        let distance = FETCH_DISTANCE.div_ceil(other.pitch);
        let lead = links.filter_map(furthest).max().unwrap_or(0) + distance;
        // Patches read from all the lines of a row before its stencil update, so a short row is fetched whole.
        let is_short = components.len() * other.pitch <= SHORT_ROW;
        let own_lead =
            if is_short { distance.next_multiple_of(components.len()) } else { distance };
        let mut line = components.len() - swept.len();
        for (index, link) in chains.iter_mut().flat_map(|chain| &mut chain.links).enumerate() {
            let ahead = share(index) + lead;
            let rows = other.unread_rows(others[ahead % others.len()].location);
            link.fetches = (
                (line + own_lead) * other.pitch,
                rows.map(|rows| rows * other.row_len as isize + (ahead * other.pitch) as isize),
            );
            line += usize::from(link.completes.is_some());
        }
        chains
    }

    fn new(members: &[(usize, &Component)]) -> Self {
        let terms = |component: &Component, above: bool| -> Vec<Term> {
            let all = component.terms.iter().copied();
            all.filter(|term| (term.degree > component.degree) == above).collect()
        };
        let location = members[0].1.location;
        let start = terms(members[0].1, false).into_iter().map(|term| (term, term.weight));
        let mut links = vec![Link::new(None, start.collect())];
        for (member, &(component, own)) in members.iter().enumerate() {
            let next = members.get(member + 1).map_or(Vec::new(), |(_, next)| terms(next, false));
            let onward = |term: Term| {
                let same =
                    next.iter().find(|next| (next.axis, next.offset) == (term.axis, term.offset));
                (term, same.map_or(0.0, |same| same.weight))
            };
            let completed = Completed { component, degree: own.degree };
            links.push(Link::new(
                Some(completed),
                terms(own, true).into_iter().map(onward).collect(),
            ));
        }
        Self { location, links }
    }

    /// The first component that it completes.
    pub(crate) fn first(&self) -> usize {
        self.links[1].completes.map_or(0, |completed| completed.component)
    }
}
