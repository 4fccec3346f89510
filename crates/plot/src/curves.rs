//! Curves, their marks, and their legend.

use tiny_skia::PathBuilder;

use crate::canvas::{Align, Area, Canvas, Colour};

const LEGEND_TEXT: f32 = 16.0;
const LEGEND_ROW: f32 = 21.0;
/// Marks along a curve stand this many pixels apart, or on every point if those are further.
const MARK_SPACING: f32 = 42.0;

/// The symbol on the points of a curve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    /// ○
    Circle,
    /// ◇
    Diamond,
    /// □
    Square,
    /// △
    Triangle,
}

impl Mark {
    /// A different mark for each of the first four indices.
    pub fn series(index: usize) -> Self {
        [Self::Circle, Self::Diamond, Self::Square, Self::Triangle][index % 4]
    }

    fn draw(self, canvas: &mut Canvas, [x, y]: [f32; 2], colour: Colour) {
        let corners: &[[f32; 2]] = match self {
            Self::Circle => {
                return canvas.stroke(PathBuilder::from_circle(x, y, 4.2), colour, 1.5, &[]);
            }
            Self::Diamond => &[[0.0, -5.2], [5.2, 0.0], [0.0, 5.2], [-5.2, 0.0]],
            Self::Square => &[[-3.7, -3.7], [3.7, -3.7], [3.7, 3.7], [-3.7, 3.7]],
            Self::Triangle => &[[0.0, -5.2], [4.8, 3.4], [-4.8, 3.4]],
        };
        let outline: Vec<_> =
            corners.iter().chain(&corners[..2]).map(|c| [x + c[0], y + c[1]]).collect();
        canvas.line(&outline, colour, 1.5, &[]);
    }
}

/// Points joined by a line. An empty label, or the same as the last, keeps it out of the legend.
#[derive(Clone, Debug)]
pub struct Curve {
    pub(crate) label: String,
    pub(crate) points: Vec<[f64; 2]>,
    /// The outline of a band around it.
    pub(crate) band: Vec<[f64; 2]>,
    pub(crate) colour: Option<Colour>,
    mark: Option<Mark>,
    /// The lengths of dashes and gaps, or nothing for marks alone.
    dashes: Option<&'static [f32]>,
}

impl Curve {
    /// A solid line in the next free colour.
    pub fn new(label: impl Into<String>, x: &[f64], y: &[f64]) -> Self {
        let points = x.iter().zip(y).map(|(&x, &y)| [x, y]).collect();
        Self {
            label: label.into(),
            points,
            band: Vec::new(),
            colour: None,
            mark: None,
            dashes: Some(&[]),
        }
    }

    /// Replaces the label.
    pub fn labelled(self, label: &str) -> Self {
        Self { label: label.into(), ..self }
    }

    /// Sets the colour.
    pub fn colour(self, colour: Colour) -> Self {
        Self { colour: Some(colour), ..self }
    }

    /// Adds a pale band that reaches this far above and below each point.
    pub fn band(self, reach: &[f64]) -> Self {
        let side = |sign: f64| {
            self.points.iter().zip(reach).map(move |([x, y], reach)| [*x, y + sign * reach])
        };
        Self { band: side(1.0).chain(side(-1.0).rev()).collect(), ..self }
    }

    /// Cuts the band off below a value.
    pub fn band_above(mut self, least: f64) -> Self {
        self.band.iter_mut().for_each(|point| point[1] = point[1].max(least));
        self
    }

    /// Adds marks.
    pub fn mark(self, mark: Mark) -> Self {
        Self { mark: Some(mark), ..self }
    }

    /// Draws the line in dashes.
    pub fn dashed(self) -> Self {
        Self { dashes: Some(&[8.0, 5.0]), ..self }
    }

    /// Draws a mark on every point, and no line.
    pub fn scattered(self, mark: Mark) -> Self {
        Self { mark: Some(mark), dashes: None, ..self }
    }

