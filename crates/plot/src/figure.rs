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

fn canvas(width: f32, height: f32) -> io::Result<Canvas> {
    Canvas::new(width as u32, height as u32)
        .ok_or_else(|| io::Error::other("the picture has no valid size"))
}

/// The indices of the panels that have no room for their legend, in any of some figures.
fn crowded_panels(figures: &[Figure]) -> io::Result<Vec<usize>> {
    let ruler = canvas(1.0, 1.0)?;
    let panels = figures.iter().flat_map(|figure| figure.panels.iter().enumerate());
    Ok(panels.filter(|(_, panel)| panel.is_crowded(&ruler)).map(|entry| entry.0).collect())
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
        encode::still(&self.draw(&crowded_panels(std::slice::from_ref(self))?)?)
    }

    /// The bytes of an animated PNG file that shows figures of one layout in turn.
    pub fn animate(frames: &[Self]) -> io::Result<Vec<u8>> {
        let crowded = crowded_panels(frames)?;
        encode::animation(frames.len(), frames.iter().map(|frame| frame.draw(&crowded)))
    }

    /// Whether a panel needs a key of its own: the next map in its row may show the same.
    fn has_key(&self, index: usize) -> bool {
        let scale = |index: usize| {
            self.panels.get(index).and_then(|panel| panel.map.as_ref()).map(|map| &map.scale)
        };
        (index + 1).is_multiple_of(self.columns)
            || scale(index).is_none()
            || scale(index) != scale(index + 1)
    }

    /// The legends of the `crowded` panels stand beside them.
    fn draw(&self, crowded: &[usize]) -> io::Result<Canvas> {
        let (ruler, mut panels) = (canvas(1.0, 1.0)?, self.panels.clone());
        for (index, panel) in panels.iter_mut().enumerate() {
            panel.has_legend_beside = crowded.contains(&index);
        }
        // For each column: the room left of its frames, and from there to the next column.
        let mut widths = vec![[0.0_f32; 2]; self.columns];
        for (index, panel) in panels.iter().enumerate() {
            let key = if self.has_key(index) { panel.key_width(&ruler) } else { 0.0 };
            let [left, rest] = &mut widths[index % self.columns];
            *left = left.max(panel.left_margin(&ruler));
            *rest = rest.max(panel.frame_size()[0] + (key + 8.0).max(BESIDE_FRAME));
        }
        let (mut frames, mut top) =
            (Vec::new(), if self.heading.is_empty() { 0.0 } else { HEADING });
        for row in panels.chunks(self.columns) {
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
        for (index, (panel, frame)) in panels.iter().zip(frames).enumerate() {
            panel.draw(&mut canvas, frame, self.has_key(index));
        }
        Ok(canvas)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Curve;

    #[test]
    fn a_legend_leaves_the_frame_only_if_it_would_hide_a_curve() {
        let x: Vec<_> = (0..400).map(f64::from).collect();
        let panel = |y: fn(&f64) -> f64| {
            Panel::new("", "", "").curve(Curve::new("y", &x, &x.iter().map(y).collect::<Vec<_>>()))
        };
        let figure = Figure::new(2, vec![panel(|x| *x), panel(|x| x.sin())]);
        assert_eq!(crowded_panels(std::slice::from_ref(&figure)).unwrap(), [1]);
        let width = |crowded: &[usize]| figure.draw(crowded).unwrap().size()[0];
        assert!(width(&[1]) > width(&[]) + 40);
    }
}
