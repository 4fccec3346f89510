//! Panels in rows and columns.

use std::io;

use crate::canvas::{Align, Area, Canvas};
use crate::{Panel, encode};

const ABOVE_FRAME: f32 = 42.0;
const BELOW_FRAME: f32 = 64.0;
const BESIDE_FRAME: f32 = 24.0;
const HEADING: f32 = 40.0;

/// A whole picture.
#[derive(Clone, Debug)]
pub struct Figure {
    heading: String,
    columns: usize,
    panels: Vec<Panel>,
}

impl Figure {
    /// Panels laid out `columns` to a row.
    pub fn new(columns: usize, panels: Vec<Panel>) -> Self {
        Self { heading: String::new(), columns: columns.clamp(1, panels.len().max(1)), panels }
    }

    /// Adds a line above all panels.
    pub fn heading(self, heading: impl Into<String>) -> Self {
        Self { heading: heading.into(), ..self }
    }

    /// Every point of every curve, with its panel's title and its curve's label.
    pub fn points(&self) -> impl Iterator<Item = (&str, &str, [f64; 2])> {
        let curves = self
            .panels
            .iter()
            .flat_map(|panel| panel.curves.iter().map(move |curve| (panel.title.as_str(), curve)));
        curves.flat_map(|(title, curve)| {
            curve.points.iter().map(move |&point| (title, curve.label.as_str(), point))
        })
    }

    /// The bytes of a PNG file.
    pub fn to_png(&self) -> io::Result<Vec<u8>> {
        encode::still(&self.draw()?)
    }

    /// The bytes of an animated PNG file that shows figures of one layout in turn.
    pub fn animate(frames: &[Self]) -> io::Result<Vec<u8>> {
        encode::animation(frames.len(), frames.iter().map(Self::draw))
    }

    /// Whether a panel needs a key of its own: the next one in its row may show the same.
    fn has_key(&self, index: usize) -> bool {
        let scale = |index: usize| {
            self.panels.get(index).and_then(|panel| panel.map.as_ref()).map(|map| &map.scale)
        };
        (index + 1).is_multiple_of(self.columns) || scale(index) != scale(index + 1)
    }

    fn draw(&self) -> io::Result<Canvas> {
        let canvas = |width: f32, height: f32| {
            Canvas::new(width as u32, height as u32)
                .ok_or_else(|| io::Error::other("the picture has no valid size"))
        };
        let ruler = canvas(1.0, 1.0)?;
        // For each column: the room left of its frames, and from there to the next column.
        let mut widths = vec![[0.0_f32; 2]; self.columns];
        for (index, panel) in self.panels.iter().enumerate() {
            let key = if self.has_key(index) { panel.key_width(&ruler) } else { 0.0 };
            let [left, rest] = &mut widths[index % self.columns];
            *left = left.max(panel.left_margin(&ruler));
            *rest = rest.max(panel.frame_size()[0] + (key + 8.0).max(BESIDE_FRAME));
        }
        let (mut frames, mut top) =
            (Vec::new(), if self.heading.is_empty() { 0.0 } else { HEADING });
        for row in self.panels.chunks(self.columns) {
            let mut left = 0.0;
            for (panel, [margin, rest]) in row.iter().zip(&widths) {
                let [width, height] = panel.frame_size();
                frames.push(Area { left: left + margin, top: top + ABOVE_FRAME, width, height });
                left += margin + rest;
            }
            top += ABOVE_FRAME
                + BELOW_FRAME
                + row.iter().map(|panel| panel.frame_size()[1]).fold(0.0, f32::max);
        }
        let width = widths.iter().flatten().sum();
        let mut canvas = canvas(width, top)?;
        let shrink = ((width - 20.0) / canvas.text_width(&self.heading, 23.0)).min(1.0);
        canvas.text(&self.heading, shrink * 23.0, [0.5 * width, 0.6 * HEADING], Align::Centre);
        for (index, (panel, frame)) in self.panels.iter().zip(frames).enumerate() {
            panel.draw(&mut canvas, frame, self.has_key(index));
        }
        Ok(canvas)
    }
}
