//! Points and directions in x, y and z.

pub(crate) type Vector = [f64; 3];

#[inline]
pub(crate) fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(crate) fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// a + factor b
#[inline]
pub(crate) fn along(a: Vector, factor: f64, b: Vector) -> Vector {
    [a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]]
}

pub(crate) fn length(a: Vector) -> f64 {
    a[0].hypot(a[1]).hypot(a[2])
}

pub(crate) fn unit(a: Vector) -> Vector {
    let size = length(a);
    a.map(|own| own / size)
}

pub(crate) fn axis(index: usize) -> Vector {
    std::array::from_fn(|own| f64::from(own == index))
}

/// Three unit vectors at right angles, of which the last is the pole.
#[derive(Clone, Copy)]
pub(crate) struct Frame(pub(crate) [Vector; 3]);

impl Frame {
    /// The second vector points as nearly along z as it can. About z itself the first two are x and y.
    pub(crate) fn about(pole: Vector) -> Self {
        let level = cross(axis(2), pole);
        let first = if length(level) > 1e-12 { unit(level) } else { axis(0) };
        Self([first, cross(pole, first), pole])
    }

    /// The direction at a polar angle and an azimuth.
    pub(crate) fn direction(&self, [polar, azimuth]: [f64; 2]) -> Vector {
        let ((sine, cosine), (second, first)) = (polar.sin_cos(), azimuth.sin_cos());
        let [a, b, pole] = self.0;
        along(along(pole.map(|own| cosine * own), sine * first, a), sine * second, b)
    }

    /// The parts of a vector along the three.
    pub(crate) fn parts(&self, vector: Vector) -> Vector {
        self.0.map(|own| dot(own, vector))
    }
}
