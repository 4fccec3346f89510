//! `density` in the formulas of a material.
//!
//! A formula is parsed with a placeholder for it. The material's stated density then takes that place, or where matter moves,
//! a field that follows the cells.

use std::sync::Arc;

use radpn_formula::{Formula, Scope};

use crate::{Coefficient, Material};

/// The placeholder, and that field. No user can write these names.
pub(crate) const UNBOUND: &str = "the density";
pub(crate) const MOVING: &str = "the moving density";

/// Lets formulas read `density`, unless the user has given that name to something else.
pub fn scope_with_density(scope: Scope) -> Scope {
    scope.with_placeholder("density", UNBOUND)
}

impl Coefficient {
    /// The field that follows the cells, as yet without values.
    pub(crate) fn moving_density() -> Self {
        let scope = Scope::default().with_placeholder("density", MOVING);
        Formula::parse("density", &scope).map_or(f64::NAN.into(), Self::from)
    }
}

impl Material {
    /// Its own density, or that for its opacity file.
    pub(crate) fn stated_density(&self) -> Option<&Coefficient> {
        self.density.as_ref().or(self.table.as_ref().map(|table| &table.1))
    }

    /// The material with a density in all formulas that read it. It remembers how it was stated.
    pub(crate) fn bound_to(&self, density: Option<&Coefficient>) -> Self {
        let mut bound = Self { unbound: Some(Arc::new(self.clone())), ..self.clone() };
        if let Some(density) = density {
            bound.coefficients_mut().for_each(|own| own.bind(UNBOUND, density));
        }
        bound
    }

    /// The same material, if its density follows the cells. Its region stays where it was.
    pub(crate) fn moving(&self) -> Self {
        let density = Coefficient::moving_density();
        let mut moving = self.unbound.as_deref().unwrap_or(self).bound_to(Some(&density));
        moving.table.iter_mut().for_each(|table| table.1 = density.clone());
        Self { density: Some(density), condition: self.condition.clone(), ..moving }
    }
}
