//! The runs of one regime of a problem in a plane.

use radpn_plot::{Colour, Curve};

use crate::{Claim, Field, Profile, Result, Role, Run, Session};

/// A square problem at one ε.
pub struct Plane<'a> {
    /// Where its runs are kept.
    pub session: &'a Session,
    /// The problem, with its ε and its end time.
    pub base: Run,
    /// The cells along each axis.
    pub cells: usize,
    /// N of P_N.
    pub order: usize,
    /// The cells along each axis, and the polar points, of the S_N reference.
    pub ordinates: [usize; 2],
}

impl Plane<'_> {
    /// `imex-im` on a mesh. The first-order scheme has no slopes in a plane.
    pub fn imex_on(&self, cells: usize, time_order: usize) -> Run {
        let run = self.base.set("mesh.cells", [cells; 2]).imex(self.order, time_order);
        if time_order == 1 { run.set("method.limiter", "none") } else { run }
    }

    /// One field at first and at second order.
    pub fn both_orders(&self, field: &str) -> Result<[Field; 2]> {
        Ok([
            self.session.field(&self.imex_on(self.cells, 1), field)?,
            self.session.field(&self.imex_on(self.cells, 2), field)?,
        ])
    }

    fn ordinates_with(&self, points: usize, field: &str) -> Result<Field> {
        self.session
            .field(&self.base.set("mesh.cells", [self.ordinates[0]; 2]).ordinates(points), field)
    }

    /// One field by discrete ordinates.
    pub fn by_ordinates(&self, field: &str) -> Result<Field> {
        self.ordinates_with(self.ordinates[1], field)
    }

    /// That the S_N reference has enough directions: a quarter of them gives nearly the same.
    pub fn ordinates_converged(&self, field: &str) -> Result<Claim> {
        let points = self.ordinates[1];
        let distance = self.ordinates_with(points / 2, field)?.distance(&self.by_ordinates(field)?);
        Ok(Claim::at_most(
            format!("S_N with {} polar points to {points}", points / 2),
            distance,
            self.session.pick(0.01, 0.05),
        ))
    }

    /// One field in the diffusion limit.
    pub fn by_diffusion(&self, field: &str) -> Result<Field> {
        self.session.field(&self.base.set("mesh.cells", [self.cells; 2]).diffusion(), field)
    }

    /// A cut of the energy at both orders, on `meshes` meshes that halve down from the finest.
    /// Returns the curves, and the second-order cuts from coarse to fine.
    pub fn refinement(
        &self,
        meshes: usize,
        cut: impl Fn(&Field) -> Profile,
    ) -> Result<(Vec<Curve>, Vec<Profile>)> {
        let (mut curves, mut second_order) = (Vec::new(), Vec::new());
        for halvings in (0..meshes).rev() {
            for (time_order, role) in [(1, Role::FirstOrder), (2, Role::SecondOrder)] {
                let cells = self.cells >> halvings;
                let profile = cut(&self.session.energy(&self.imex_on(cells, time_order))?);
                let curve =
                    Curve::new(format!("{}, {cells}²", role.name()), &profile.x, &profile.y)
                        .colour(Colour::series(halvings));
                curves.push(if time_order == 1 { curve.dashed() } else { curve });
                second_order.extend((time_order == 2).then_some(profile));
            }
        }
        Ok((curves, second_order))
    }

    /// That the second-order result is near a reference, and nearer than the first-order one. The
    /// references of the quick form are too coarse to tell that.
    pub fn agreement(&self, reference: &str, [first, second]: [f64; 2], bound: f64) -> Vec<Claim> {
        let claims = [
            Claim::at_most(
                format!("2nd order to {reference}"),
                second,
                self.session.pick(bound, 5.0 * bound),
            ),
            Claim::at_least(
                format!("1st order's distance to {reference} over 2nd order's"),
                first / second,
                1.0,
            ),
        ];
        claims[..self.session.pick(2, 1)].to_vec()
    }
}
