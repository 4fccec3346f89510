//! One timed run of the `radpn` binary.

use std::process::{Command, Stdio};
use std::time::Instant;

use radpn::{Solution, Summary};
use radpn_figures::Result;
use radpn_parallel::{Aligned, vectorised};

/// Keeps all traffic on this machine.
const MPIRUN: &str = "--allow-run-as-root --oversubscribe --bind-to none --mca btl self,vader --mca oob_tcp_if_include lo -np";

/// The paper's scheme.
pub const FIRST_ORDER: [&str; 2] = ["method.scheme=imex-im", "method.time_order=1"];

#[derive(Clone)]
pub struct Job {
    problem: &'static str,
    settings: Vec<String>,
    pub threads: usize,
    pub ranks: usize,
    /// Processes that run side by side.
    pub copies: usize,
}

pub struct Cost {
    /// From the start of the process to its end.
    pub seconds: f64,
    pub solution: Solution,
}

impl Cost {
    pub fn summary(&self) -> &Summary {
        self.solution.summary()
    }

    pub fn per_step(&self) -> f64 {
        self.seconds / self.summary().steps as f64
    }
}

impl Job {
    /// A built-in problem on one thread.
    pub fn as_stated(problem: &'static str) -> Self {
        Self {
            problem,
            settings: vec!["output.formats=[]".into()],
            threads: 1,
            ranks: 1,
            copies: 1,
        }
    }

    /// A built-in problem by `staggered` at P_N, on one thread.
    pub fn new(problem: &'static str, order: usize, cells: &[usize]) -> Self {
        Self::as_stated(problem).with(&[
            "method={}",
            &format!("method.angular_order={order}"),
            &format!("mesh.cells={cells:?}"),
        ])
    }

    /// A lit box between open walls, whose opacity differs in every cell.
    pub fn patchy(is_gray: bool, order: usize, cells: &[usize], end: f64) -> Self {
        let waves = ["sin(5 * x)", "sin(7 * y)", "sin(9 * z)"][..cells.len()].join(" * ");
        let [model, material, initial] = match is_gray {
            true => [
                "gray".into(),
                format!("absorption = '(2 + {waves}) / T^2', heat_capacity = 1"),
                format!("temperature = '0.6 + 0.3 * {waves}'"),
            ],
            false => [
                "linear".into(),
                format!("absorption = 0.5, scattering = '2 + {waves}'"),
                format!("radiation_energy = '1.5 + {waves}'"),
            ],
        };
        Self::new("line-source", order, cells).with(&[
            &format!("model={model}"),
            &format!("mesh.lower={:?}", vec![0; cells.len()]),
            &format!("mesh.upper={:?}", vec![1; cells.len()]),
            &format!("material=[{{ {material} }}]"),
            &format!("initial={{ {initial} }}"),
            "boundary={ all = 'vacuum', x_min = { temperature = 1 } }",
            &format!("time={{ end = {end} }}"),
        ])
    }

    pub fn with(&self, settings: &[&str]) -> Self {
        let mut job = self.clone();
        job.settings.extend(settings.iter().map(|&setting| setting.into()));
        job
    }

    pub fn on(&self, ranks: usize, threads: usize) -> Self {
        Self { ranks, threads, ..self.clone() }
    }

    pub fn once(&self) -> Result<Cost> {
        let (folder, binary) =
            (tempfile::tempdir()?, std::env::current_exe()?.with_file_name("radpn"));
        let start = |copy: usize| {
            let mut command =
                Command::new(if self.ranks > 1 { "mpirun".as_ref() } else { binary.as_os_str() });
            if self.ranks > 1 {
                command.args(MPIRUN.split(' ')).arg(self.ranks.to_string()).arg(&binary);
            }
            command
                .args([
                    "run",
                    self.problem,
                    "--quiet",
                    "--threads",
                    &self.threads.to_string(),
                    "--out",
                ])
                .arg(folder.path().join(copy.to_string()));
            command
                .args(self.settings.iter().flat_map(|setting| ["--set", setting]))
                .stderr(Stdio::piped())
                .spawn()
        };
        let started = Instant::now();
        for child in (0..self.copies).map(start).collect::<std::io::Result<Vec<_>>>()? {
            let done = child.wait_with_output()?;
            if !done.status.success() {
                return Err(format!(
                    "{} failed: {}",
                    self.problem,
                    String::from_utf8_lossy(&done.stderr)
                )
                .into());
            }
        }
        Ok(Cost {
            seconds: started.elapsed().as_secs_f64(),
            solution: Solution::open(folder.path().join("0"))?,
        })
    }

    /// The least seconds of each job in four rounds, so that all see one load.
    pub fn in_turns<const N: usize>(jobs: [&Self; N]) -> Result<[f64; N]> {
        let mut least = [f64::INFINITY; N];
        for (index, job) in jobs.into_iter().enumerate().cycle().take(4 * N) {
            least[index] = least[index].min(job.once()?.seconds);
        }
        Ok(least)
    }

    /// The faster of two runs.
    pub fn best(&self) -> Result<Cost> {
        let (first, second) = (self.once()?, self.once()?);
        Ok(if first.seconds < second.seconds { first } else { second })
    }
}

/// The number of moments of P_N in two or three dimensions, times the cells.
pub fn values(order: usize, cells: &[usize]) -> usize {
    cells.iter().product::<usize>()
        * if cells.len() == 2 { (order + 1) * (order + 2) / 2 } else { (order + 1).pow(2) }
}

/// The least time in which one thread scales an array of this many doubles in place. Like the moments,
/// it has huge pages and the widest instructions.
pub fn memory_pass(values: usize) -> f64 {
    let mut array = Aligned::zeros(values, 0);
    array.fill(1.0);
    let pass = |_| {
        let started = Instant::now();
        let array = std::hint::black_box(&mut array[..]);
        vectorised!(|_| array.iter_mut().for_each(|value| *value *= 1.000_000_1));
        started.elapsed().as_secs_f64()
    };
    (0..9).map(pass).fold(f64::INFINITY, f64::min)
}
