//! The same problem with finer or coarser cells or groups.

use std::collections::BTreeSet;

use radpn_mesh::Mesh;

use crate::{Groups, Medium, Problem, Refusal, Scaling};

/// An axis with fewer cells is not coarsened, since half of them would say nothing.
const FEWEST_CELLS: usize = 8;
/// More than any machine can hold.
const MOST_CELLS: f64 = 1e12;

/// The problem with each cell cut into equal parts along every axis.
pub fn with_split_cells(problem: &Problem, parts: usize) -> Result<Problem, Refusal> {
    let (mesh, refuse) = (problem.mesh(), |cause: String| Refusal::new("mesh.split", cause));
    let cells = mesh.grid().cell_count() as f64 * (parts as f64).powi(mesh.dimension() as i32);
    if !(1..=4096).contains(&parts) || cells > MOST_CELLS {
        return Err(refuse(format!(
            "must be from 1 to 4096, and leave a mesh that fits in memory, not {parts}"
        )));
    }
    let split = mesh.subdivided(parts);
    if (0..mesh.dimension()).any(|axis| mesh.is_graded(axis)) {
        let edges: Vec<_> = (0..mesh.dimension()).map(|axis| split.edges(axis)).collect();
        Mesh::new(mesh.geometry(), &edges).map_err(|error| refuse(error.cause))?;
    }
    Ok(problem.moved_to(split))
}

fn cell_materials(problem: &Problem) -> Option<Vec<Option<usize>>> {
    let scaling = Scaling::new(problem.model, problem.constants, problem.epsilon);
    Some(Medium::new(problem, &problem.metric(), scaling, 0.0).ok()?.cell_materials())
}

/// Whether the outline of a material cuts through cells, so that halving them would move it. It is not so if they
/// would then find a material that they had missed altogether.
#[doc(hidden)]
pub fn has_staircase(problem: &Problem) -> bool {
    let (grid, fine) = (problem.mesh().grid(), problem.mesh().subdivided(2));
    let Some(materials) = cell_materials(problem) else { return false };
    let gained = (0..fine.grid().cell_count()).filter_map(|part| {
        let cell = fine.grid().coarse_cell(grid, part);
        Some(problem.material_at(fine.position(part))).filter(|own| *own != materials[cell])
    });
    let gained: BTreeSet<_> = gained.collect();
    !gained.is_empty() && gained.iter().all(|material| materials.contains(material))
}

/// The problem on half as many cells along each axis, if it has enough. With `keeps_surfaces`, an edge
/// between two materials stays where it is, unless those are so many that they form a staircase.
pub fn with_merged_cells(problem: &Problem, keeps_surfaces: bool) -> Option<Problem> {
    let (mesh, grid) = (problem.mesh(), problem.mesh().grid());
    let counts = || (0..mesh.dimension()).map(|axis| grid.cells(axis));
    if counts().any(|cells| (3..FEWEST_CELLS).contains(&cells))
        || counts().all(|cells| cells < FEWEST_CELLS)
    {
        return None;
    }
    let materials = cell_materials(problem)?;
    let along = |axis: usize| {
        let (cells, stride) = (grid.cells(axis), grid.stride(axis));
        let mut is_surface = vec![false; cells];
        for cell in
            (stride..materials.len()).filter(|&cell| materials[cell] != materials[cell - stride])
        {
            is_surface[cell / stride % cells] = true;
        }
        let inner: Vec<_> = (1..cells).filter(|&edge| is_surface[edge]).collect();
        let inner = if keeps_surfaces && 3 * inner.len() <= cells { &inner[..] } else { &[] };
        if cells < FEWEST_CELLS { mesh.edges(axis) } else { mesh.merged_edges(axis, inner) }
    };
    let edges: Vec<_> = (0..mesh.dimension()).map(along).collect();
    Some(problem.moved_to(Mesh::new(mesh.geometry(), &edges).ok()?))
}

fn with_edges(problem: &Problem, groups: &Groups, edges: &[f64]) -> Problem {
    problem.clone().groups(Groups::with_edges(edges).mean(groups.mean))
}

/// The problem with each group cut into parts, evenly in the logarithm of the photon energy.
pub fn with_split_groups(problem: &Problem, parts: usize) -> Result<Problem, Refusal> {
    let refuse = |cause: String| Err(Refusal::new("groups.split", cause));
    let Some(groups) = problem.spectrum().filter(|groups| !groups.edges().is_empty()) else {
        return refuse("needs groups that have edges".into());
    };
    groups.validate()?;
    if parts == 0 || parts.saturating_mul(groups.count()) > Groups::MOST {
        return refuse(format!("must make from 1 to {} groups", Groups::MOST));
    }
    let cut = |group| (0..parts).map(move |part| groups.within(group, part as f64 / parts as f64));
    let edges: Vec<_> =
        (0..groups.count()).flat_map(cut).chain(groups.edges().last().copied()).collect();
    Ok(with_edges(problem, groups, &edges))
}

/// The problem with its groups joined in pairs, if it has at least four.
pub fn with_merged_groups(problem: &Problem) -> Option<Problem> {
    let groups = problem.spectrum().filter(|groups| groups.edges().len() > 4)?;
    let (last, lower) = groups.edges().split_last()?;
    Some(with_edges(
        problem,
        groups,
        &lower.iter().step_by(2).chain([last]).copied().collect::<Vec<_>>(),
    ))
}
