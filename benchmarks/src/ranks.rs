//! Ranks against threads, on one machine.

use radpn_figures::Result;

use crate::job::Job;
use crate::{Target, row};

pub fn measure() -> Result<()> {
    for (name, job) in [
        ("P19 on 384²", Job::pulse(19, &[384; 2], 0.5)),
        ("P7 on 96³", Job::pulse(7, &[96; 3], 0.4)),
    ] {
        let [ranks, threads] = [job.on(2, 1).best()?, job.on(1, 2).best()?];
        let detail = format!("{:.2} s and {:.2} s", ranks.seconds, threads.seconds);
        row(
            &format!("Two ranks over two threads, {name}"),
            ranks.seconds / threads.seconds,
            Target::AtMost(1.2, 1.0),
            &detail,
        );
        let [part, whole] = [ranks, threads]
            .map(|cost| cost.summary().peak_memory_bytes.unwrap_or_default() as f64 / 1e6);
        row(
            &format!("Memory of one of two ranks over that of one process, {name}"),
            part / whole,
            Target::None,
            &format!("{part:.0} MB and {whole:.0} MB"),
        );
    }
    let stiff = Job::new("lattice-diffusive", 1, &[301, 299])
        .with(&["time.step=0.25", "boundary.all=vacuum"]);
    for ranks in [1, 2, 3, 4, 8] {
        let counts = stiff.on(ranks, 1).once()?.summary().iterations.clone();
        row(
            &format!("Multigrid iterations a solve on {ranks} rank(s)"),
            counts["linear"] as f64 / counts["solves"] as f64,
            Target::None,
            "diffusive lattice, 301 × 299",
        );
    }
    Ok(())
}