    /// Draws the curve through `pixels`. `phase` in [0, 1) shifts its marks, so that those of
    /// curves that coincide stay apart.
    pub(crate) fn draw(&self, canvas: &mut Canvas, pixels: &[[f32; 2]], phase: f32) {
        let colour = self.colour.unwrap_or(Colour::BLACK);
        if let Some(dashes) = self.dashes {
            canvas.line(pixels, colour, 1.8, dashes);
        }
        let Some(mark) = self.mark else { return };
        let everywhere = self.dashes.is_none() || pixels.len() <= 12;
        let (mut travelled, mut last) = (phase * MARK_SPACING, None);
        for &[x, y] in pixels.iter().filter(|p| p[0].is_finite() && p[1].is_finite()) {
            travelled += last.replace([x, y]).map_or(0.0, |[a, b]| (x - a).hypot(y - b));
            if everywhere || travelled >= MARK_SPACING {
                travelled %= MARK_SPACING;
                mark.draw(canvas, [x, y], colour);
            }
        }
    }

    fn draw_sample(&self, canvas: &mut Canvas, [x, y]: [f32; 2]) {
        Self { mark: None, points: Vec::new(), band: Vec::new(), label: String::new(), ..*self }
            .draw(canvas, &[[x, y], [x + 30.0, y]], 0.0);
        if let Some(mark) = self.mark {
            mark.draw(canvas, [x + 15.0, y], self.colour.unwrap_or(Colour::BLACK));
        }
    }
}

/// What a legend shows beside a label.
pub(crate) enum Key<'a> {
    Curve(&'a Curve),
    Swatch(Colour),
}

pub(crate) struct Legend<'a>(pub(crate) Vec<(&'a str, Key<'a>)>);

impl Legend<'_> {
    pub(crate) fn size(&self, canvas: &Canvas) -> [f32; 2] {
        let widest =
            self.0.iter().map(|entry| canvas.text_width(entry.0, LEGEND_TEXT)).fold(0.0, f32::max);
        [(widest + 54.0).ceil(), self.0.len() as f32 * LEGEND_ROW + 8.0]
    }

    /// The place inside `frame` that hides the least of the drawn `lines`, and whether it hides none.
    pub(crate) fn best_place(
        &self,
        canvas: &Canvas,
        frame: Area,
        lines: &[Vec<[f32; 2]>],
    ) -> (Area, bool) {
        let [width, height] = self.size(canvas);
        let place = |(x, y): (f32, f32)| Area {
            left: (frame.left + 8.0 + x * (frame.width - width - 16.0)).round(),
            top: (frame.top + 8.0 + y * (frame.height - height - 16.0)).round(),
            width,
            height,
        };
        let hidden = |area: Area| -> usize {
            let of_segment = |ends: &[[f32; 2]]| {
                let ([x, y], [dx, dy]) =
                    (ends[0], [ends[1][0] - ends[0][0], ends[1][1] - ends[0][1]]);
                let parts = (dx.hypot(dy) / 4.0).ceil().max(1.0);
                let along = (0..=parts as usize).map(|part| part as f32 / parts);
                along.filter(|share| area.is_near([x + dx * share, y + dy * share])).count()
            };
            lines.iter().flat_map(|line| line.windows(2)).map(of_segment).sum()
        };
        let places = [
            (1.0, 0.0),
            (0.0, 0.0),
            (0.0, 1.0),
            (1.0, 1.0),
            (0.5, 1.0),
            (0.5, 0.0),
            (1.0, 0.5),
            (0.0, 0.5),
        ]
        .map(place);
        let best = places.into_iter().min_by_key(|&area| hidden(area)).unwrap_or(frame);
        (best, hidden(best) == 0 && height + 16.0 <= frame.height && width + 16.0 <= frame.width)
    }

    pub(crate) fn draw(&self, canvas: &mut Canvas, area: Area) {
        canvas.fill(area, Colour::WHITE);
        canvas.frame(area, Colour(190, 190, 190));
        for (row, (label, key)) in self.0.iter().enumerate() {
            let (x, y) = (area.left + 8.0, area.top + 4.0 + (row as f32 + 0.5) * LEGEND_ROW);
            match key {
                Key::Curve(curve) => curve.draw_sample(canvas, [x, y]),
                Key::Swatch(colour) => {
                    let swatch =
                        Area { left: x + 4.0, top: (y - 7.0).round(), width: 22.0, height: 14.0 };
                    canvas.fill(swatch, *colour);
                    canvas.frame(swatch, Colour::BLACK);
                }
            }
            canvas.text(label, LEGEND_TEXT, [x + 38.0, y], Align::Left);
        }
    }
}
