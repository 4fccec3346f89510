//! What a detector has seen at one time.

/// The radiance in each pixel of a detector's field of view.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Image {
    /// The name of the detector.
    pub name: String,
    /// The edges of the columns from left to right, and of the rows from the bottom up, as distances from the centre.
    pub edges: [Vec<f64>; 2],
    /// Row by row.
    pub radiances: Vec<f64>,
}

impl Image {
    #[doc(hidden)]
    pub fn new(name: &str, size: [f64; 2], pixels: [usize; 2], radiances: Vec<f64>) -> Self {
        let edges = [0, 1].map(|k| {
            (0..=pixels[k]).map(|i| size[k] * (i as f64 / pixels[k] as f64 - 0.5)).collect()
        });
        Self { name: name.into(), edges, radiances }
    }

    /// The number of its columns and of its rows.
    pub fn pixels(&self) -> [usize; 2] {
        self.edges.each_ref().map(|edges| edges.len().saturating_sub(1))
    }
}
