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

    fn colour(&self, value: f64) -> Colour {
        match &self.0 {
            Shading::Graded { axis, .. } => shade(axis.fraction(value)),
            Shading::Classes(classes) => {
                classes.get(value as usize).map_or(Colour::WHITE, |class| class.1)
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
        for (fraction, text) in axis.ticks(6) {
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

/// One value for each cell of a rectangle, with x running fastest and y rising.
#[derive(Clone, Debug)]
pub struct Map {
    values: Vec<f64>,
    columns: usize,
    pub(crate) extent: [[f64; 2]; 2],
    pub(crate) scale: ColourScale,
}

impl Map {
    /// A map of `columns` cells to a row, over `[[x from, x to], [y from, y to]]`.
    pub fn new(values: &[f64], columns: usize, extent: [[f64; 2]; 2], scale: ColourScale) -> Self {
        Self { values: values.to_vec(), columns: columns.max(1), extent, scale }
    }

    /// Height over width: true to scale, within reason.
    pub(crate) fn aspect(&self) -> f32 {
        let [x, y] = self.extent.map(|[from, to]| to - from);
        ((y / x) as f32).clamp(0.25, 2.0)
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, frame: Area) {
        let rows = self.values.len() / self.columns;
        let cell = |pixel: i32, pixels: f32, cells: usize| {
            ((pixel as f32 + 0.5) / pixels * cells as f32) as usize
        };
        for j in 0..frame.height as i32 {
            for i in 0..frame.width as i32 {
                let index =
                    cell(j, frame.height, rows) * self.columns + cell(i, frame.width, self.columns);
                if let Some(&value) = self.values.get(index) {
                    canvas.blend(
                        frame.left as i32 + i,
                        frame.bottom() as i32 - 1 - j,
                        self.scale.colour(value),
                        1.0,
                    );
                }
            }
        }
    }
}
