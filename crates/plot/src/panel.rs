//! One framed plot with its axes.

use crate::axis::Axis;
use crate::canvas::{Align, Area, Canvas, Colour};
use crate::curves::{Key, Legend};
use crate::{Curve, Map};

pub(crate) const TICK_TEXT: f32 = 17.0;
pub(crate) const LABEL_TEXT: f32 = 20.0;

#[derive(Clone, Debug, Default)]
struct AxisChoice {
    label: String,
    log: bool,
    range: Option<[f64; 2]>,
}

/// A title, two axes, curves, and perhaps a map beneath them.
#[derive(Clone, Debug)]
pub struct Panel {
    pub(crate) title: String,
    axes: [AxisChoice; 2],
    pub(crate) curves: Vec<Curve>,
    pub(crate) map: Option<Map>,
    /// Whether the legend stands to the right of the frame. The figure decides.
    pub(crate) has_legend_beside: bool,
}

impl Panel {
    /// An empty panel with linear axes that fit the data.
    pub fn new(title: impl Into<String>, x_label: &str, y_label: &str) -> Self {
        let axes = [x_label, y_label]
            .map(|label| AxisChoice { label: label.into(), ..AxisChoice::default() });
        Self { title: title.into(), axes, curves: Vec::new(), map: None, has_legend_beside: false }
    }

    /// Puts words before the title, such as `(a) `.
    pub fn prefixed(mut self, prefix: &str) -> Self {
        self.title.insert_str(0, prefix);
        self
    }

    /// Chooses whether x is logarithmic.
    pub fn log_x(mut self, log: bool) -> Self {
        self.axes[0].log = log;
        self
    }

    /// Chooses whether y is logarithmic.
    pub fn log_y(mut self, log: bool) -> Self {
        self.axes[1].log = log;
        self
    }

    /// Fixes the range of x.
    pub fn x_range(mut self, range: [f64; 2]) -> Self {
        self.axes[0].range = Some(range);
        self
    }

    /// Fixes the range of y.
    pub fn y_range(mut self, range: [f64; 2]) -> Self {
        self.axes[1].range = Some(range);
        self
    }

    /// Adds a curve.
    pub fn curve(mut self, mut curve: Curve) -> Self {
        curve.colour.get_or_insert(Colour::series(self.curves.len()));
        self.curves.push(curve);
        self
    }

    /// Adds curves.
    pub fn curves(self, curves: impl IntoIterator<Item = Curve>) -> Self {
        curves.into_iter().fold(self, Self::curve)
    }

    /// Fills the panel with a map.
    pub fn map(mut self, map: Map) -> Self {
        let [x, y] = map.extent();
        self.title += if map.is_to_scale() { "" } else { " (not to scale)" };
        Self { map: Some(map), ..self.x_range(x).y_range(y) }
    }

    fn axis(&self, index: usize) -> Axis {
        let shown = |point: &&[f64; 2]| {
            index == 0 || self.axes[0].range.is_none_or(|[a, b]| (a..=b).contains(&point[0]))
        };
        let values = self
            .curves
            .iter()
            .flat_map(|curve| curve.points.iter().chain(&curve.band))
            .filter(shown)
            .map(|point| point[index]);
        let margin = if index == 1 || self.axes[0].log { 0.05 } else { 0.0 };
        Axis::new(self.axes[index].range, self.axes[index].log, values, margin)
    }

