//! The look that all figures share.

use radpn_plot::{Colour, ColourScale, Curve, Map, Mark, Panel};

use crate::{Field, Profile};

/// What a curve stands for. The marks are the paper's.
#[derive(Clone, Copy, Debug)]
pub enum Role {
    /// The scheme, where its order is not the subject.
    Imex,
    /// The scheme at first order.
    FirstOrder,
    /// The scheme at second order.
    SecondOrder,
    /// Discrete ordinates.
    Ordinates,
    /// The diffusion limit.
    Diffusion,
    /// Any other reference, with its name.
    Other(&'static str),
}

impl Role {
    /// The name in legends and titles.
    pub fn name(self) -> &'static str {
        match self {
            Self::Imex => "IMEX-IM",
            Self::FirstOrder => "1st order",
            Self::SecondOrder => "2nd order",
            Self::Ordinates => "S_{N}",
            Self::Diffusion => "diffusion limit",
            Self::Other(name) => name,
        }
    }

    /// A profile, drawn in this role.
    pub fn curve(self, profile: &Profile) -> Curve {
        let curve = Curve::new(self.name(), &profile.x, &profile.y);
        match self {
            Self::Imex | Self::SecondOrder => curve.colour(Colour::series(0)).mark(Mark::Circle),
            Self::FirstOrder => curve.colour(Colour::series(2)).mark(Mark::Triangle),
            Self::Ordinates => curve.colour(Colour::series(1)).mark(Mark::Diamond).dashed(),
            Self::Diffusion => curve.colour(Colour::series(3)).mark(Mark::Square).dashed(),
            Self::Other(_) => curve.colour(Colour::BLACK).dashed(),
        }
    }
}

fn map_panel(title: &str, Field { grid, values }: &Field, scale: ColourScale) -> Panel {
    let extent = [0, 1].map(|axis| [grid.lower(axis), grid.upper(axis)]);
    Panel::new(title, "x", "y").map(Map::new(values, grid.cells(0), extent, scale))
}

/// Maps with one colour bar: logarithmic over `log_range` if that is given, and otherwise linear.
pub fn maps(symbol: &str, log_range: Option<[f64; 2]>, fields: &[(&str, &Field)]) -> Vec<Panel> {
    let values: Vec<_> = fields.iter().map(|field| &field.1.values[..]).collect();
    let scale = ColourScale::new(symbol, log_range.is_some(), log_range, &values);
    fields.iter().map(|(title, field)| map_panel(title, field, scale.clone())).collect()
}

/// A map of regions, from a field of their indices.
pub fn layout(title: &str, regions: &Field, classes: &[(&str, Colour)]) -> Panel {
    map_panel(title, regions, ColourScale::classes(classes))
}

/// A value of ε as the paper prints it.
pub fn power_of_ten(epsilon: f64) -> String {
    if epsilon >= 0.05 {
        epsilon.to_string()
    } else {
        format!("10^{{−{}}}", -epsilon.log10().round())
    }
}
