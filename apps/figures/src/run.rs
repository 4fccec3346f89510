//! One run of a built-in problem.

use std::collections::BTreeMap;
use std::fmt::Debug;

use radpn::Simulation;

use crate::Result;

/// A built-in problem with some keys changed. Equal runs share one folder of results.
#[derive(Clone, Debug)]
pub struct Run {
    pub(crate) problem: &'static str,
    settings: BTreeMap<&'static str, String>,
}

impl Run {
    /// A built-in problem with the paper's scheme.
    pub fn of(problem: &'static str) -> Self {
        Self { problem, settings: BTreeMap::new() }.set("method.scheme", "imex-im")
    }

    /// The same with `staggered`.
    pub fn staggered(problem: &'static str) -> Self {
        Self::of(problem).set("method.scheme", "staggered")
    }

    /// Changes one key.
    pub fn set(&self, key: &'static str, value: impl Debug) -> Self {
        let mut changed = self.clone();
        changed.settings.insert(key, format!("{value:?}").replace(' ', ""));
        changed
    }

    /// The same with each cell of its mesh cut into parts along every axis.
    pub fn subdivided(&self, parts: usize) -> Result<Self> {
        let settings = self.settings();
        let simulation = Simulation::load(
            self.problem,
            &settings.iter().map(String::as_str).collect::<Vec<_>>(),
        )?;
        let mesh = simulation.problem().mesh().subdivided(parts);
        let edges: Vec<_> = (0..mesh.dimension()).map(|axis| mesh.edges(axis)).collect();
        let mut changed = self.clone();
        changed.settings.retain(|key, _| !key.starts_with("mesh."));
        changed
            .settings
            .insert("mesh", format!("{{ geometry = '{:?}', edges = {edges:?} }}", mesh.geometry()));
        Ok(changed)
    }

    /// `imex-im` at P_N.
    pub fn imex(&self, angular_order: usize, time_order: usize) -> Self {
        self.set("method.angular_order", angular_order).set("method.time_order", time_order)
    }

    /// Discrete ordinates at S_N.
    pub fn ordinates(&self, order: usize) -> Self {
        self.imex(order, 2).set("method.scheme", "sn")
    }

    /// The diffusion limit, which does not depend on the run's ε.
    pub fn diffusion(&self) -> Self {
        self.imex(7, 2).set("method.scheme", "diffusion").set("epsilon", 1e-6)
    }

    pub(crate) fn settings(&self) -> Vec<String> {
        self.settings.iter().map(|(key, value)| format!("{key}={value}")).collect()
    }

    /// A folder name that lists the settings. A long one stands as its checksum.
    pub(crate) fn name(&self) -> String {
        let part = |(key, value): (&&str, &String)| {
            let value = match value.len() {
                ..=40 => value.replace(['[', ']', '"'], "").replace(',', "x"),
                _ => format!("{:08x}", crc32fast::hash(value.as_bytes())),
            };
            format!("_{}={value}", key.rsplit('.').next().unwrap_or(key))
        };
        self.settings.iter().map(part).fold(self.problem.into(), |name, part| name + &part)
    }
}
