//! A field on a plane, shown in colour.

use crate::axis::Axis;
use crate::canvas::{Align, Area, Canvas, Colour};
use crate::panel::{LABEL_TEXT, TICK_TEXT};

/// Shades of the colour bar. A picture's palette has room for these, its lines and its text.
const SHADES: usize = 180;

/// How values turn into colours. Neighbouring maps with equal scales share one colour bar.
#[derive(Clone, Debug, PartialEq)]
pub struct ColourScale(Shading);

#[derive(Clone, Debug, PartialEq)]
enum Shading {
    Graded { label: String, axis: Axis },
    Classes(Vec<(String, Colour)>),
}

impl ColourScale {
    /// A linear or logarithmic scale over the given range, or else over all of `fields`.
    /// Values beyond it take the colour of its end.
    pub fn new(
        label: impl Into<String>,
        log: bool,
        range: Option<[f64; 2]>,
        fields: &[&[f64]],
    ) -> Self {
        let axis =
            Axis::new(range, log, fields.iter().flat_map(|field| field.iter().copied()), 0.0);
        Self(Shading::Graded { label: label.into(), axis })
    }

    /// A legend of named classes, for a field of their indices.
    pub fn classes(classes: &[(&str, Colour)]) -> Self {
        Self(Shading::Classes(
            classes.iter().map(|&(name, colour)| (name.into(), colour)).collect(),
        ))
    }

    pub(crate) fn class_list(&self) -> &[(String, Colour)] {
        if let Shading::Classes(classes) = &self.0 { classes } else { &[] }
    }

    /// Where a value lies on a graded scale, from 0 to 1, or else the index of its class.
    fn level(&self, value: f64) -> f32 {
        match &self.0 {
            Shading::Graded { axis, .. } => axis.fraction(value),
            Shading::Classes(_) => value as f32,
        }
    }

    fn colour(&self, level: f32) -> Colour {
        match &self.0 {
            Shading::Graded { .. } => shade(level),
            Shading::Classes(classes) => {
                classes.get(level as usize).map_or(Colour::WHITE, |class| class.1)
            }
        }
    }

    /// The width that the bar and its labels need, or 0 if there is no bar.
    pub(crate) fn bar_width(&self, canvas: &Canvas) -> f32 {
        let Shading::Graded { axis, .. } = &self.0 else { return 0.0 };
        let widest = axis
            .ticks(6)
            .iter()
            .map(|tick| canvas.text_width(&tick.1, TICK_TEXT))
            .fold(0.0, f32::max);
        (widest + 74.0).ceil()
    }

    /// Draws the bar to the right of a frame.
    pub(crate) fn draw_bar(&self, canvas: &mut Canvas, frame: Area) {
        let Shading::Graded { label, axis } = &self.0 else { return };
        let bar = Area { left: frame.right() + 18.0, width: 18.0, ..frame };
        for row in 0..bar.height as usize {
            let stripe = Area { top: bar.top + row as f32, height: 1.0, ..bar };
            canvas.fill(stripe, shade(1.0 - (row as f32 + 0.5) / bar.height));
        }
        canvas.frame(bar, Colour::BLACK);
        for (fraction, text) in axis.ticks(((bar.height / 27.0) as usize).clamp(2, 6)) {
            let y = (bar.bottom() - fraction * bar.height).floor() + 0.5;
            canvas.line(&[[bar.right(), y], [bar.right() + 5.0, y]], Colour::BLACK, 1.0, &[]);
            canvas.text(&text, TICK_TEXT, [bar.right() + 8.0, y], Align::Left);
        }
        let anchor = [frame.right() + self.bar_width(canvas) - 14.0, bar.top + 0.5 * bar.height];
        canvas.text(label, LABEL_TEXT, anchor, Align::Upwards);
    }
}

/// Viridis. NaN takes the lowest colour.
fn shade(fraction: f32) -> Colour {
    let level = ((fraction * SHADES as f32) as usize).min(SHADES - 1);
    let colour = colorous::VIRIDIS.eval_rational(level, SHADES);
    Colour(colour.r, colour.g, colour.b)
}

/// Maps are true to scale while their height over their width lies in this range.
const ASPECTS: [f64; 2] = [0.1, 5.0];
/// The lines of a mesh are drawn with this much cover.
const LINE_COVER: f32 = 0.3;

/// One value for each cell of a rectangle, with x running fastest and y rising.
#[derive(Clone, Debug)]
pub struct Map {
    values: Vec<f64>,
    edges: [Vec<f64>; 2],
    shows_edges: bool,
    shows_slopes: bool,
    /// Whether both axes are lengths.
    has_shape: bool,
    pub(crate) scale: ColourScale,
}

impl Map {
    /// A map of `columns` equal cells to a row, over `[[x from, x to], [y from, y to]]`.
    pub fn new(values: &[f64], columns: usize, extent: [[f64; 2]; 2], scale: ColourScale) -> Self {
        let counts = [columns.max(1), (values.len() / columns.max(1)).max(1)];
        let edges = [0, 1].map(|axis| {
            let ([from, to], count) = (extent[axis], counts[axis]);
            (0..=count).map(|i| from + (to - from) * (i as f64 / count as f64)).collect()
        });
        Self::between(values, edges, scale)
    }

