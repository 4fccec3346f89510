//! Anti-aliased lines, shapes and text on a white picture.

use ab_glyph::{Font, FontRef, ScaleFont, point};
use tiny_skia::{
    FillRule, LineJoin, Mask, Paint, Path, PathBuilder, Pixmap, Rect, Stroke, StrokeDash, Transform,
};

/// Red, green and blue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Colour(pub u8, pub u8, pub u8);

impl Colour {
    /// For frames, text and exact solutions.
    pub const BLACK: Self = Self(20, 20, 20);
    /// The background.
    pub const WHITE: Self = Self(255, 255, 255);
    pub(crate) const GRID: Self = Self(228, 228, 228);

    /// One of Okabe and Ito's colours, which people with colour blindness can tell apart.
    pub const fn series(index: usize) -> Self {
        const SERIES: [Colour; 7] = [
            Colour(0, 114, 178),
            Colour(213, 94, 0),
            Colour(0, 158, 115),
            Colour(230, 159, 0),
            Colour(204, 121, 167),
            Colour(86, 180, 233),
            Colour(110, 110, 110),
        ];
        SERIES[index % SERIES.len()]
    }
}

/// A rectangle in pixels, with y pointing down.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Area {
    pub(crate) left: f32,
    pub(crate) top: f32,
    pub(crate) width: f32,
    pub(crate) height: f32,
}

impl Area {
    pub(crate) fn right(self) -> f32 {
        self.left + self.width
    }

    pub(crate) fn bottom(self) -> f32 {
        self.top + self.height
    }

    /// Whether a point lies within it, or so close that a mark there would reach in.
    pub(crate) fn is_near(self, [x, y]: [f32; 2]) -> bool {
        let reach = 5.0;
        (self.left - reach..=self.right() + reach).contains(&x)
            && (self.top - reach..=self.bottom() + reach).contains(&y)
    }

    fn path(self) -> Option<Path> {
        Rect::from_xywh(self.left, self.top, self.width, self.height).map(PathBuilder::from_rect)
    }
}

/// Where text stands relative to its anchor, which is level with its middle.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and turned to read upwards.
    Upwards,
}

pub(crate) struct Canvas {
    pixmap: Pixmap,
    font: FontRef<'static>,
    clip: Option<Mask>,
}

impl Canvas {
    pub(crate) fn new(width: u32, height: u32) -> Option<Self> {
        let mut pixmap = Pixmap::new(width, height)?;
        pixmap.fill(tiny_skia::Color::WHITE);
        Some(Self {
            pixmap,
            font: FontRef::try_from_slice(dejavu::sans::regular()).ok()?,
            clip: None,
        })
    }

    pub(crate) fn size(&self) -> [u32; 2] {
        [self.pixmap.width(), self.pixmap.height()]
    }

    pub(crate) fn pixels(&self) -> impl Iterator<Item = [u8; 3]> {
        self.pixmap.data().chunks_exact(4).map(|pixel| [pixel[0], pixel[1], pixel[2]])
    }

    /// Keeps lines and shapes inside an area, or lifts that limit.
    pub(crate) fn clip(&mut self, area: Option<Area>) {
        self.clip = area.and_then(|area| {
            let mut mask = Mask::new(self.pixmap.width(), self.pixmap.height())?;
            mask.fill_path(&area.path()?, FillRule::Winding, false, Transform::identity());
            Some(mask)
        });
    }

    /// Mixes a colour into one pixel.
    pub(crate) fn blend(&mut self, x: i32, y: i32, Colour(r, g, b): Colour, cover: f32) {
        let [width, height] = self.size().map(|n| n as i32);
        if (0..width).contains(&x) && (0..height).contains(&y) {
            let pixel = &mut self.pixmap.data_mut()[4 * (y * width + x) as usize..][..3];
            for (old, new) in pixel.iter_mut().zip([r, g, b]) {
                *old = (f32::from(*old) + cover.min(1.0) * (f32::from(new) - f32::from(*old)))
                    .round() as u8;
            }
        }
    }

