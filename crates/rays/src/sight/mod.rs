//! What is seen from outside the mesh, or from a point within it: the light of the moment, gathered along rays that run backward.

mod camera;
mod cubature;
mod features;
mod gather;
mod probe;
mod rings;
mod scene;
mod slopes;

pub use camera::Camera;
pub use gather::Sight;
pub use scene::{Light, Scene};