    /// A map of the cells between two or more rising edges along each axis.
    pub fn between(values: &[f64], edges: [Vec<f64>; 2], scale: ColourScale) -> Self {
        Self {
            values: values.to_vec(),
            edges,
            shows_edges: false,
            shows_slopes: false,
            has_shape: true,
            scale,
        }
    }

    /// Draws the edges too.
    pub fn with_edges(self) -> Self {
        Self { shows_edges: true, ..self }
    }

    /// Lets the colour vary across each cell. The slopes are limited, so jumps stay sharp.
    pub fn with_slopes(self) -> Self {
        Self { shows_slopes: true, ..self }
    }

    /// Draws it in a frame of the usual shape, since its axes have different units.
    pub fn not_to_scale(self) -> Self {
        Self { has_shape: false, ..self }
    }

    pub(crate) fn extent(&self) -> [[f64; 2]; 2] {
        self.edges.each_ref().map(|edges| [edges[0], edges[edges.len() - 1]])
    }

    fn true_aspect(&self) -> f64 {
        let [x, y] = self.extent().map(|[from, to]| to - from);
        y / x
    }

    /// Height over width.
    pub(crate) fn aspect(&self) -> f32 {
        if self.has_shape { self.true_aspect().clamp(ASPECTS[0], ASPECTS[1]) as f32 } else { 0.7 }
    }

    pub(crate) fn is_to_scale(&self) -> bool {
        !self.has_shape || (0.999 * ASPECTS[0]..1.001 * ASPECTS[1]).contains(&self.true_aspect())
    }

    fn pixels_along(&self, axis: usize, pixels: f32) -> Vec<Pixel> {
        let ([from, to], edges) = (self.extent()[axis], &self.edges[axis]);
        let position = |pixel: f64| from + (to - from) * pixel / f64::from(pixels);
        let cell = |at: f64| edges[1..edges.len() - 1].partition_point(|&edge| edge <= at);
        let pixel = |start: f64| {
            let [low, middle, high] = [0.0, 0.5, 1.0].map(|share| position(start + share));
            let own = cell(middle);
            let offset = (middle - edges[own]) / (edges[own + 1] - edges[own]) - 0.5;
            Pixel { cell: own, offset: offset as f32, edges: cell(high) - cell(low) }
        };
        (0..pixels as u32).map(f64::from).map(pixel).collect()
    }

    /// The rise of the level across a cell, by van Leer's monotonised central slope. `level` gives those of its line.
    fn rise(&self, axis: usize, index: usize, level: impl Fn(usize) -> f32) -> f32 {
        let edges = &self.edges[axis];
        let last = edges.len() - 2;
        if !self.shows_slopes || last < 2 {
            return 0.0;
        }
        // A cell at an end takes the slope of its neighbour.
        let inner = index.clamp(1, last - 1);
        let (below, above) = (level(inner) - level(inner - 1), level(inner + 1) - level(inner));
        let span = 0.5 * (edges[inner + 2] + edges[inner + 1] - edges[inner] - edges[inner - 1]);
        let central = (below + above) * ((edges[index + 1] - edges[index]) / span) as f32;
        let most = 2.0 * below.abs().min(above.abs());
        if below * above > 0.0 { central.clamp(-most, most) } else { 0.0 }
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, frame: Area) {
        let (columns, rows) =
            (self.pixels_along(0, frame.width), self.pixels_along(1, frame.height));
        let levels: Vec<_> = self.values.iter().map(|&value| self.scale.level(value)).collect();
        let level = |column: usize, row: usize| {
            levels.get(row * (self.edges[0].len() - 1) + column).copied().unwrap_or(f32::NAN)
        };
        // Lines on every pixel or two would hide the map.
        let shown = [(0, frame.width), (1, frame.height)].map(|(axis, pixels)| {
            usize::from(self.shows_edges && 2.5 * (self.edges[axis].len() as f32) < pixels)
        });
        for (row, y) in rows.iter().zip((0..frame.bottom() as i32).rev()) {
            for (column, x) in columns.iter().zip(frame.left as i32..) {
                let own = level(column.cell, row.cell)
                    + column.offset * self.rise(0, column.cell, |index| level(index, row.cell))
                    + row.offset * self.rise(1, row.cell, |index| level(column.cell, index));
                canvas.blend(x, y, self.scale.colour(own), 1.0);
                let lines = (column.edges * shown[0]).max(row.edges * shown[1]).min(3);
                if lines > 0 {
                    canvas.blend(x, y, Colour::BLACK, LINE_COVER * lines as f32);
                }
            }
        }
    }
}

/// What a row or a column of pixels shows.
struct Pixel {
    /// The cell at its middle, and the place in that from −½ to ½.
    cell: usize,
    offset: f32,
    /// The number of edges within it.
    edges: usize,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slopes_follow_a_ramp_on_uneven_cells_and_leave_a_jump_sharp() {
        let edges = [vec![0.0, 1.0, 3.0, 4.0, 6.0], vec![0.0, 1.0]];
        let map = Map::between(&[0.0; 4], edges, ColourScale::classes(&[])).with_slopes();
        let rises = |levels: [f32; 4]| [0, 1, 2, 3].map(|cell| map.rise(0, cell, |i| levels[i]));
        assert_eq!(rises([0.5, 2.0, 3.5, 5.0]), [1.0, 2.0, 1.0, 2.0]);
        assert_eq!(rises([1.0, 1.0, 0.0, 0.0]), [0.0; 4]);
    }
}
