//! Which layers along y or z a coarser level keeps.
//!
//! Those of odd index go, and hand their links along x to their neighbours. That misjudges a thin layer which
//! inherits more than it has, while it is tied more strongly to its other side. So a thick layer beside
//! several thin ones stays until those have merged.

use radpn_linear::Shape;
use radpn_mesh::Mesh;

/// The factor from which "more" counts.
const JUMP: f64 = 1.5;
/// If no more than this share of the layers could go, all the odd ones do, which bounds the number of levels.
const FEWEST: f64 = 1.0 / 32.0;

/// The layers along one whole axis.
#[derive(Clone)]
pub struct Layers {
    widths: Vec<f64>,
    /// From each layer to the one before, and from the last onward. At a wall that is infinite.
    gaps: Vec<f64>,
}

impl Layers {
    /// The cells along an axis of a mesh, if it is graded. `shape` says whether it wraps round.
    pub fn of_cells(mesh: &Mesh, shape: &Shape, axis: usize) -> Option<Self> {
        let cells = if mesh.is_graded(axis) { 0..mesh.grid().cells(axis) } else { return None };
        let widths: Vec<_> = cells.map(|cell| mesh.width(axis, cell)).collect();
        let periodic =
            shape.periodic[axis] || axis + 1 == shape.dimension && shape.partition.is_periodic();
        let wrap =
            if periodic { 0.5 * (widths[0] + widths[widths.len() - 1]) } else { f64::INFINITY };
        let inner = widths.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
        Some(Self { gaps: [wrap].into_iter().chain(inner).chain([wrap]).collect(), widths })
    }

    /// The faces between these cells, and on their walls.
    pub fn faces(&self) -> Self {
        let (count, last) = (self.widths.len(), self.widths[self.widths.len() - 1]);
        let is_periodic = self.gaps[0].is_finite();
        let width = |face: usize| match self.gaps[face] {
            f64::INFINITY => 0.5 * self.widths[face.min(count - 1)],
            gap => gap,
        };
        let [first, end] = if is_periodic { [Some(last), None] } else { [Some(f64::INFINITY); 2] };
        Self {
            widths: (0..count + usize::from(!is_periodic)).map(width).collect(),
            gaps: first.into_iter().chain(self.widths.iter().copied()).chain(end).collect(),
        }
    }

    /// The neighbours of an odd layer, each with its weight in that layer, the gap to it and the gap beyond it.
    fn neighbours(&self, layer: usize) -> [(usize, f64, [f64; 2]); 2] {
        let (gaps, after) = (&self.gaps, (layer + 1) % self.widths.len());
        let below = 1.0 / (1.0 + gaps[layer] / gaps[layer + 1]);
        [
            (layer - 1, below, [gaps[layer], gaps[layer - 1]]),
            (after, 1.0 - below, [gaps[layer + 1], gaps[after + 1]]),
        ]
    }

    fn may_drop(&self, layer: usize) -> bool {
        layer >= self.widths.len()
            || self.neighbours(layer).into_iter().all(|(other, weight, [gap, beyond])| {
                weight * self.widths[layer] <= JUMP * self.widths[other] || gap <= JUMP * beyond
            })
    }

    pub(super) fn thinned(&self, Selection { kept, .. }: &Selection) -> Self {
        let (count, mut widths, mut gaps) =
            (self.widths.len(), self.widths.clone(), self.gaps.clone());
        let is_kept = |layer: &usize| kept.binary_search(layer).is_ok();
        for layer in (0..count).filter(|layer| !is_kept(layer)) {
            for (other, weight, _) in self.neighbours(layer) {
                widths[other] += weight * self.widths[layer];
            }
            gaps[layer + 1] += gaps[layer];
        }
        gaps[0] = gaps[count];
        Self {
            widths: (0..count).filter(is_kept).map(|layer| widths[layer]).collect(),
            gaps: (0..count).filter(is_kept).chain([count]).map(|layer| gaps[layer]).collect(),
        }
    }
}

/// The layers that stay, of a whole axis.
pub(super) struct Selection {
    pub(super) kept: Vec<usize>,
    /// For each layer, and for the end: how many stay below it.
    pub(super) kept_below: Vec<usize>,
}

impl Selection {
    /// Of `count` layers, so that it suits every kind of point. Without any, they are all alike.
    pub(super) fn new(count: usize, kinds: &[Layers]) -> Self {
        let may_drop =
            |layer: usize| layer % 2 == 1 && kinds.iter().all(|kind| kind.may_drop(layer));
        let is_stuck =
            (0..count).filter(|&layer| may_drop(layer)).count() as f64 <= FEWEST * count as f64;
        let stays = |&layer: &usize| layer.is_multiple_of(2) || !is_stuck && !may_drop(layer);
        let kept: Vec<_> = (0..count).filter(stays).collect();
        let kept_below =
            (0..=count).map(|layer| kept.partition_point(|&own| own < layer)).collect();
        Self { kept, kept_below }
    }

    #[inline]
    pub(super) fn drops(&self, layer: usize) -> bool {
        self.kept_below[layer + 1] == self.kept_below[layer]
    }
}
