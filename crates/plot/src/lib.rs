//! Pictures of curves and fields. The font is built in, so no system library is needed.
//!
//! In any text, `_{...}` is a subscript and `^{...}` a superscript.
//!
//! ```
//! use radpn_plot::{Curve, Figure, Panel};
//!
//! let panel = Panel::new("A parabola", "x", "x^{2}").curve(Curve::new("", &[0.0, 1.0, 2.0], &[0.0, 1.0, 4.0]));
//! assert!(Figure::new(1, vec![panel]).to_png().unwrap().starts_with(b"\x89PNG"));
//! ```

mod axis;
mod canvas;
mod curves;
mod encode;
mod figure;
mod map;
mod panel;

pub use canvas::Colour;
pub use curves::{Curve, Mark};
pub use figure::Figure;
pub use map::{ColourScale, Map};
pub use panel::Panel;