    pub(crate) fn stroke(
        &mut self,
        path: Option<Path>,
        colour: Colour,
        width: f32,
        dashes: &[f32],
    ) {
        let dash = StrokeDash::new(dashes.to_vec(), 0.0);
        let stroke = Stroke { width, line_join: LineJoin::Round, dash, ..Stroke::default() };
        if let Some(path) = path {
            self.pixmap.stroke_path(
                &path,
                &paint(colour),
                &stroke,
                Transform::identity(),
                self.clip.as_ref(),
            );
        }
    }

    /// A line through points. One that is not finite leaves a gap.
    pub(crate) fn line(&mut self, points: &[[f32; 2]], colour: Colour, width: f32, dashes: &[f32]) {
        let mut path = PathBuilder::new();
        for piece in points.split(|point| !point[0].is_finite() || !point[1].is_finite()) {
            for (index, &[x, y]) in piece.iter().enumerate() {
                if index == 0 { path.move_to(x, y) } else { path.line_to(x, y) }
            }
        }
        self.stroke(path.finish(), colour, width, dashes);
    }

    /// Tints the inside of an outline.
    pub(crate) fn shade(&mut self, outline: &[[f32; 2]], Colour(red, green, blue): Colour) {
        let (mut path, mut tint) = (PathBuilder::new(), tiny_skia::Paint::default());
        for (index, &[x, y]) in
            outline.iter().filter(|point| point.iter().all(|q| q.is_finite())).enumerate()
        {
            if index == 0 { path.move_to(x, y) } else { path.line_to(x, y) }
        }
        tint.set_color_rgba8(red, green, blue, 70);
        if let Some(path) = path.finish() {
            self.pixmap.fill_path(
                &path,
                &tint,
                FillRule::Winding,
                Transform::identity(),
                self.clip.as_ref(),
            );
        }
    }

    pub(crate) fn fill(&mut self, area: Area, colour: Colour) {
        if let Some(path) = area.path() {
            self.pixmap.fill_path(
                &path,
                &paint(colour),
                FillRule::Winding,
                Transform::identity(),
                None,
            );
        }
    }

    pub(crate) fn frame(&mut self, area: Area, colour: Colour) {
        let outer = Area {
            left: area.left - 0.5,
            top: area.top - 0.5,
            width: area.width + 1.0,
            height: area.height + 1.0,
        };
        self.stroke(outer.path(), colour, 1.0, &[]);
    }

    /// The glyphs of a text whose middle is at y = 0, and its width.
    fn set(&self, text: &str, size: f32) -> (Vec<ab_glyph::Glyph>, f32) {
        let (mut glyphs, mut x, mut shift) = (Vec::new(), 0.0, 0.0);
        let mut characters = text.chars().peekable();
        while let Some(character) = characters.next() {
            match character {
                '_' | '^' if characters.next_if_eq(&'{').is_some() => {
                    shift = if character == '_' { 0.18 } else { -0.35 }
                }
                '}' if shift != 0.0 => shift = 0.0,
                _ => {
                    let font = self.font.as_scaled(if shift == 0.0 { size } else { 0.74 * size });
                    let mut glyph = font.scaled_glyph(character);
                    glyph.position = point(x, ((0.3 + shift) * size).round());
                    x += font.h_advance(glyph.id);
                    glyphs.push(glyph);
                }
            }
        }
        (glyphs, x)
    }

    pub(crate) fn text_width(&self, text: &str, size: f32) -> f32 {
        self.set(text, size).1
    }

    pub(crate) fn text(&mut self, text: &str, size: f32, [x, y]: [f32; 2], align: Align) {
        let (glyphs, width) = self.set(text, size);
        let start = match align {
            Align::Left => 0.0,
            Align::Centre | Align::Upwards => -0.5 * width,
            Align::Right => -width,
        };
        for glyph in glyphs {
            let Some(outline) = self.font.outline_glyph(glyph) else { continue };
            let corner = outline.px_bounds().min;
            outline.draw(|i, j, cover| {
                let (along, down) =
                    ((start.round() + corner.x) as i32 + i as i32, corner.y as i32 + j as i32);
                let (right, down) =
                    if align == Align::Upwards { (down, -along) } else { (along, down) };
                self.blend(x.round() as i32 + right, y.round() as i32 + down, Colour::BLACK, cover);
            });
        }
    }
}

fn paint(Colour(r, g, b): Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(r, g, b, 255);
    paint
}
