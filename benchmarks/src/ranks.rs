//! Ranks against threads, on one machine.

use radpn_figures::Result;

use crate::job::Job;
use crate::row;

pub fn measure() -> Result<()> {
    let gray = Job::patchy(true, 7, &[256; 2], 1.2);
    let [one, two] = Job::in_turns([&gray, &gray.on(2, 1)])?;
    row(
        "Speed of two ranks over one, gray P7 on 256²",
        one / two,
        &format!("{two:.2} s and {one:.2} s"),
    );
    for (name, job) in [
        ("P19 on 384²", Job::patchy(false, 19, &[384; 2], 0.2)),
        ("P7 on 96³", Job::patchy(false, 7, &[96; 3], 0.2)),
    ] {
        let [ranks, threads] = [job.on(2, 1).best()?, job.on(1, 2).best()?];
        let detail = format!("{:.2} s and {:.2} s", ranks.seconds, threads.seconds);
        row(
            &format!("Two ranks over two threads, {name}"),
            ranks.seconds / threads.seconds,
            &detail,
        );
        let [part, whole] = [ranks, threads]
            .map(|cost| cost.summary().peak_memory_bytes.unwrap_or_default() as f64 / 1e6);
        row(
            &format!("Memory of one of two ranks over that of one process, {name}"),
            part / whole,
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
            "diffusive lattice, 301 × 299",
        );
    }
    crate::sweeps::shared("ranks", |job| job.on(2, 1))
}