    fn legend(&self) -> Legend<'_> {
        let classes = self.map.iter().flat_map(|map| map.scale.class_list());
        let swatches = classes.map(|(name, colour)| (name.as_str(), Key::Swatch(*colour)));
        let labelled = self
            .curves
            .chunk_by(|a, b| a.label == b.label)
            .map(|same| &same[0])
            .filter(|curve| !curve.label.is_empty());
        Legend(
            swatches
                .chain(labelled.map(|curve| (curve.label.as_str(), Key::Curve(curve))))
                .collect(),
        )
    }

    /// The width and height of the frame.
    pub(crate) fn frame_size(&self) -> [f32; 2] {
        let Some(aspect) = self.map.as_ref().map(Map::aspect) else { return [480.0, 380.0] };
        let width = (380.0 / aspect).clamp(150.0, 760.0);
        [width.round(), (width * aspect).round()]
    }

    fn vertical_ticks(&self) -> usize {
        ((self.frame_size()[1] / 27.0) as usize).clamp(2, 7)
    }

    /// Whether it is so wide that it is best alone in its row.
    pub fn is_wide(&self) -> bool {
        self.map.as_ref().is_some_and(|map| map.aspect() < 0.55)
    }

    /// The room that labels need to the left of the frame.
    pub(crate) fn left_margin(&self, canvas: &Canvas) -> f32 {
        let widths = self
            .axis(1)
            .ticks(self.vertical_ticks())
            .into_iter()
            .map(|tick| canvas.text_width(&tick.1, TICK_TEXT));
        (widths.fold(0.0, f32::max) + 46.0).ceil()
    }

    /// The room for a colour bar or a legend to the right of the frame.
    pub(crate) fn key_width(&self, canvas: &Canvas) -> f32 {
        match &self.map {
            _ if self.has_legend_beside => self.legend().size(canvas)[0] + 16.0,
            Some(map) => map.scale.bar_width(canvas),
            None => 0.0,
        }
    }

    /// For each curve, the pixels of its points and those of its band.
    fn pixels(&self, frame: Area) -> Vec<[Vec<[f32; 2]>; 2]> {
        let axes = [self.axis(0), self.axis(1)];
        let to_pixel = |&[x, y]: &[f64; 2]| {
            [
                frame.left + axes[0].fraction(x) * frame.width,
                frame.bottom() - axes[1].fraction(y) * frame.height,
            ]
        };
        let of_curve = |curve: &Curve| {
            [&curve.points, &curve.band].map(|points| points.iter().map(to_pixel).collect())
        };
        self.curves.iter().map(of_curve).collect()
    }

    /// Whether the legend would hide something wherever it stood in the frame.
    pub(crate) fn is_crowded(&self, canvas: &Canvas) -> bool {
        let ([width, height], legend) = (self.frame_size(), self.legend());
        let frame = Area { left: 0.0, top: 0.0, width, height };
        match &self.map {
            Some(map) => !map.scale.class_list().is_empty(),
            None if legend.0.is_empty() => false,
            None => !legend.best_place(canvas, frame, self.pixels(frame).as_flattened()).1,
        }
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, frame: Area, with_key: bool) {
        if let Some(map) = &self.map {
            map.draw(canvas, frame);
        }
        self.draw_axes(canvas, frame, [self.axis(0), self.axis(1)]);
        let pixels = self.pixels(frame);
        canvas.clip(Some(frame));
        for (curve, [_, band]) in self.curves.iter().zip(&pixels) {
            canvas.shade(band, curve.colour.unwrap_or(Colour::BLACK));
        }
        for (index, (curve, [line, _])) in self.curves.iter().zip(&pixels).enumerate() {
            curve.draw(canvas, line, (index as f32 * 0.382).fract());
        }
        canvas.clip(None);
        canvas.frame(frame, Colour::BLACK);
        if let Some(map) = self.map.as_ref().filter(|_| with_key) {
            map.scale.draw_bar(canvas, frame);
        }
        let legend = self.legend();
        let [width, height] = legend.size(canvas);
        let place = match self.has_legend_beside {
            _ if legend.0.is_empty() => return,
            true if !with_key => return,
            true => Area { left: frame.right() + 16.0, top: frame.top, width, height },
            false => legend.best_place(canvas, frame, pixels.as_flattened()).0,
        };
        legend.draw(canvas, place);
    }

    fn draw_axes(&self, canvas: &mut Canvas, frame: Area, [x_axis, y_axis]: [Axis; 2]) {
        let rule = |canvas: &mut Canvas, tick: [[f32; 2]; 2], far_end: [f32; 2]| {
            if self.map.is_none() {
                canvas.line(&[tick[0], far_end], Colour::GRID, 1.0, &[]);
            }
            canvas.line(&tick, Colour::BLACK, 1.0, &[]);
        };
        for (fraction, text) in x_axis.ticks((frame.width / 54.0).min(8.0) as usize) {
            let x = (frame.left + fraction * frame.width).floor() + 0.5;
            rule(canvas, [[x, frame.bottom()], [x, frame.bottom() + 6.0]], [x, frame.top]);
            canvas.text(&text, TICK_TEXT, [x, frame.bottom() + 18.0], Align::Centre);
        }
        for (fraction, text) in y_axis.ticks(self.vertical_ticks()) {
            let y = (frame.bottom() - fraction * frame.height).floor() + 0.5;
            rule(canvas, [[frame.left, y], [frame.left - 6.0, y]], [frame.right(), y]);
            canvas.text(&text, TICK_TEXT, [frame.left - 9.0, y], Align::Right);
        }
        let (middle_x, middle_y) = (frame.left + 0.5 * frame.width, frame.top + 0.5 * frame.height);
        let shrink = ((frame.width + 40.0) / canvas.text_width(&self.title, LABEL_TEXT)).min(1.0);
        canvas.text(&self.title, shrink * LABEL_TEXT, [middle_x, frame.top - 19.0], Align::Centre);
        canvas.text(
            &self.axes[0].label,
            LABEL_TEXT,
            [middle_x, frame.bottom() + 42.0],
            Align::Centre,
        );
        let beside = frame.left - self.left_margin(canvas) + 18.0;
        canvas.text(&self.axes[1].label, LABEL_TEXT, [beside, middle_y], Align::Upwards);
    }
}
